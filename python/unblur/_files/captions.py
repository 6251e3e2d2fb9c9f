"""IPTC, comments and PNG's texts, and their places in XMP for the formats that hold nothing else."""

import re
import struct
from collections.abc import Iterable, Iterator, Mapping

from PIL import IptcImagePlugin, JpegImagePlugin

from .budget import Budget
from .text import decoded

COMMENT = "Comment"
IPTC = 0x0404
# With IPTC go the copyright flag, the owner's address on the web, and the digest that tells IPTC is in step with XMP.
KEPT_RESOURCES = (IPTC, 0x040A, 0x040B, 0x0425)
PATH_RESOURCES = range(2000, 2998)

# The datasets of IPTC's second record, as the IPTC Photo Metadata Standard maps them.
IPTC_FIELDS = {
    **{5: "dc:title", 25: "dc:subject", 80: "dc:creator", 116: "dc:rights", 120: "dc:description"},
    **{10: "photoshop:Urgency", 15: "photoshop:Category", 20: "photoshop:SupplementalCategories"},
    **{40: "photoshop:Instructions", 55: "photoshop:DateCreated", 85: "photoshop:AuthorsPosition"},
    **{90: "photoshop:City", 95: "photoshop:State", 101: "photoshop:Country", 103: "photoshop:TransmissionReference"},
    **{105: "photoshop:Headline", 110: "photoshop:Credit", 115: "photoshop:Source", 122: "photoshop:CaptionWriter"},
    **{92: "Iptc4xmpCore:Location", 100: "Iptc4xmpCore:CountryCode"},
}
# The record's version, times that EXIF also has, and the program's name: nothing that the owner put there.
IPTC_BOOKKEEPING = (0, 60, 62, 63, 65, 70)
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
    lost = ("Photoshop's paths",) if any(number in PATH_RESOURCES for number in found) else ()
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
    for number, value in _datasets(iptc):
        text = decoded(value)
        if number in IPTC_FIELDS:
            text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text) if number == 55 else text
            fields.setdefault(IPTC_FIELDS[number], []).append(text)
        elif number not in IPTC_BOOKKEEPING and text.strip():
            lost.append(f"the IPTC field 2:{number}")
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


def _datasets(iptc: bytes) -> Iterator[tuple[int, bytes]]:
    holder = object.__new__(JpegImagePlugin.JpegImageFile)  # Pillow reads IPTC only from a picture
    holder.info = {"photoshop": {IPTC: iptc}}
    for (record, number), values in (IptcImagePlugin.getiptcinfo(holder) or {}).items():
        if record == 2:
            yield from ((number, value) for value in (values if isinstance(values, list) else [values]) if value)
