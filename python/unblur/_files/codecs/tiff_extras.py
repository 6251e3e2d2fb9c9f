"""What only TIFF holds: the scale and position of ImageJ, OME and GeoTIFF, and channels beside the picture."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import tifffile
from PIL.ExifTags import Base

from ..pixels import Pixels
from .tiff_directories import stored_tag

# GeoTIFF's scale, tie points, matrix and keys; GDAL's metadata and its value for no data; a satellite's camera model.
GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42112, 42113, 50844)
IMAGEJ_TAGS = (50838, 50839)
OME_TYPES = {"float32": "float", "float64": "double"}


@dataclass
class Extras:
    channels: int
    """Those of the picture as it is read."""
    description: str | None = None
    imagej: dict[str, Any] = field(default_factory=dict)
    """What ImageJ keeps beside its description: notes, labels, selections and colour tables."""
    resolution: tuple[Any, Any, int] | None = None
    """As stored. A microscope's is beyond what other formats hold, and ImageJ's has no unit of TIFF's."""
    geo_tags: list[tuple[int, int, int, Any, bool]] = field(default_factory=list)
    spare: Pixels | None = None

    def names(self) -> list[str]:
        measured = bool(self.description or self.geo_tags)
        return ["the scale and position"] * measured + ["the spare channels"] * (self.spare is not None)

    def fits(self, image: Pixels) -> bool:
        return (image.shape[2:] or (1,)) == (self.channels,)

    def description_for(self, image: Pixels, order: str) -> str | None:
        """OME also states how the pixels are stored, which may have changed."""
        text = self.description
        if text and not text.startswith("ImageJ="):
            changes = {
                "Type": OME_TYPES.get(image.dtype.name, image.dtype.name),
                "BigEndian": str(order == ">").lower(),
            }
            for name, value in (changes | {"Interleaved": "true"}).items():
                text = re.sub(rf"""(<(?:\w+:)?Pixels\b[^<>]*?\s{name}=["'])\w+""", rf"\g<1>{value}", text)
        return text


def extras_of(page: tifffile.TiffPage, channels: int, orientation: int) -> tuple[Extras, list[str]]:
    """The extras, but for the spare channels, and the names of those that are lost."""
    extras = Extras(channels)
    lost: list[str] = []
    if Base.XResolution in page.tags and Base.YResolution in page.tags:
        across, down = (page.tags.valueof(tag) for tag in (Base.XResolution, Base.YResolution))
        if len(across) == len(down) == 2 and all((*across, *down)) and page.resolutionunit in range(1, 6):
            extras.resolution = (*((down, across) if orientation >= 5 else (across, down)), page.resolutionunit)
    if page.is_imagej:
        extras.description = page.description
        try:
            notes = page.tags["IJMetadata"].value if "IJMetadata" in page.tags else {}
            tifffile.imagej_metadata_tag(notes, "<")
            extras.imagej = notes
        except Exception:  # damaged, which must not cost the photo when it is written
            lost = ["ImageJ's notes"]
    elif page.is_ome:
        extras.description, lost = _ome(page, channels)
    for tag in (page.tags[code] for code in GEO_TAGS if code in page.tags):
        value = tag.value
        if tag.dtype == tifffile.DATATYPE.ASCII:  # the keys count into this text, so it must not be tidied
            value = stored_tag(page, tag.code)
        extras.geo_tags.append((tag.code, tag.dtype, tag.count, value, True))
    if orientation != 1 and extras.names():  # they speak of rows and columns as stored
        return Extras(channels, resolution=extras.resolution), extras.names()
    return extras, lost


def standing_alone(description: str) -> str:
    """By a UUID in OME's description, readers would look for the pixels in the original file."""
    return re.sub(r"""<((?:\w+:)?UUID)\b[^<>]*?(/>|>[^<]*</\1>)|\sUUID=["'][^"']*["']""", "", description)


def _ome(page: tifffile.TiffPage, channels: int) -> tuple[str | None, list[str]]:
    text = page.description
    if len(re.findall(r"<(?:\w+:)?TiffData\b", text)) <= 1 and not re.search(
        r"""Size[ZT]=["'](?!1["'])|BinaryOnly""", text
    ):
        return standing_alone(text), []
    with suppress(Exception):  # one plane of a set of files, of which the size of a pixel still holds
        sizes = dict(re.findall(r"""\s(PhysicalSize[XY](?:Unit)?)=["']([^"']*)""", text))
        shape = (page.imagelength, page.imagewidth, channels)
        ome = tifffile.OmeXml()
        ome.addimage(page.dtype or "uint8", shape, (1, 1, 1, *shape), axes="YXS", **sizes)
        return ome.tostring(declaration=True), ["its place in the set of OME files"]
    return None, ["the scale and position"]
