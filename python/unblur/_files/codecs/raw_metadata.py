"""What a camera RAW holds besides the sensor's values."""

from contextlib import suppress
from itertools import islice
from typing import Any, BinaryIO

from PIL import Image
from PIL.ExifTags import IFD, Base
from tifffile import PHOTOMETRIC, TiffFile, TiffPage

from .. import directories, xmp
from ..budget import Budget
from ..captions import IPTC
from ..colour import srgb_profile
from ..exif import PREFIX
from ..metadata import CREDENTIALS, DEVELOPING, DEVELOPING_XMP, Metadata, gathered, parsed_exif
from .jpeg_segments import APP1, structure
from .tiff_directories import CREDENTIALS_TAG, MOST_PAGES, children, stored_tag

SRGB_COLOUR_SPACE = 1
# EXIF's, by LibRaw's code.
ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)
# Where a RAW is not built like a TIFF, its XMP is among this many bytes at its start.
HEAD_BYTES = 2**22
SENSORS = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
# Those of TIFF/EP and DNG that describe the sensor and its developing, which uses them up.
SENSOR_TAGS = (33421, 33422, 37398, 37399, *range(50706, 52556))
# What a DNG holds that is of use without developing it.
CONTENTS = {
    **{50735: "the camera's serial number", 50740: "the camera's private data", 50827: "the original RAW file's name"},
    **{50828: "the original RAW file", CREDENTIALS_TAG: CREDENTIALS},
}
FURTHER_PICTURES = {4: "the transparency mask", 8: "the depth map", 0x10004: "the masks for editing"}  # by their type


def pages_of(stream: BinaryIO) -> list[TiffPage]:
    """With those that they hold. There are none unless the file is built like a TIFF."""
    stream.seek(0)
    with suppress(Exception):
        pages = [page.aspage() for page in islice(TiffFile(stream).pages, MOST_PAGES)]
        return pages + [child for page in pages for child in children(page)]
    return []


def sensor_page(pages: list[TiffPage]) -> TiffPage:
    return next((page for page in pages if page.photometric in SENSORS and not page.subfiletype), pages[0])


def metadata_of(stream: BinaryIO, raw: Any, pages: list[TiffPage], size: tuple[int, int], budget: Budget) -> Metadata:
    packet, iptc = (stored_tag(pages[0], code) if pages else b"" for code in (Base.XMLPacket, Base.IPTCNAA))
    packet = packet or _leading_xmp(stream)
    budget.spend(len(packet) + len(iptc), iptc.count(b"\x1c"))
    kept = xmp.without(packet, DEVELOPING_XMP.match)
    metadata = gathered(
        lambda: _exif(stream, raw, budget),
        size,
        budget,
        orientation=ORIENTATIONS[raw.sizes.flip % 8],
        profile=srgb_profile(),
        packet=kept,
        resources={IPTC: iptc} if iptc else {},
        handled_tags=(Base.XMLPacket, Base.IPTCNAA, Base.InterColorProfile, *SENSOR_TAGS),
        lost=(*_others(pages), *[DEVELOPING] * (kept != packet)),
    )
    if IFD.Exif in metadata.tags:  # the camera's own choice of colour space was for its JPEGs
        metadata.tags[IFD.Exif].pop(IFD.Interop, None)
        metadata.tags[IFD.Exif][Base.ColorSpace] = SRGB_COLOUR_SPACE
    return metadata


def _others(pages: list[TiffPage]) -> list[str]:
    if not pages:
        return ["whatever the camera recorded outside its preview's EXIF"]
    names = [name for code, name in CONTENTS.items() if code in pages[0].tags]
    further = (int(page.subfiletype) for page in pages if page.subfiletype and not page.is_reduced)
    return names + [FURTHER_PICTURES.get(kind, "the other pictures") for kind in further]


def _leading_xmp(stream: BinaryIO) -> bytes:
    stream.seek(0)
    _, opening, rest = stream.read(HEAD_BYTES).partition(b"<x:xmpmeta")
    content, closing, _ = rest.partition(b"</x:xmpmeta>")
    return opening + content + closing if closing else b""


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
