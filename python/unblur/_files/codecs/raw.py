"""Camera RAW, developed by LibRaw to 16-bit sRGB."""

import io
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile
from PIL import Image, JpegImagePlugin
from PIL.ExifTags import IFD, Base

from .. import xmp
from ..captions import IPTC
from ..colour import srgb_profile
from ..disk import Unusable
from ..extras import imported
from ..formats import RAW
from ..metadata import Source, gathered
from ..pixels import Pixels, as_colour, check_size, quantised, srgb_encoded
from .tiff_directories import stored_tag

SRGB_COLOUR_SPACE = 1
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

    metadata = gathered(
        lambda: _exif(stream, raw),
        None,
        orientation=1,  # LibRaw turns the picture
        profile=srgb_profile(),
        xmp=xmp.without(xmp.joined(_sidecar(Path(stream.name)), _own_xmp(stream)), DEVELOPING_XMP.match),
        resources={IPTC: iptc} if (iptc := _tag_bytes(stream, Base.IPTCNAA)) else {},
    )
    if lens := getattr(raw, "lens", None) and raw.lens.model:  # from the maker note, which may not be kept
        metadata.tags.setdefault(IFD.Exif, {}).setdefault(Base.LensModel, lens)
    if IFD.Exif in metadata.tags:  # the camera's own choice of colour space was for its JPEGs
        metadata.tags[IFD.Exif].pop(IFD.Interop, None)
        metadata.tags[IFD.Exif][Base.ColorSpace] = SRGB_COLOUR_SPACE
    return Source(RAW, metadata, decode)


def _sidecar(path: Path) -> bytes | None:
    """Programs leave a RAW untouched, and put its ratings and keywords in a file beside it."""
    for name in (stem + suffix for stem in (path.name, path.stem) for suffix in (".xmp", ".XMP")):
        if path.with_name(name).is_file():
            with suppress(OSError):
                return re.sub(rb"^(\xef\xbb\xbf)?<\?xml[^>]*>\s*", b"", path.with_name(name).read_bytes())
    return None


def _own_xmp(stream: BinaryIO) -> bytes | None:
    if packet := _tag_bytes(stream, Base.XMLPacket):
        return packet
    stream.seek(0)
    match = re.search(rb"<x:xmpmeta.*?</x:xmpmeta>", stream.read(HEAD_BYTES), re.DOTALL)
    return match[0] if match else None


def _tag_bytes(stream: BinaryIO, code: int) -> bytes:
    stream.seek(0)
    with suppress(Exception):  # it is not built like a TIFF
        return stored_tag(tifffile.TiffFile(stream).pages.first, code)
    return b""


def _exif(stream: BinaryIO, raw: Any) -> Image.Exif:
    """From the file itself if it is built like a TIFF, and otherwise from the JPEG preview inside it."""
    stream.seek(0)
    start = stream.read(8)
    if start.startswith((b"II*", b"MM\0*", b"IIR", b"MMOR")):
        exif = Image.Exif()
        exif.endian = "<" if start.startswith(b"II") else ">"
        exif.load_from_fp(stream, int.from_bytes(start[4:], "little" if exif.endian == "<" else "big"))
        return exif
    return JpegImagePlugin.JpegImageFile(io.BytesIO(raw.extract_thumb().data)).getexif()
