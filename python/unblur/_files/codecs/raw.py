"""Camera RAW, developed by LibRaw to 16-bit sRGB."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile
from PIL import Image
from PIL.ExifTags import IFD, Base

from ..._limits import MAX_METADATA_BYTES
from .. import directories, xmp
from ..budget import Budget
from ..captions import IPTC
from ..colour import srgb_profile
from ..disk import Unusable
from ..exif import PREFIX
from ..extras import imported
from ..formats import RAW
from ..metadata import CREDENTIALS, Source, gathered, parsed_exif
from ..pixels import Pixels, as_colour, check_size, quantised, srgb_encoded
from .jpeg_segments import APP1, structure
from .tiff_directories import CREDENTIALS_TAG, stored_tag

SRGB_COLOUR_SPACE = 1
# EXIF's, by LibRaw's code.
ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)
# Where a RAW is not built like a TIFF, its XMP is among this many bytes at its start.
HEAD_BYTES = 2**22
# Lightroom's and darktable's settings for developing the RAW, which they would apply to the developed photo again.
DEVELOPING_XMP = re.compile(r"http://ns\.adobe\.com/camera-raw-(saved-)?settings/|http://darktable\.sf\.net/")


def open_photo(stream: BinaryIO) -> Source:
    rawpy = imported("rawpy", package="rawpy", purpose="camera RAW")
    try:
        raw = rawpy.imread(stream)
    except rawpy.LibRawFileUnsupportedError:
        raise Unusable("this RAW file is damaged, or its camera is unknown to the installed rawpy") from None
    check_size(raw.sizes.height, raw.sizes.width)

    def decode() -> Pixels:
        # No brightening, which would clip highlights, and the exact sRGB curve, so that gamma="srgb" undoes it.
        with raw:
            linear = raw.postprocess(gamma=(1, 1), no_auto_bright=True, use_camera_wb=True, output_bps=16)
        curve = quantised(srgb_encoded(np.linspace(0, 1, 65536)), 1, np.uint16)
        return as_colour(curve[linear])

    budget, packets = Budget(), (_sidecar(Path(stream.name)), _own_xmp(stream))
    iptc = _tag_bytes(stream, Base.IPTCNAA)
    budget.spend(sum(len(block or b"") for block in (*packets, iptc)), iptc.count(b"\x1c"))
    metadata = gathered(
        lambda: _exif(stream, raw, budget),
        (raw.sizes.height, raw.sizes.width),
        budget,
        orientation=ORIENTATIONS[raw.sizes.flip % 8],
        decoder_turns=True,
        profile=srgb_profile(),
        packet=xmp.without(xmp.joined(*packets), DEVELOPING_XMP.match),
        resources={IPTC: iptc} if iptc else {},
        lost=(CREDENTIALS,) * bool(_tag_bytes(stream, CREDENTIALS_TAG)),
    )
    if lens := getattr(raw, "lens", None) and raw.lens.model:  # from the maker note, which may not be kept
        metadata.tags.setdefault(IFD.Exif, {}).setdefault(Base.LensModel, lens)
    if IFD.Exif in metadata.tags:  # the camera's own choice of colour space was for its JPEGs
        metadata.tags[IFD.Exif].pop(IFD.Interop, None)
        metadata.tags[IFD.Exif][Base.ColorSpace] = SRGB_COLOUR_SPACE
    return Source(RAW, metadata, decode, sample_bytes=2)


def _sidecar(path: Path) -> bytes | None:
    """Programs leave a RAW untouched, and put its ratings and keywords in a file beside it."""
    for name in (stem + suffix for stem in (path.name, path.stem) for suffix in (".xmp", ".XMP")):
        if path.with_name(name).is_file():
            with suppress(OSError), path.with_name(name).open("rb") as file:
                return re.sub(rb"^(\xef\xbb\xbf)?<\?xml[^>]*>\s*", b"", file.read(MAX_METADATA_BYTES + 2**10))
    return None


def _own_xmp(stream: BinaryIO) -> bytes | None:
    if packet := _tag_bytes(stream, Base.XMLPacket):
        return packet
    stream.seek(0)
    _, opening, rest = stream.read(HEAD_BYTES).partition(b"<x:xmpmeta")
    content, closing, _ = rest.partition(b"</x:xmpmeta>")
    return opening + content + closing if closing else None


def _tag_bytes(stream: BinaryIO, code: int) -> bytes:
    stream.seek(0)
    with suppress(Exception):  # it is not built like a TIFF
        return stored_tag(tifffile.TiffFile(stream).pages.first, code)
    return b""


def _exif(stream: BinaryIO, raw: Any, budget: Budget) -> Image.Exif:
    """From the file itself if it is built like a TIFF, and otherwise from the JPEG preview inside it."""
    stream.seek(0)
    start = stream.read(8)
    if start.startswith((b"II*", b"MM\0*", b"IIR", b"MMOR")):
        directories.charge(stream, budget)
        exif = Image.Exif()
        exif.endian = "<" if start.startswith(b"II") else ">"
        exif.load_from_fp(stream, int.from_bytes(start[4:], "little" if exif.endian == "<" else "big"))
        return exif
    segments: list[bytes] = []
    with suppress(Exception):  # it has no preview, or one that is no JPEG
        segments = structure(bytes(raw.extract_thumb().data), budget).bodies(APP1, PREFIX)
    return parsed_exif(b"".join(segments), budget)
