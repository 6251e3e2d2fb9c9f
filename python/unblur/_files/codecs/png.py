"""PNG, through libpng. Pillow would cut 16-bit colour to 8 bits, and read missing rows as black, without a word."""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs

from ..budget import Budget
from ..colour import DAMAGED_PROFILE
from ..colour_spaces import CHROMATICITIES, ColourSpace, coded
from ..disk import Unusable
from ..exif import PREFIX
from ..formats import PNG
from ..metadata import CREDENTIALS, INCH, Metadata, Source, gathered, parsed_exif
from ..pixels import ENDS_EARLY, Pixels, check_single, check_size, full_range
from ..unknown import is_blank, named, trailer
from .png_text import Texts, text_chunks

SIGNATURE = b"\x89PNG\r\n\x1a\n"
HEADER_BYTES = 33
PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT")
COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
OTHER_CHUNKS = (b"iCCP", b"eXIf", b"pHYs", b"acTL", b"caBX")
# The end, and what describes only how and when these very pixels were stored.
PASSED_CHUNKS = (b"IEND", b"sBIT", b"hIST", b"sPLT", b"iDOT", b"fcTL", b"tIME")
CHANNELS = {0: 1, 4: 2, 6: 4}  # by the colour type; the others are RGB
# Deflate packs at most this many bytes into one.
BEST_RATIO = 1032


def open_photo(stream: BinaryIO) -> Source:
    budget, picture, texts, lost = Budget(), bytearray(SIGNATURE), Texts(), []
    found: dict[bytes, bytes] = {}
    data, end = stream.read(), len(SIGNATURE)
    for name, whole in _chunks(memoryview(data)):
        end += len(whole)
        if name in PIXEL_CHUNKS:
            picture += whole
            continue
        budget.spend()
        if name in (*COLOUR_CHUNKS, *TEXT_CHUNKS, *OTHER_CHUNKS):
            budget.spend(len(whole), 0)
            if zlib.crc32(whole[4:-4]) != int.from_bytes(whole[-4:]):
                lost.append(f"the damaged {name.decode()} chunk")
            elif name in TEXT_CHUNKS:
                texts.add(name, bytes(whole[8:-4]), budget)
            else:
                found.setdefault(name, bytes(whole[8:-4]))
        elif name not in PASSED_CHUNKS and not is_blank(bytes(whole[8:-4])):
            lost += named("chunk", [name])
    lost += trailer(data[end:])
    columns, rows, depth, kind = struct.unpack_from(">IIBB", picture, 16)
    check_size(rows, columns)
    if b"acTL" in found:
        check_single(int.from_bytes(found[b"acTL"][:4]), "frames of an animation")
    if rows * columns * depth > 8 * BEST_RATIO * len(picture):
        raise Unusable(ENDS_EARLY)

    profile = _profile(found[b"iCCP"], budget) if b"iCCP" in found else texts.blocks.get("icc")
    lost += [DAMAGED_PROFILE] * (b"iCCP" in found and not profile) + [CREDENTIALS] * (b"caBX" in found)
    colour_chunks = {name: body for name, body in found.items() if name in COLOUR_CHUNKS and len(body) <= 32}
    if is_narrow := colour_chunks.get(b"cICP", b"")[3:] == b"\0":
        colour_chunks[b"cICP"] = colour_chunks[b"cICP"][:3] + b"\1"
    metadata = gathered(
        lambda: parsed_exif(found.get(b"eXIf") or texts.blocks.get("exif"), budget),
        (rows, columns),
        budget,
        profile=profile,
        dpi=_dpi(found.get(b"pHYs", b"")),
        packet=texts.blocks.get("xmp"),
        colours=_colours(colour_chunks, has_profile=bool(profile)),
        native={PNG.name: colour_chunks},
        texts=tuple(texts.plain),
        resources=texts.resources,
        lost=(*lost, *texts.lost),
    )
    picture += _chunk(b"IEND", b"")

    def decode() -> Pixels:
        image = imagecodecs.png_decode(picture)
        return full_range(image) if is_narrow else image

    return Source(PNG, metadata, decode, channels=CHANNELS.get(kind, 3), sample_bytes=1 + (depth > 8))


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
        stream.write(_chunk(name, body))
    stream.write(encoded[HEADER_BYTES:])


def _chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))


def _chunks(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    """The name of each, and all its bytes. The last may be cut short."""
    start = len(SIGNATURE)
    while start + 8 <= len(data):
        length, name = struct.unpack_from(">I4s", data, start)
        if not name.isalpha():
            return
        yield name, data[start : start + length + 12]
        if name == b"IEND":
            return
        start += length + 12


def _profile(body: bytes, budget: Budget) -> bytes | None:
    try:
        return budget.inflated(body.partition(b"\0")[2][1:])  # after its name and the method
    except zlib.error:
        return None


def _dpi(body: bytes) -> tuple[float, float] | None:
    across, down, in_metres = struct.unpack(">IIB", body) if len(body) == 9 else (0, 0, 0)
    return (across * INCH, down * INCH) if in_metres else None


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
