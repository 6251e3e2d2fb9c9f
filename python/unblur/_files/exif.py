"""EXIF as bytes. Pillow guesses a tag's type from its value, so it is told where it would be wrong."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from PIL import Image, TiffImagePlugin, TiffTags
from PIL.ExifTags import IFD, Base

ByteOrder = Literal["<", ">"]

PREFIX = b"Exif\0\0"
HEADER_BYTES = 8
ENTRY_BYTES = 12
POINTERS = (IFD.Exif, IFD.GPSInfo)
SIGNED_TAGS = (Base.ShutterSpeedValue, Base.BrightnessValue, Base.ExposureBiasValue)
# These makers count offsets from the note itself, so that it can stand anywhere.
MOVABLE_NOTES = (b"Nikon\0\x02", b"Apple iOS", b"FUJIFILM", b"OLYMPUS\0", b"OM SYSTEM", b"PENTAX \0")
# Any other note costs as much padding as stood before it. One that ends beyond this is given up.
FARTHEST_NOTE = 2**18


@dataclass(frozen=True)
class MakerNote:
    """The camera's private EXIF, which holds the lens's name, and for Apple how bright HDR is.

    Most notes point into themselves with offsets from the start of the EXIF. Kept in their place and byte order,
    they stay readable without our knowing any maker's layout.
    """

    data: bytes
    offset: int | None
    """Where it must stand, if that matters."""


def maker_note(exif: Image.Exif, data: bytes) -> MakerNote | None:
    """The note with its place in `exif`, or None if it cannot be kept."""
    if data.startswith(MOVABLE_NOTES):
        return MakerNote(data, None)
    exif.fp.seek(0)
    offset = exif.fp.read(FARTHEST_NOTE).find(data, HEADER_BYTES)
    return MakerNote(data, offset) if offset > 0 else None


def text_bytes(text: str) -> bytes:
    """What the file held. Pillow reads text as Latin-1 but writes it as ASCII, which would turn © into ?."""
    return text.encode("latin-1", "replace")


def directory_bytes(tags: Mapping[int, Any], pointer: int | None, offset: int, order: ByteOrder = "<") -> bytes:
    """The directory that the tag `pointer` leads to, or the main one, to stand at `offset`. Its length is even."""
    directory = TiffImagePlugin.ImageFileDirectory_v2(_header(order, 0), group=pointer)
    for tag, value in tags.items():
        if isinstance(value, str):
            directory.tagtype[tag], value = TiffTags.ASCII, text_bytes(value)
        elif pointer == IFD.Exif and isinstance(value, bytes):
            directory.tagtype[tag] = TiffTags.UNDEFINED
        elif pointer == IFD.Exif and tag in SIGNED_TAGS:
            directory.tagtype[tag] = TiffTags.SIGNED_RATIONAL
        directory[tag] = value
    return directory.tobytes(offset)


def nested_bytes(tags: Mapping[int, Any], pointer: int, offset: int, note: MakerNote | None, order: ByteOrder) -> bytes:
    """The camera's or the GPS directory. A note with a place of its own is pointed at, but not included."""
    if note is None or pointer != IFD.Exif:
        return directory_bytes(tags, pointer, offset, order)
    tags = {**tags, Base.MakerNote: note.data if note.offset is None else b"\0"}
    data = bytearray(directory_bytes(tags, pointer, offset, order))
    if note.offset is not None:
        entry = 2 + ENTRY_BYTES * sorted(tags).index(Base.MakerNote)
        struct.pack_into(order + "II", data, entry + 4, len(note.data), note.offset)
    return bytes(data)


def exif_block(tags: Mapping[int, Any], note: MakerNote | None, order: ByteOrder) -> bytes:
    """The block that JPEG holds: the main directory, then those nested in it, all stepping around the note."""
    pieces = {note.offset: note.data} if note and note.offset else {}
    kept = range(note.offset, note.offset + len(note.data)) if note and note.offset else range(0)
    end = HEADER_BYTES

    def room(size: int) -> int:
        nonlocal end
        start = kept.stop + kept.stop % 2 if end < kept.stop and end + size > kept.start else end
        end = start + size
        return start

    main = {tag: 0 if tag in POINTERS else value for tag, value in tags.items()}
    first = room(len(directory_bytes(main, None, 0)))
    for pointer in POINTERS:
        if pointer in tags:
            main[pointer] = room(len(nested_bytes(tags[pointer], pointer, 0, note, order)))
            pieces[main[pointer]] = nested_bytes(tags[pointer], pointer, main[pointer], note, order)
    pieces[first] = directory_bytes(main, None, first, order)
    block = _header(order, first)
    for offset, piece in sorted(pieces.items()):
        block = block.ljust(offset, b"\0") + piece
    return PREFIX + block


def _header(order: ByteOrder, first: int) -> bytes:
    return (b"II" if order == "<" else b"MM") + struct.pack(order + "HI", 42, first)
