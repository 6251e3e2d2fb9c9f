"""Metadata that counts in the stored picture's rows and columns, turned upright with the pixels."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from PIL.ExifTags import Base

from . import xmp
from .xml_spans import Node, Splice, spliced

SUBJECT_AREA = 0x9214
AREA = "http://ns.adobe.com/xmp/sType/Area#"
IPTC = "http://iptc.org/std/Iptc4xmpExt/2008-02-29/"
EXIF, TIFF = xmp.NAMESPACES["exif"], "http://ns.adobe.com/tiff/1.0/"
MICROSOFT_RECTANGLE = "http://ns.microsoft.com/photo/1.2/t/Region#Rectangle"
MWG_DIMENSIONS = "http://www.metadataworkinggroup.com/schemas/regions/AppliedToDimensions"
DIMENSION = "http://ns.adobe.com/xap/1.0/sType/Dimensions#"
# What a quarter turn exchanges.
TAG_PAIRS = (
    (Base.FocalPlaneXResolution, Base.FocalPlaneYResolution),
    (Base.ExifImageWidth, Base.ExifImageHeight),
)
PROPERTY_PAIRS = (
    (TIFF + "ImageWidth", TIFF + "ImageLength"),
    (TIFF + "XResolution", TIFF + "YResolution"),
    (EXIF + "PixelXDimension", EXIF + "PixelYDimension"),
    (EXIF + "FocalPlaneXResolution", EXIF + "FocalPlaneYResolution"),
)


@dataclass(frozen=True)
class Turn:
    orientation: int
    """EXIF's, from 1 to 8."""
    size: tuple[int, int]
    """The stored rows and columns."""

    @property
    def is_quarter(self) -> bool:
        return self.orientation >= 5

    def place(self, numbers: Sequence[float], *, in_pixels: bool, from_corner: bool = False) -> list[float]:
        """x and y, alone or with a circle's size or a box's width and height. They are its centre or its top left."""
        x, y, *sides = numbers
        down, across = self.size if in_pixels else (1, 1)
        if self.is_quarter:
            x, y, down, across, sides = y, x, across, down, sides[::-1]
        width, height = sides if from_corner and len(sides) == 2 else (0, 0)
        x = across - x - width if self.orientation in (2, 3, 6, 7) else x
        y = down - y - height if self.orientation in (3, 4, 7, 8) else y
        return [x, y, *sides]

    def pixels(self, numbers: Sequence[float]) -> tuple[int, ...]:
        """EXIF's subject, whose x and y number a pixel."""
        x, y, *sides = self.place([numbers[0] + 0.5, numbers[1] + 0.5, *numbers[2:]], in_pixels=True)
        return max(math.floor(x), 0), max(math.floor(y), 0), *map(int, sides)


def turned_tags(camera: Mapping[int, Any], turn: Turn) -> dict[int, Any]:
    tags = dict(camera)
    for tag in {SUBJECT_AREA, Base.SubjectLocation} & tags.keys():
        with suppress(TypeError, ValueError, IndexError, OverflowError):
            tags[tag] = turn.pixels(tags[tag])
    for first, second in TAG_PAIRS if turn.is_quarter else ():
        if first in tags and second in tags:
            tags[first], tags[second] = tags[second], tags[first]
    return tags


def turned_packet(packet: bytes, turn: Turn) -> bytes:
    """Face regions as the Metadata Working Group, Microsoft and the IPTC write them, and XMP's copies of EXIF."""
    found = xmp.tree(packet)
    if not found:
        return packet
    changes: dict[int, Splice] = {}
    for node in found.properties():
        for part, text in _changes(node, turn, in_pixels=False):
            if part.text and all(child.is_attribute for child in part.children):
                changes[part.start] = (*part.inside, text.encode())
    named = {node.name: node for node in found.properties() if node.text and not node.children}
    for names in PROPERTY_PAIRS if turn.is_quarter else ():
        if named.keys() >= set(names):
            for name, other in (names, names[::-1]):
                if named[other].text.replace("/", "").isdigit():
                    changes[named[name].start] = (*named[name].inside, named[other].text.encode())
    return spliced(packet, changes.values())


def _changes(node: Node, turn: Turn, *, in_pixels: bool) -> Iterator[tuple[Node, str]]:
    """A structure's fields are its attributes or its elements, or those of an `rdf:Description` within it."""
    fields = {child.name: child for child in node.children}
    if unit := fields.get(IPTC + "rbUnit") or fields.get(AREA + "unit"):
        in_pixels = unit.text.startswith("pixel")
    with suppress(ValueError, IndexError, OverflowError):  # what are no numbers is left as it is
        yield from list(_own_changes(node, fields, turn, in_pixels))
    for child in node.children:
        yield from _changes(child, turn, in_pixels=in_pixels)


def _own_changes(node: Node, fields: Mapping[str, Node], turn: Turn, in_pixels: bool) -> Iterator[tuple[Node, str]]:
    for stem, letters, from_corner in ((AREA, "xywh", False), (IPTC + "rb", "XYWH", True)):
        parts = [fields[stem + letter] for letter in letters if stem + letter in fields]
        if stem + letters[0] in fields and stem + letters[1] in fields:
            numbers = turn.place([float(part.text) for part in parts], in_pixels=in_pixels, from_corner=from_corner)
            yield from zip(parts, map(_spelled, numbers), strict=True)
    if (radius := fields.get(IPTC + "rbRx")) and turn.is_quarter and not in_pixels:  # a share of the width
        yield radius, _spelled(float(radius.text) * turn.size[1] / turn.size[0])
    if node.name == MICROSOFT_RECTANGLE:
        box = turn.place([float(number) for number in node.text.split(",")], in_pixels=False, from_corner=True)
        yield node, ", ".join(map(_spelled, box))
    elif node.name in (EXIF + "SubjectArea", EXIF + "SubjectLocation"):
        items = [part for part in node.walk() if part.local == "li"]
        yield from zip(items, map(str, turn.pixels([float(item.text) for item in items])), strict=True)
    elif node.name == MWG_DIMENSIONS and turn.is_quarter:
        sides = [part for part in node.walk() if part.name in (DIMENSION + "w", DIMENSION + "h")]
        yield from zip(sides, (_spelled(float(side.text)) for side in sides[::-1]), strict=True)


def _spelled(number: float) -> str:
    return f"{number:.7f}".rstrip("0").rstrip(".")
