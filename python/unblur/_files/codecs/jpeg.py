"""JPEG, including progressive, CMYK and multi-picture files."""

import io
import struct
from dataclasses import replace
from typing import Any, BinaryIO

from PIL import Image

from ..budget import Budget
from ..captions import COMMENT, parsed_resources, resource_block
from ..colour import DAMAGED_PROFILE, profile_after_cmyk
from ..exif import PREFIX
from ..formats import JPEG
from ..metadata import CREDENTIALS, Metadata, Source, gathered, parsed_exif
from ..pixels import Pixels, check_size
from ..unknown import is_blank, named
from .jpeg_attachments import ISO_GAIN_MAP, MPF, announcing, attached, attachments
from .jpeg_pixels import decoded
from .jpeg_segments import (
    APP0,
    APP1,
    APP2,
    APP11,
    APP13,
    APP14,
    COM,
    ICC,
    LONGEST_BODY,
    Structure,
    pieces,
    segment,
    structure,
)
from .jpeg_xmp import EXTENSION, STANDARD, whole_packet, xmp_segments
from .pillow import save_options

PHOTOSHOP = b"Photoshop 3.0\0"
KNOWN: dict[int, tuple[bytes, ...]] = {
    APP0: (b"JFIF\0", b"JFXX\0"),  # the second is a thumbnail
    APP1: (PREFIX, STANDARD, EXTENSION),
    APP2: (ICC, MPF, ISO_GAIN_MAP),
    APP13: (PHOTOSHOP,),
    APP14: (b"Adobe",),
}
# From this quality on, colour is kept at full resolution. Below it, the bytes do more good in brightness.
FULL_COLOUR_QUALITY = 90


def open_photo(stream: BinaryIO) -> Source:
    data, budget = stream.read(), Budget()
    found = structure(data, budget)
    rows, columns = found.size()
    check_size(rows, columns)
    stored_profile, lost_parts = _profile(found.bodies(APP2, ICC))
    profile, lost_profile = profile_after_cmyk(stored_profile)
    packet, lost_xmp = whole_packet(found, budget)
    resources, lost_resources = parsed_resources(b"".join(found.bodies(APP13, PHOTOSHOP)), budget)
    credentials = (CREDENTIALS,) * any(b"c2pa" in body for body in found.bodies(APP11, b"JP"))
    metadata = gathered(
        lambda: parsed_exif(b"".join(found.bodies(APP1, PREFIX)), budget),
        (rows, columns),
        budget,
        profile=profile,
        dpi=_dpi(found.bodies(APP0, b"JFIF\0")),
        packet=packet,
        resources=resources,
        texts=tuple((COMMENT, body) for body in found.bodies(COM) if body.strip(b"\0 ")),
        jpeg_bytes=found.pixel_bytes() / (rows * columns),
        lost=lost_parts + lost_profile + lost_xmp + lost_resources + credentials + _unknown(found),
    )
    gain_map, lost = attachments(data, found, metadata, budget)
    remarks: list[str] = []
    metadata = replace(metadata, gain_map=gain_map, lost=metadata.lost + lost)
    return Source(
        JPEG, metadata, lambda: decoded(data, found, stored_profile, remarks), remarks, channels=found.frame.body[5]
    )


def _unknown(found: Structure) -> tuple[str, ...]:
    """The names of the segments that nothing else keeps or names."""
    # Content credentials fill several segments, which start with the same number.
    known = KNOWN | {APP11: tuple(b"JP" + body[:2] for body in found.bodies(APP11, b"JP") if b"c2pa" in body)}
    parts = (part for part in found.segments if APP0 <= part.marker < COM and not is_blank(part.body))
    others = (part for part in parts if not part.body.startswith(known.get(part.marker, ())))
    return tuple(name for part in others for name in named(f"APP{part.marker - APP0} segment", [part.body]))


def _profile(parts: list[bytes]) -> tuple[bytes | None, tuple[str, ...]]:
    """And the name of what is lost. Each part starts with its number and the count of them all."""
    parts = sorted(set(parts))
    if any(part[1:2] != bytes([len(parts) % 256]) for part in parts):
        return None, (DAMAGED_PROFILE,)
    return b"".join(part[2:] for part in parts) or None, ()


def _dpi(jfif: list[bytes]) -> tuple[float, float] | None:
    unit, across, down = struct.unpack_from(">BHH", jfif[0], 2) if jfif and len(jfif[0]) >= 7 else (0, 0, 0)
    per_inch = {1: 1.0, 2: 2.54}.get(unit)
    return (across * per_inch, down * per_inch) if per_inch else None


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata, quality: int) -> None:
    options = save_options(replace(metadata, xmp=None))
    head, rest = _encoded(image, quality, **options)
    gain_map, packet, attachment = metadata.gain_map, metadata.xmp, b""
    if gain_map:
        start, end = _encoded(gain_map.pixels, max(quality, FULL_COLOUR_QUALITY))
        attachment = start + xmp_segments(gain_map.xmp) + b"".join(segment(*part) for part in gain_map.segments) + end
        packet = announcing(packet, gain_map, len(attachment))
    head += xmp_segments(packet)
    resources = pieces(resource_block(metadata.resources), LONGEST_BODY - len(PHOTOSHOP))
    head += b"".join(segment(APP13, PHOTOSHOP + piece) for piece in resources)
    comments = b"".join(segment(COM, piece) for _, text in metadata.texts for piece in pieces(text, LONGEST_BODY))
    stream.write(attached(head, comments + rest, gain_map, attachment) if gain_map else head + comments + rest)


def _encoded(image: Pixels, quality: int, **options: Any) -> tuple[bytes, bytes]:
    """A JPEG, cut in two after its metadata."""
    stream = io.BytesIO()
    subsampling = "4:4:4" if quality >= FULL_COLOUR_QUALITY or image.ndim == 2 else "4:2:0"
    Image.fromarray(image).save(stream, "JPEG", quality=quality, subsampling=subsampling, **options)
    data = stream.getvalue()
    cut = next(part.start - 4 for part in structure(data, Budget()).segments if part.marker < APP0)
    return data[:cut], data[cut:]
