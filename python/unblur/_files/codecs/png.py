"""PNG. Pillow cuts 16-bit colour to 8 bits without a word, so libpng reads that depth and writes every one."""

import dataclasses
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs
from PIL import PngImagePlugin

from ..formats import PNG
from ..metadata import Metadata, Source
from ..pixels import Pixels, check_single
from .pillow import source_of

DEPTH_OFFSET = 24
HEADER_BYTES = 33
COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP")


def open_photo(stream: BinaryIO) -> Source:
    depth = stream.read(HEADER_BYTES)[DEPTH_OFFSET]
    colour_chunks = dict(_colour_chunks(stream))
    stream.seek(0)
    picture = PngImagePlugin.PngImageFile(stream)
    check_single(picture.n_frames, "frames of an animation")
    source = source_of(picture, PNG, {PNG.name: colour_chunks})
    if depth < 16:
        return source

    def decode() -> Pixels:
        stream.seek(0)
        return imagecodecs.png_decode(stream.read())

    return dataclasses.replace(source, decode=decode)


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata) -> None:
    chunks: dict[bytes, bytes] = dict(metadata.native.get(PNG.name, {}))
    if metadata.profile:
        chunks.pop(b"sRGB", None)
        chunks[b"iCCP"] = b"ICC profile\0\0" + zlib.compress(metadata.profile)
    if resolution := metadata.pixels_per_metre():
        chunks[b"pHYs"] = struct.pack(">IIB", *resolution, 1)
    if metadata.tags:
        chunks[b"eXIf"] = metadata.exif().removeprefix(b"Exif\0\0")
    if metadata.xmp:
        chunks[b"iTXt"] = b"XML:com.adobe.xmp\0\0\0\0\0" + metadata.xmp
    encoded = memoryview(imagecodecs.png_encode(image))
    stream.write(encoded[:HEADER_BYTES])
    for name, body in chunks.items():
        stream.write(struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body)))
    stream.write(encoded[HEADER_BYTES:])


def _colour_chunks(stream: BinaryIO) -> Iterator[tuple[bytes, bytes]]:
    """The chunks that say what the values mean. They stand between the header, where `stream` is, and the pixels."""
    while len(start := stream.read(8)) == 8 and start[4:] != b"IDAT":
        length, name = struct.unpack(">I4s", start)
        end = stream.tell() + length + 4
        if name in COLOUR_CHUNKS and length <= 32:
            yield name, stream.read(length)
        stream.seek(end)
