"""What is carried from a photo to its restored copy besides the pixels."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from PIL import Image
from PIL.ExifTags import IFD, Base

from .exif import directory_bytes, exif_block, text_bytes
from .formats import Format
from .pixels import Pixels

# The tags of the main directory that describe the photograph. The others describe how one file stores it.
DESCRIPTIVE_TAGS = (
    *(Base.ImageDescription, Base.Make, Base.Model, Base.Software, Base.DateTime, Base.Artist, Base.Copyright),
    *(Base.Rating, Base.RatingPercent, Base.XPTitle, Base.XPComment, Base.XPAuthor, Base.XPKeywords, Base.XPSubject),
)
# The size changes when the photo is turned, and a maker note holds offsets into the file that it came from.
STALE_TAGS = (Base.ExifImageWidth, Base.ExifImageHeight, Base.MakerNote, IFD.Interop)
# XMP that points at a video, a gain map or more XMP elsewhere in the original file.
POINTING_XMP = re.compile(rb"hdrgm:|MotionPhoto|MicroVideo|HasExtendedXMP")
INCH = 0.0254  # in metres


@dataclass(frozen=True)
class Metadata:
    """Everything but `orientation` describes the picture as displayed."""

    orientation: int = 1
    """The EXIF orientation still to be applied to the decoder's pixels. It is never written."""
    profile: bytes | None = None
    dpi: tuple[float, float] | None = None
    tags: dict[int, Any] = field(default_factory=dict)
    """EXIF, with the camera's and the GPS directories as nested dictionaries."""
    xmp: bytes | None = None
    native: dict[str, Any] = field(default_factory=dict)
    """Colour information that only one format can state, by the name of that format."""

    def exif(self) -> bytes:
        """An EXIF block as JPEG holds it, or nothing."""
        tags = dict(self.tags)
        if self.dpi:
            tags |= {Base.XResolution: self.dpi[0], Base.YResolution: self.dpi[1], Base.ResolutionUnit: 2}
        return exif_block(tags) if tags else b""

    def pixels_per_metre(self) -> tuple[int, int] | None:
        """The resolution as PNG and BMP hold it."""
        return (round(self.dpi[0] / INCH), round(self.dpi[1] / INCH)) if self.dpi else None

    def camera(self) -> str:
        """The camera and the date, for people to read."""
        make, model = (_text(self.tags.get(tag)) for tag in (Base.Make, Base.Model))
        date = _text(self.tags.get(IFD.Exif, {}).get(Base.DateTimeOriginal) or self.tags.get(Base.DateTime))
        return ", ".join(filter(None, [model if model.startswith(make) else f"{make} {model}".strip(), date]))


@dataclass(frozen=True)
class Source:
    """An open photo whose header has passed the checks."""

    format: Format
    metadata: Metadata
    decode: Callable[[], Pixels]
    """Gives the pixels as stored, while the file is open."""


def gathered(
    load_exif: Callable[[], Image.Exif],
    *,
    profile: bytes | None = None,
    dpi: tuple[float, float] | None = None,
    xmp: bytes | str | None = None,
    native: dict[str, Any] | None = None,
) -> Metadata:
    """Metadata from what a decoder found. Damaged EXIF is common, and must not cost anyone the photo."""
    orientation, tags = 1, {}
    with suppress(Exception):
        exif = load_exif()
        if exif.get(Base.Orientation) in range(1, 9):
            orientation = int(exif[Base.Orientation])
        tags = _writable({tag: exif[tag] for tag in DESCRIPTIVE_TAGS if tag in exif})
        tags |= _directories(exif)
        dpi = _resolution(exif) or dpi
    if dpi and all(math.isfinite(value) and 0 < value < 65536 for value in dpi):
        dpi = (float(dpi[1]), float(dpi[0])) if orientation >= 5 else (float(dpi[0]), float(dpi[1]))
    else:
        dpi = None
    return Metadata(orientation, profile or None, dpi, tags, _upright_xmp(xmp), native or {})


def parsed_exif(block: bytes | None) -> Image.Exif:
    exif = Image.Exif()
    exif.load(block or b"")
    return exif


def _directories(exif: Image.Exif) -> dict[int, Any]:
    camera = {tag: value for tag, value in exif.get_ifd(IFD.Exif).items() if tag not in STALE_TAGS}
    if IFD.Interop in exif.get_ifd(IFD.Exif) and exif.get_ifd(IFD.Interop):
        camera[IFD.Interop] = exif.get_ifd(IFD.Interop)  # this is how cameras say Adobe RGB
    found = {IFD.Exif: camera, IFD.GPSInfo: exif.get_ifd(IFD.GPSInfo)}
    return {pointer: kept for pointer, tags in found.items() if (kept := _writable(tags, pointer))}


def _writable(tags: Mapping[int, Any], pointer: int | None = None) -> dict[int, Any]:
    """The tags whose values have the type that the standard gives them."""
    kept = {}
    for tag, value in tags.items():
        with suppress(Exception):
            directory_bytes({tag: value}, pointer, 0)
            kept[tag] = value
    return kept


def _resolution(exif: Image.Exif) -> tuple[float, float] | None:
    per_inch = {2: 1.0, 3: 2.54}.get(exif.get(Base.ResolutionUnit, 2))
    if per_inch is None or Base.XResolution not in exif:
        return None
    across = exif[Base.XResolution]
    return float(across) * per_inch, float(exif.get(Base.YResolution, across)) * per_inch


def _upright_xmp(xmp: bytes | str | None) -> bytes | None:
    packet = xmp.encode() if isinstance(xmp, str) else xmp
    if not isinstance(packet, bytes) or not packet or POINTING_XMP.search(packet):
        return None
    return re.sub(rb"""(tiff:Orientation(?:=["']|>))\d""", rb"\g<1>1", packet)


def _text(value: object) -> str:
    return text_bytes(value).decode(errors="replace").strip("\0 ") if isinstance(value, str) else ""
