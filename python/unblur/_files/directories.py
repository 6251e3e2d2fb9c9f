"""What the directories of TIFF and EXIF would cost to read. Their entries may all point at the same large block."""

import io
import struct
from typing import BinaryIO, Literal

from PIL.ExifTags import IFD

from .budget import Budget

# The size of a value, by the code of its type. Values of one byte are read as a block, and the others one by one.
VALUE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 16: 8, 17: 8, 18: 8}
BLOCKS = (1, 2, 7)
# In a TIFF's own directory these are long by right: strips, tiles, curves, a palette, and IPTC declared as numbers.
TABLES = (273, 279, 301, 320, 324, 325, 33723)


def charge(stream: BinaryIO, budget: Budget, first: int | None = None) -> None:
    """For the directory at `first`, or the one that the header names, and for EXIF's within it."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    header = stream.read(16).ljust(16, b"\0")
    order, is_big = "<" if header.startswith(b"II") else ">", b"+" in header[2:4]
    endian: Literal["little", "big"] = "little" if order == "<" else "big"
    counter, entry = (struct.Struct(order + layout) for layout in (("Q", "HHQ8s") if is_big else ("H", "HHI4s")))
    named: int = struct.unpack_from(order + ("8xQ" if is_big else "4xI"), header)[0]
    waiting, seen, room = [(named if first is None else first, True)], set(), size
    while waiting:
        offset, is_main = waiting.pop()
        if offset in seen or offset + counter.size > size:
            continue
        seen.add(offset)
        stream.seek(offset)
        count = min(counter.unpack(stream.read(counter.size))[0], (size - stream.tell()) // entry.size)
        budget.spend(parts=count)
        for tag, kind, values, field in entry.iter_unpack(stream.read(count * entry.size)):
            length, place = values * VALUE_BYTES.get(kind, 0), int.from_bytes(field, endian)
            if length > len(field):
                held = min(length, max(size - place, 0))
                is_unpacked = held == length and kind not in BLOCKS and not (is_main and tag in TABLES)
                budget.spend(max(held - room, 0), values * is_unpacked)  # the file's own size is free
                room = max(room - held, 0)
            elif tag in (IFD.Exif, IFD.GPSInfo, IFD.Interop) and length:
                waiting.append((int.from_bytes(field[:length], endian), False))
