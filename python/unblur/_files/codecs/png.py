"""PNG. Pillow cuts 16-bit colour to 8 bits without a word, so libpng reads that depth and writes every one."""

import dataclasses
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs
from PIL import PngImagePlugin

from ..colour_spaces import CHROMATICITIES, ColourSpace, coded
from ..exif import PREFIX
from ..formats import PNG
from ..metadata import Metadata, Source
from ..pixels import Pixels, check_single
from .pillow import source_of
from .png_text import Chunk, text_chunks, text_metadata

DEPTH_OFFSET = 24
HEADER_BYTES = 33
COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")


def open_photo(stream: BinaryIO) -> Source:
    depth = stream.read(HEADER_BYTES)[DEPTH_OFFSET]
    chunks = list(_chunks(stream))
    colour_chunks = {name: body for name, body in chunks if name in COLOUR_CHUNKS}
    stream.seek(0)
    picture = PngImagePlugin.PngImageFile(stream)
    check_single(picture.n_frames, "frames of an animation")
    source = source_of(
        picture,
        PNG,
        colours=_colours(colour_chunks, has_profile="icc_profile" in picture.info),
        native={PNG.name: colour_chunks},
        **text_metadata(chunk for chunk in chunks if chunk[0] in TEXT_CHUNKS),
    )
    if depth < 16:
        return source

    def decode() -> Pixels:
        stream.seek(0)
        return imagecodecs.png_decode(stream.read())

    return dataclasses.replace(source, decode=decode)


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata, quality: None) -> None:
    chunks: dict[bytes, bytes] = dict(metadata.native.get(PNG.name, {}))
    if not chunks and metadata.colours and (codes := metadata.colours.codes()):
        chunks[b"cICP"] = bytes([*codes, 0, 1])
    if metadata.profile:
        chunks.pop(b"sRGB", None)
        chunks[b"iCCP"] = b"ICC profile\0\0" + zlib.compress(metadata.profile)
    if resolution := metadata.pixels_per_metre():
        chunks[b"pHYs"] = struct.pack(">IIB", *resolution, 1)
    if metadata.tags or metadata.note:
        chunks[b"eXIf"] = metadata.exif().removeprefix(PREFIX)
    encoded = memoryview(imagecodecs.png_encode(image))
    stream.write(encoded[:HEADER_BYTES])
    for name, body in (*chunks.items(), *text_chunks(metadata)):
        stream.write(struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body)))
    stream.write(encoded[HEADER_BYTES:])


def _chunks(stream: BinaryIO) -> Iterator[Chunk]:
    """The chunks of colour and text, from where `stream` is."""
    while len(start := stream.read(8)) == 8 and start[4:] != b"IEND":
        length, name = struct.unpack(">I4s", start)
        end = stream.tell() + length + 4
        if name in TEXT_CHUNKS or (name in COLOUR_CHUNKS and length <= 32):
            yield name, stream.read(length)
        stream.seek(end)


def _colours(chunks: dict[bytes, bytes], *, has_profile: bool) -> ColourSpace | None:
    """In PNG's order of precedence: codes, a profile, the sRGB chunk, and last a gamma with chromaticities."""
    if len(codes := chunks.get(b"cICP", b"")) == 4:
        return coded(codes[0], codes[1])
    if has_profile or b"sRGB" in chunks:
        return None
    points = struct.unpack(">8I", chunks[b"cHRM"]) if len(chunks.get(b"cHRM", b"")) == 32 else (0,)
    gamma = 1e5 / (int.from_bytes(chunks.get(b"gAMA", b"")) or 45455)
    space = ColourSpace(
        tuple(value / 1e5 for value in points) if all(points) else CHROMATICITIES[1],
        gamma=None if abs(gamma - 2.2) < 0.05 else gamma,  # which is how programs say sRGB here
    )
    return None if space.codes() == ColourSpace().codes() else space
