"""The metadata of HEIC and AVIF."""

from ..budget import Budget
from ..colour_spaces import PAPER, SRGB, UNSPECIFIED, coded
from ..formats import HEIC, Format
from ..metadata import CREDENTIALS, GAIN_MAP, HEIF, GainMap, Metadata, gathered, parsed_exif
from ..unknown import named
from .boxes import PADDING, exif_of
from .heif import C2PA, XMP_TYPE, Container, Item

APPLE_GAIN_MAP = b"urn:com:apple:photo:2020:aux:hdrgainmap"
PICTURES = (b"hvc1", b"av01", b"grid", b"iden", b"iovl", b"jpeg")
# The names of further planes, by a word in their type. Alpha is part of the picture.
PLANES = {b"alpha": "", b"auxid:1": "", b"gainmap": GAIN_MAP, b"auxid:2": "the depth map", b"depth": "the depth map"}
# How bright an HDR picture is, and the screen and the room for which it was made.
KEPT_PROPERTIES = (b"clli", b"mdcv", b"amve", b"ndwt")
KNOWN_PROPERTIES = (
    *(*KEPT_PROPERTIES, b"ispe", b"pixi", b"colr", b"pasp", b"clap", b"irot", b"imir", b"rloc"),
    *(b"hvcC", b"av1C", b"a1lx", b"a1op", b"lsel"),
)
KNOWN_BOXES = (
    *(*PADDING, b"ftyp", b"meta", b"mdat", b"mpvd", b"moov", C2PA),
    *(b"hdlr", b"dinf", b"pitm", b"iloc", b"iinf", b"iref", b"iprp", b"idat", b"grpl"),
)
# EXIF's orientation for 0 to 3 quarter turns anticlockwise, followed by no mirror, top for bottom, or left for right.
ORIENTATIONS = {None: (1, 8, 3, 6), 0: (4, 5, 2, 7), 1: (2, 7, 4, 5)}


def orientation_of(photo: Item) -> int:
    mirror, turns = photo.stated(b"imir"), photo.stated(b"irot") or b"\0"
    return ORIENTATIONS[mirror[0] % 2 if mirror else None][turns[0] % 4]


def parts_of(file: Container) -> list[Item]:
    """The photo, and its tiles."""
    photo = file.items[file.primary]
    return [photo, *(file.items[number] for number in dict.fromkeys(photo.references.get(b"dimg", ())))]


def colour_codes(file: Container) -> tuple[int, int, bool] | None:
    """The primaries, the transfer, and whether the values span the full range."""
    codes = next(filter(None, (part.stated(b"colr", b"nclx") for part in parts_of(file))), b"")
    return (int.from_bytes(codes[:2]), int.from_bytes(codes[2:4]), codes[6] >= 0x80) if len(codes) >= 7 else None


def metadata_of(
    file: Container, kind: Format, size: tuple[int, int], budget: Budget, gain_map: GainMap | None = None
) -> Metadata:
    """`size` is that before turning."""
    photo, parts, codes = file.items[file.primary], parts_of(file), colour_codes(file)
    profiles = (part.stated(b"colr", prefix) for part in parts for prefix in (b"prof", b"rICC"))
    profile = next(filter(None, profiles), None)
    # Beside a profile, the codes should be unspecified. Where they are not, viewers go by the profile unless it is HDR.
    counts = codes and (not profile or codes[1] in PAPER)
    efficiency = kind.lossy.efficiency if kind.lossy else 1
    return gathered(
        lambda: parsed_exif(exif_of(file.described(file.primary, b"Exif")), budget),
        size,
        budget,
        orientation=orientation_of(photo),
        decoder_turns=kind is HEIC,
        profile=profile,
        packet=file.described(file.primary, b"mime", XMP_TYPE),
        colours=coded(*codes[:2]) if codes and counts else None,
        gain_map=gain_map,
        jpeg_bytes=efficiency * sum(len(part.data) for part in parts) / (size[0] * size[1]),
        native={HEIF: [entry for entry in photo.properties if entry[0] in KEPT_PROPERTIES]},
        lost=tuple(
            name for name in (*_attachments(file), *_unknown(file)) if name and not (gain_map and name == GAIN_MAP)
        ),
    )


def codes_for(metadata: Metadata) -> tuple[int, int]:
    """The primaries and transfer to encode with. They must not contradict a profile."""
    unstated = (UNSPECIFIED, UNSPECIFIED) if metadata.profile else (1, SRGB)
    return (metadata.colours and metadata.colours.codes()) or unstated


def describe(file: Container, metadata: Metadata) -> None:
    """Add the metadata to a file that has none."""
    photo = file.items[file.primary]
    profile = [(b"colr", b"prof" + metadata.profile, False)] if metadata.profile else []
    # A crop, which encoders add for odd sizes, must stay after the properties that describe.
    place = next((index for index, entry in enumerate(photo.properties) if entry[0] == b"clap"), len(photo.properties))
    photo.properties[place:place] = profile + metadata.native.get(HEIF, [])
    if exif := metadata.exif():
        file.add(Item(b"Exif", (6).to_bytes(4) + exif, hidden=True, references={b"cdsc": [file.primary]}))
    if metadata.xmp:
        file.add(Item(b"mime", metadata.xmp, XMP_TYPE, hidden=True, references={b"cdsc": [file.primary]}))


def _attachments(file: Container) -> list[str]:
    names = ["the motion clip"] if file.others & {b"mpvd", b"moov"} else []
    names += [CREDENTIALS] * (C2PA in file.others)
    parts = {number for item in file.items.values() for number in item.references.get(b"dimg", ())}
    for number, item in file.items.items():
        if item.kind == b"tmap":
            names.append(GAIN_MAP)
        elif file.primary in item.references.get(b"auxl", ()):
            plane = item.stated(b"auxC") or b""
            names.append(next((name for word, name in PLANES.items() if word in plane), "the masks for editing"))
        elif item.kind in PICTURES and not (
            number == file.primary or number in parts or item.references.keys() & {b"thmb", b"auxl"}
        ):
            names.append("the other pictures")
    return names


def _unknown(file: Container) -> list[str]:
    """What describes another picture goes with that picture."""
    used = (file.described(file.primary, b"Exif"), file.described(file.primary, b"mime", XMP_TYPE))
    items = (item for item in file.items.values() if item.kind not in (*PICTURES, b"tmap") and item.data not in used)
    own = (item for item in items if file.primary in item.references.get(b"cdsc", [file.primary]))
    properties = (kind for kind, _, _ in file.items[file.primary].properties if kind not in KNOWN_PROPERTIES)
    return [
        *named("box", (kind if len(kind) == 4 else b"uuid" for kind in sorted(file.others) if kind not in KNOWN_BOXES)),
        *named("item", (item.content_type or item.kind for item in own)),
        *named("property", properties),
    ]
