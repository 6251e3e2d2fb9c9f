"""The boxes that HEIC, AVIF and JPEG XL files are made of (ISO/IEC 14496-12)."""

import struct
from collections.abc import Iterator

from ..budget import Budget

PADDING = (b"free", b"skip")


def boxes(data: bytes, budget: Budget) -> Iterator[tuple[bytes, bytes]]:
    """The type and the body of each box. The last may be cut short, and a trailer that is no box ends them."""
    start = 0
    while start + 8 <= len(data):
        size, kind = struct.unpack_from(">I4s", data, start)
        header = 16 if size == 1 else 8
        size = int.from_bytes(data[start + 8 : start + 16]) if size == 1 else size or len(data) - start
        if size < header:
            return
        budget.spend()
        yield kind, data[start + header : start + size]
        start += size


def box(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I4s", len(body) + 8, kind) + body


def exif_of(body: bytes | None) -> bytes | None:
    """In a box or an item, EXIF starts with the distance to its TIFF header."""
    return body and body[4 + int.from_bytes(body[:4]) :]
