"""What tifffile does not do with a TIFF's directories: give a tag's bytes, and write EXIF's nested ones."""

import struct
from collections.abc import Mapping
from itertools import islice
from typing import Any, BinaryIO

from PIL.TiffTags import BYTE, LONG
from tifffile import TiffFile, TiffPage

from ..exif import ENTRY_BYTES, HEADER_BYTES, ByteOrder, MakerNote, nested_bytes

# No tag has this number. As the lowest, its value comes right after the directory, which starts the file.
ROOM_TAG = 1
CREDENTIALS_TAG = 52545
# One picture has no more previews and masks than this. Further pages are counted, and not read.
MOST_PAGES = 64


def children(page: TiffPage) -> list[TiffPage]:
    return [child.aspage() for child in islice(page.pages or (), MOST_PAGES)]


def lacks_pages(file: TiffFile) -> bool:
    """Whether the last page points at one beyond the end of the file. tifffile only logs that."""
    file.filehandle.seek(file.pages.next_page_offset or 0)
    pointer = file.filehandle.read(file.tiff.offsetsize)
    return int.from_bytes(pointer, "little" if file.byteorder == "<" else "big") >= file.filehandle.size


def stored_tag(page: TiffPage, code: int) -> bytes:
    """A tag as it is stored. Programs declare these as numbers of any size."""
    if (tag := page.tags.get(code)) is None:
        return b""
    page.parent.filehandle.seek(tag.valueoffset)
    return page.parent.filehandle.read(tag.valuebytecount)


def room_for(note: MakerNote | None) -> list[tuple[int, int, int, Any, bool]]:
    """The tag that keeps the maker note's place free."""
    size = note.offset + len(note.data) if note and note.offset else 0
    return [(ROOM_TAG, BYTE, size, bytes(size), True)] if size else []


def append_directories(
    stream: BinaryIO, directories: Mapping[int, Any], note: MakerNote | None, order: ByteOrder
) -> None:
    """Put them at the end of the file, and after them a new main directory that points at them."""
    stream.seek(HEADER_BYTES)
    (count,) = struct.unpack(order + "H", stream.read(2))
    listed = (stream.read(ENTRY_BYTES) for _ in range(count))
    entries = {struct.unpack_from(order + "H", entry)[0]: entry for entry in listed}
    entries.pop(ROOM_TAG, None)
    if note and note.offset:
        stream.seek(note.offset)
        stream.write(note.data)
    stream.write(bytes(stream.seek(0, 2) % 2))
    for pointer, tags in directories.items():
        entries[pointer] = struct.pack(order + "HHII", pointer, LONG, 1, stream.tell())
        stream.write(nested_bytes(tags, pointer, stream.tell(), note, order))
    main = stream.tell()
    stream.write(struct.pack(order + "H", len(entries)) + b"".join(entries[tag] for tag in sorted(entries)) + bytes(4))
    stream.seek(4)
    stream.write(struct.pack(order + "I", main))
