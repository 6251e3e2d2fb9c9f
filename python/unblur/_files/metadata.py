"""What is carried from a photo to its restored copy besides the pixels."""

import io
import math
import re
from collections.abc import Callable, Container, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from PIL import Image
from PIL.ExifTags import IFD, TAGS, Base

from . import directories, places, xmp
from .budget import Budget, OverBudget
from .colour_spaces import ColourSpace
from .exif import POINTERS, ByteOrder, MakerNote, directory_bytes, exif_block, maker_note, text_bytes
from .formats import Format
from .measurements import Integers, Stack
from .pixels import Pixels, is_colour
from .text import decoded

# The tags of the main directory that describe the photograph. The others describe how one file stores it.
DESCRIPTIVE_TAGS = (
    *(Base.ImageDescription, Base.Make, Base.Model, Base.Software, Base.DateTime, Base.Artist, Base.Copyright),
    *(Base.Rating, Base.RatingPercent, Base.XPTitle, Base.XPComment, Base.XPAuthor, Base.XPKeywords, Base.XPSubject),
    *(Base.DocumentName, Base.PageName, Base.HostComputer),
)
# TIFF's tags for how the pixels, or a thumbnail, are stored; the pointers to other directories; and Windows' padding.
STORAGE_TAGS = (
    *(*range(254, 260), *range(262, 267), *range(273, 275), *range(277, 285), 292, 293, 296, 297, 317, 320),
    *(*range(322, 326), 330, *range(332, 335), *range(338, 342), 347, *range(512, 522), *range(529, 533)),
    *(*range(32995, 32999), IFD.Exif, IFD.GPSInfo, 0xEA1C, 0xEA1D),
)
# These hold offsets into the file that they came from, so they are carried in their own way.
STALE_TAGS = (Base.MakerNote, IFD.Interop)
INCH = 0.0254  # in metres
GAIN_MAP = "the HDR gain map"
MAKER_NOTE = "the camera's maker note"
CREDENTIALS = "the content credentials"
PROFILE = "the colour profile"
HEIF = "HEIF"  # under this name, `native` holds what HEIC and AVIF share
DEVELOPING = "the settings for developing"
# Lightroom's and darktable's, which they would apply to the developed photo again.
DEVELOPING_XMP = re.compile(r"http://ns\.adobe\.com/camera-raw-(saved-)?settings/|http://darktable\.sf\.net/")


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
    turn: places.Turn | None = None
    """How the picture as stored becomes the one displayed, if they differ."""
    size: tuple[int, int] | None = None
    """Rows and columns. A gain map or a position on the globe holds only for a picture of this size."""
    profile: bytes | None = None
    colours: ColourSpace | None = None
    """The colour space, where the file states one other than sRGB by numbers."""
    dpi: tuple[float, float] | None = None
    tags: dict[int, Any] = field(default_factory=dict)
    """EXIF, with the camera's and the GPS directories as nested dictionaries."""
    note: MakerNote | None = None
    order: ByteOrder = "<"
    """That of the original's EXIF. Unicode comments and the maker note are in it, and do not say so."""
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
    integers: Integers | None = None
    """How the file stores its values, if they are read as floats."""
    sidecars: tuple[Path, ...] = ()
    """The files beside the photo whose XMP is in `xmp`."""
    lost: tuple[str, ...] = ()
    """The names of what the file holds and no output can."""

    def exif(self) -> bytes:
        """An EXIF block as JPEG holds it, or nothing."""
        tags = self.written_tags()
        if self.dpi:
            tags |= {Base.XResolution: self.dpi[0], Base.YResolution: self.dpi[1], Base.ResolutionUnit: 2}
        return exif_block(tags, self.note, self.order) if tags else b""

    def written_tags(self) -> dict[int, Any]:
        # Some readers take the orientation from the maker note if EXIF has none.
        return {IFD.Exif: {}, **self.tags, Base.Orientation: 1} if self.note else dict(self.tags)

    def pixels_per_metre(self) -> tuple[int, int] | None:
        """The resolution as PNG and BMP hold it."""
        return (round(self.dpi[0] / INCH), round(self.dpi[1] / INCH)) if self.dpi else None

    def shown_profile(self, image: Pixels) -> bytes | None:
        """For a preview of the image."""
        return self.profile or (self.colours.profile(colour=is_colour(image)) if self.colours else None)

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
    remarks: list[str] = field(default_factory=list)
    """What `decode` has found to be amiss, though not enough for a refusal."""
    channels: int = 3
    sample_bytes: int = 1
    stack: Stack | None = None
    """If there are several planes. The rest then describes the first, but `decode` gives them all."""

    @property
    def shape(self) -> tuple[int, ...]:
        """By the header, which need not tell of transparency."""
        return (*(self.metadata.size or (0, 0)), self.channels)


def gathered(
    load_exif: Callable[[], Image.Exif],
    stored_size: tuple[int, int],
    budget: Budget,
    *,
    orientation: int | None = None,
    decoder_turns: bool = False,
    profile: bytes | None = None,
    dpi: tuple[float, float] | None = None,
    packet: bytes | str | None = None,
    handled_tags: Container[int] = (),
    lost: tuple[str, ...] = (),
    **others: Any,
) -> Metadata:
    """Metadata from what a decoder found. `orientation` is for formats that state it themselves, where EXIF only
    repeats it. `handled_tags` are those of the main directory that the codec keeps or names. `others` are fields."""
    packet = packet.encode() if isinstance(packet, str) else packet if isinstance(packet, bytes) else None
    xmp.tree(packet, budget)
    exif = _from_exif(load_exif, handled_tags)
    stated = (orientation, exif.orientation, xmp.orientation(packet))
    turn = places.Turn(next((int(each) for each in stated if each and each in range(1, 9)), 1), stored_size)
    if turn.orientation > 1:
        packet = packet and places.turned_packet(packet, turn)
        if IFD.Exif in exif.tags:
            exif.tags[IFD.Exif] = _writable(places.turned_tags(exif.tags[IFD.Exif], turn), IFD.Exif)
    across, down = (1, 0) if turn.is_quarter else (0, 1)
    dpi = exif.dpi or dpi
    plausible = dpi and all(math.isfinite(value) and 0 < value < 65536 for value in dpi)
    return replace(
        exif,
        orientation=1 if decoder_turns else turn.orientation,
        turn=turn if turn.orientation > 1 else None,
        size=(stored_size[across], stored_size[down]),
        profile=profile if profile and isinstance(profile, bytes) else None,
        dpi=(float(dpi[across]), float(dpi[down])) if dpi and plausible else None,
        xmp=xmp.upright(packet) if packet else None,
        lost=lost + exif.lost,
        **others,
    )


def parsed_exif(block: bytes | None, budget: Budget) -> Image.Exif:
    exif, block = Image.Exif(), re.sub(rb"\A(?:Exif\0\0)+", b"", block or b"")
    directories.charge(io.BytesIO(block), budget)
    exif.load(block)
    return exif


def tag_names(tags: Iterable[int], handled: Container[int] = ()) -> tuple[str, ...]:
    """Of those that say something of the photo."""
    return tuple(f"the tag {TAGS.get(tag, tag)}" for tag in sorted(tags) if not (tag in STORAGE_TAGS or tag in handled))


def _from_exif(load: Callable[[], Image.Exif], handled: Container[int]) -> Metadata:
    """As much as can be read, as it is stored. Damaged EXIF is common, and must not cost anyone the photo."""
    found: dict[str, Any] = {"orientation": 0, "lost": ()}
    try:
        exif = load()
        found["orientation"] = exif.get(Base.Orientation)
        found["tags"] = _writable({tag: exif[tag] for tag in DESCRIPTIVE_TAGS if tag in exif})
        if nested := _directories(exif):
            found["tags"] |= nested
        found["lost"] = tag_names(set(exif) - found["tags"].keys() - nested.get(IFD.Exif, {}).keys(), handled)
        for pointer in POINTERS:  # what Pillow could not write again
            found["lost"] += tag_names(exif.get_ifd(pointer).keys() - nested.get(pointer, {}).keys(), STALE_TAGS)
        if isinstance(data := exif.get_ifd(IFD.Exif).get(Base.MakerNote), bytes) and len(data) > 4:
            found["note"] = maker_note(exif, data)
            found["lost"] += () if found["note"] else (MAKER_NOTE,)
        if exif.endian == ">" and (nested or found.get("note")):
            found["order"] = ">"
        with suppress(TypeError, ValueError):
            found["dpi"] = _resolution(exif)
    except (OverBudget, MemoryError):
        raise
    except Exception:
        found["lost"] += ("the damaged part of EXIF",)
    return Metadata(**found)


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
    return decoded(text_bytes(value)).strip() if isinstance(value, str) else ""
