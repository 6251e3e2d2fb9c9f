"""IPTC, comments and PNG's texts, and their places in XMP for the formats that hold nothing else."""

import re
import struct
from collections.abc import Iterable, Iterator, Mapping

from PIL import IptcImagePlugin, JpegImagePlugin

from .budget import Budget
from .text import decoded
from .unknown import is_blank

COMMENT = "Comment"
IPTC = 0x0404
# With IPTC go the copyright flag, the owner's address on the web, and the digest that tells IPTC is in step with XMP.
KEPT_RESOURCES = (IPTC, 0x040A, 0x040B, 0x0425)
PATH_RESOURCES = range(2000, 2998)
# Thumbnails; copies of the resolution, the profile, EXIF and XMP; and what Photoshop writes into every file of its
# own state: its version, the JPEG quality, and the settings for printing, layers, grids and slices.
PASSED_RESOURCES = (
    *(1033, 1036, 1005, 1039, 1058, 1060, 1057, 1030, 1010, 1011, 1012, 1013, 1015, 1016, 1062, 1082, 1083, 1085),
    *(10000, 1024, 1026, 1037, 1041, 1044, 1049, 1064, 1069, 1072, 1032, 1050, 1054),
)

# The datasets of IPTC's second record, as the IPTC Photo Metadata Standard maps them.
IPTC_FIELDS = {
    **{5: "dc:title", 25: "dc:subject", 80: "dc:creator", 116: "dc:rights", 120: "dc:description"},
    **{10: "photoshop:Urgency", 15: "photoshop:Category", 20: "photoshop:SupplementalCategories"},
    **{40: "photoshop:Instructions", 55: "photoshop:DateCreated", 85: "photoshop:AuthorsPosition"},
    **{90: "photoshop:City", 95: "photoshop:State", 101: "photoshop:Country", 103: "photoshop:TransmissionReference"},
    **{105: "photoshop:Headline", 110: "photoshop:Credit", 115: "photoshop:Source", 122: "photoshop:CaptionWriter"},
    **{92: "Iptc4xmpCore:Location", 100: "Iptc4xmpCore:CountryCode"},
}
# The records' versions, the encoding, times that EXIF also has, and the program: nothing that the owner put there.
IPTC_BOOKKEEPING = ((1, 0), (1, 90), *((2, number) for number in (0, 60, 62, 63, 65, 70)))
TEXT_FIELDS = {
    **{"title": "dc:title", "author": "dc:creator", "description": "dc:description", "copyright": "dc:rights"},
    **{"keywords": "dc:subject", "comment": "exif:UserComment", "software": "xmp:CreatorTool"},
    **{"disclaimer": "xmpRights:UsageTerms", "source": "dc:source"},
}

Fields = dict[str, list[str]]


def parsed_resources(block: bytes, budget: Budget) -> tuple[dict[int, bytes], tuple[str, ...]]:
    """Those of Photoshop's resources that still hold for the restored photo, and the names of what is lost."""
    found, start = {}, 0
    while block[start : start + 4] == b"8BIM" and start + 12 <= len(block):
        budget.spend()
        number, name_length = struct.unpack_from(">HB", block, start + 4)
        start += 6 + (name_length + 2) // 2 * 2 + 4
        length = int.from_bytes(block[start - 4 : start])
        found[number] = block[start : start + length]
        start += length + length % 2
    budget.spend(parts=found.get(IPTC, b"").count(b"\x1c"))
    others = (number for number in found if number not in (*KEPT_RESOURCES, *PASSED_RESOURCES))
    lost = tuple("Photoshop's paths" if each in PATH_RESOURCES else f"Photoshop's resource {each}" for each in others)
    lost += () if is_blank(block[start:]) else ("the rest of Photoshop's resources",)
    return {number: found[number] for number in KEPT_RESOURCES if found.get(number)}, lost


def resource_block(resources: Mapping[int, bytes]) -> bytes:
    return b"".join(
        b"8BIM" + struct.pack(">HHI", number, 0, len(data)) + data + bytes(len(data) % 2)
        for number, data in resources.items()
    )


def iptc_fields(iptc: bytes) -> tuple[Fields, list[str]]:
    """IPTC as XMP fields, and the names of what has no place there."""
    fields: Fields = {}
    lost = []
    for record, number, value in _datasets(iptc):
        text = decoded(value)
        if record == 2 and number in IPTC_FIELDS:
            text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text) if number == 55 else text
            fields.setdefault(IPTC_FIELDS[number], []).append(text)
        elif (record, number) not in IPTC_BOOKKEEPING and text.strip():
            lost.append(f"the IPTC field {record}:{number}")
    return fields, lost


def text_fields(texts: Iterable[tuple[str, bytes]]) -> tuple[Fields, list[str]]:
    """Texts as XMP fields, and the names of those that have no place there."""
    fields: Fields = {}
    lost = []
    for keyword, text in texts:
        if keyword.lower() in TEXT_FIELDS:
            fields.setdefault(TEXT_FIELDS[keyword.lower()], []).append(decoded(text))
        elif not keyword.startswith(("date:", "exif:")):  # ImageMagick's copies of what is kept anyway
            lost.append(f'the text "{keyword}"')
    return fields, lost


def _datasets(iptc: bytes) -> Iterator[tuple[int, int, bytes]]:
    holder = object.__new__(JpegImagePlugin.JpegImageFile)  # Pillow reads IPTC only from a picture
    holder.info = {"photoshop": {IPTC: iptc}}
    for (record, number), values in (IptcImagePlugin.getiptcinfo(holder) or {}).items():
        yield from ((record, number, value) for value in (values if isinstance(values, list) else [values]) if value)
