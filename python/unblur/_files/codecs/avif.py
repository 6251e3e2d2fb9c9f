"""AVIF, through libavif, which leaves the cropping and turning to us."""

import struct
from typing import BinaryIO

import imagecodecs
import numpy as np

from .. import threads
from ..budget import Budget
from ..colour import describes
from ..disk import Unusable
from ..formats import AVIF
from ..metadata import Metadata, Source
from ..pixels import Pixels, as_colour, check_size, rescaled
from .heif import Item, parsed
from .heif_metadata import codes_for, describe, metadata_of

# From 0 to 10. Slower speeds take minutes over a photo, to save a few bytes in a hundred.
SPEED = 8
FULL_COLOUR_QUALITY = 80
LOSSLESS = 100


def open_photo(stream: BinaryIO) -> Source:
    data = stream.read()
    if data[8:12] == b"avis":
        raise Unusable("it holds an animation, and only single pictures are supported; save each frame as its own file")
    budget = Budget()
    file = parsed(data, budget)
    photo = file.items[file.primary]
    columns, rows = struct.unpack_from(">II", photo.stated(b"ispe") or b"", 4)
    check_size(rows, columns)
    down, across = _crop(photo, rows, columns)
    coded = file.items[photo.references.get(b"dimg", [file.primary])[0]]  # itself, or its first tile
    flags = (coded.stated(b"av1C") or b"")[2]
    bits, channels = 8 if not flags & 0x40 else 12 if flags & 0x20 else 10, 1 if flags & 0x10 else 3

    def decode() -> Pixels:
        return rescaled(imagecodecs.avif_decode(data, numthreads=threads.allowed())[down, across], 2**bits - 1)

    size = down.stop - down.start, across.stop - across.start
    check_size(max(size[0], 0), max(size[1], 0))
    return Source(AVIF, metadata_of(file, AVIF, size, budget), decode, channels=channels, sample_bytes=1 + (bits > 8))


def _crop(photo: Item, rows: int, columns: int) -> tuple[slice, slice]:
    """The clean aperture is four fractions: a width, a height, and how far its centre is from the picture's."""
    if not (aperture := photo.stated(b"clap")):
        return slice(0, rows), slice(0, columns)
    width, height, right, down = (above / below for above, below in struct.iter_unpack(">iI", aperture))
    top, left = max(round(down + (rows - height) / 2), 0), max(round(right + (columns - width) / 2), 0)
    return slice(top, min(top + round(height), rows)), slice(left, min(left + round(width), columns))


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata, quality: int | None) -> None:
    if quality and describes(metadata.profile, as_colour(image)):  # imagecodecs would write grey without loss
        image = np.ascontiguousarray(as_colour(image))
    bits = 8 if image.dtype == np.uint8 else 10 if quality else 12
    if bits > 8:
        image = np.rint(image * np.float32((2**bits - 1) / 65535)).astype(np.uint16)
    primaries, transfer = codes_for(metadata)
    data = imagecodecs.avif_encode(
        image,
        min(quality, LOSSLESS - 1) if quality else LOSSLESS,
        speed=SPEED,
        bitspersample=bits,
        pixelformat="yuv420" if quality and quality < FULL_COLOUR_QUALITY else "yuv444",
        primaries=primaries,
        transfer=transfer,
        numthreads=threads.allowed(),
    )
    file = parsed(bytes(data), Budget())
    describe(file, metadata)
    stream.write(file.serialised())
