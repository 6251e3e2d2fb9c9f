"""The metadata of HEIC and AVIF."""

import struct

from ..colour_spaces import coded
from ..formats import Format
from ..metadata import GAIN_MAP, GainMap, Metadata, gathered, parsed_exif
from .boxes import exif_of
from .heif import XMP_TYPE, Container, Item

APPLE_GAIN_MAP = b"urn:com:apple:photo:2020:aux:hdrgainmap"
PICTURES = (b"hvc1", b"av01", b"grid", b"iden", b"iovl", b"jpeg")
# The names of further planes, by a word in their type. Alpha is part of the picture.
PLANES = {b"alpha": "", b"auxid:1": "", b"gainmap": GAIN_MAP, b"auxid:2": "the depth map", b"depth": "the depth map"}
# How bright an HDR picture is, and the screen and the room for which it was made.
KEPT_PROPERTIES = (b"clli", b"mdcv", b"amve", b"ndwt")
NATIVE = "HEIF"


def metadata_of(
    file: Container, kind: Format, size: tuple[int, int], orientation: int, gain_map: GainMap | None = None
) -> Metadata:
    photo = file.items[file.primary]
    parts = [photo, *(file.items[number] for number in photo.references.get(b"dimg", ()))]
    codes = next(filter(None, (part.stated(b"colr", b"nclx") for part in parts)), None)
    profiles = (part.stated(b"colr", prefix) for part in parts for prefix in (b"prof", b"rICC"))
    efficiency = kind.lossy.efficiency if kind.lossy else 1
    return gathered(
        lambda: parsed_exif(exif_of(file.described(file.primary, b"Exif"))),
        size,
        orientation=orientation,
        profile=next(filter(None, profiles), None),
        xmp=file.described(file.primary, b"mime", XMP_TYPE),
        colours=coded(*struct.unpack_from(">HH", codes)) if codes else None,
        gain_map=gain_map,
        jpeg_bytes=efficiency * sum(len(part.data) for part in parts) / (size[0] * size[1]),
        native={NATIVE: [entry for entry in photo.properties if entry[0] in KEPT_PROPERTIES]},
        lost=tuple(name for name in _attachments(file) if name and not (gain_map and name == GAIN_MAP)),
    )


def describe(file: Container, metadata: Metadata) -> None:
    """Add the metadata to a file that has none."""
    photo = file.items[file.primary]
    profile = [(b"colr", b"prof" + metadata.profile, False)] if metadata.profile else []
    # A crop, which encoders add for odd sizes, must stay after the properties that describe.
    place = next((index for index, entry in enumerate(photo.properties) if entry[0] == b"clap"), len(photo.properties))
    photo.properties[place:place] = profile + metadata.native.get(NATIVE, [])
    if exif := metadata.exif():
        file.add(Item(b"Exif", (6).to_bytes(4) + exif, hidden=True, references={b"cdsc": [file.primary]}))
    if metadata.xmp:
        file.add(Item(b"mime", metadata.xmp, XMP_TYPE, hidden=True, references={b"cdsc": [file.primary]}))


def _attachments(file: Container) -> list[str]:
    names = ["the motion clip"] if file.others & {b"mpvd", b"moov"} else []
    parts = {number for item in file.items.values() for number in item.references.get(b"dimg", ())}
    for number, item in file.items.items():
        if item.kind == b"tmap":
            names.append(GAIN_MAP)
        elif file.primary in item.references.get(b"auxl", ()):
            plane = item.stated(b"auxC") or b""
            names.append(next((name for word, name in PLANES.items() if word in plane), "the masks for editing"))
        elif item.kind in PICTURES and not (
            number == file.primary or number in parts or item.hidden or item.references.keys() & {b"thmb", b"auxl"}
        ):
            names.append("the other pictures")
    return names
