"""What is carried from a photo to its restored copy besides the pixels."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from PIL import Image
from PIL.ExifTags import IFD, Base

from .colour_spaces import ColourSpace
from .exif import MakerNote, directory_bytes, exif_block, maker_note, text_bytes
from .formats import Format
from .pixels import Pixels
from .xmp import upright

# The tags of the main directory that describe the photograph. The others describe how one file stores it.
DESCRIPTIVE_TAGS = (
    *(Base.ImageDescription, Base.Make, Base.Model, Base.Software, Base.DateTime, Base.Artist, Base.Copyright),
    *(Base.Rating, Base.RatingPercent, Base.XPTitle, Base.XPComment, Base.XPAuthor, Base.XPKeywords, Base.XPSubject),
    *(Base.DocumentName, Base.PageName, Base.HostComputer),
)
# These hold offsets into the file that they came from, so they are carried in their own way.
STALE_TAGS = (Base.MakerNote, IFD.Interop)
INCH = 0.0254  # in metres
GAIN_MAP = "the HDR gain map"
MAKER_NOTE = "the camera's maker note"


@dataclass(frozen=True)
class GainMap:
    """A small picture that says how much brighter each part of the photo is on an HDR screen."""

    pixels: Pixels
    """8-bit, and upright."""
    xmp: bytes | None
    segments: tuple[tuple[int, bytes], ...] = ()
    """Its other JPEG segments that say how to apply it."""
    apple: bool = False


@dataclass(frozen=True)
class Metadata:
    """Everything but `orientation` describes the picture as displayed."""

    orientation: int = 1
    """The EXIF orientation still to be applied to the decoder's pixels. It is never written."""
    size: tuple[int, int] | None = None
    """Rows and columns. A gain map or a position on the globe holds only for a picture of this size."""
    profile: bytes | None = None
    colours: ColourSpace | None = None
    """The colour space, where the file states one other than sRGB by numbers."""
    dpi: tuple[float, float] | None = None
    tags: dict[int, Any] = field(default_factory=dict)
    """EXIF, with the camera's and the GPS directories as nested dictionaries."""
    note: MakerNote | None = None
    xmp: bytes | None = None
    resources: dict[int, bytes] = field(default_factory=dict)
    """IPTC, and the Photoshop resources that go with it, by their numbers."""
    texts: tuple[tuple[str, bytes], ...] = ()
    """PNG's keywords and their texts, in UTF-8. Other formats have only "Comment", in any encoding."""
    gain_map: GainMap | None = None
    jpeg_bytes: float | None = None
    """For a lossy file: about how many bytes a pixel would take in a JPEG of the same quality."""
    native: dict[str, Any] = field(default_factory=dict)
    """What only one format can state, by the name of that format."""
    lost: tuple[str, ...] = ()
    """The names of what the file holds and no output can."""

    def exif(self) -> bytes:
        """An EXIF block as JPEG holds it, or nothing."""
        tags = self.written_tags()
        if self.dpi:
            tags |= {Base.XResolution: self.dpi[0], Base.YResolution: self.dpi[1], Base.ResolutionUnit: 2}
        return exif_block(tags, self.note) if tags else b""

    def written_tags(self) -> dict[int, Any]:
        # Some readers take the orientation from the maker note if EXIF has none.
        return {IFD.Exif: {}, **self.tags, Base.Orientation: 1} if self.note else dict(self.tags)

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
    stored_size: tuple[int, int] | None,
    *,
    orientation: int | None = None,
    profile: bytes | None = None,
    dpi: tuple[float, float] | None = None,
    xmp: bytes | str | None = None,
    lost: tuple[str, ...] = (),
    **others: Any,
) -> Metadata:
    """Metadata from what a decoder found. Damaged EXIF is common, and must not cost anyone the photo.

    `orientation` is for formats that state it themselves, where EXIF only repeats it. `others` are fields.
    """
    tags, note = {}, None
    with suppress(Exception):
        exif = load_exif()
        if orientation is None and exif.get(Base.Orientation) in range(1, 9):
            orientation = int(exif[Base.Orientation])
        tags = _writable({tag: exif[tag] for tag in DESCRIPTIVE_TAGS if tag in exif})
        tags |= _directories(exif)
        if isinstance(data := exif.get_ifd(IFD.Exif).get(Base.MakerNote), bytes) and len(data) > 4:
            note = maker_note(exif, data)
            lost += () if note else (MAKER_NOTE,)
        dpi = _resolution(exif) or dpi
    across, down = (1, 0) if orientation and orientation >= 5 else (0, 1)
    plausible = dpi and all(math.isfinite(value) and 0 < value < 65536 for value in dpi)
    packet = xmp.encode() if isinstance(xmp, str) else xmp
    return Metadata(
        orientation=orientation or 1,
        size=(stored_size[across], stored_size[down]) if stored_size else None,
        profile=profile or None,
        dpi=(float(dpi[across]), float(dpi[down])) if dpi and plausible else None,
        tags=tags,
        note=note,
        xmp=upright(packet) if isinstance(packet, bytes) and packet else None,
        lost=lost,
        **others,
    )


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


def _text(value: object) -> str:
    return text_bytes(value).decode(errors="replace").strip("\0 ") if isinstance(value, str) else ""
