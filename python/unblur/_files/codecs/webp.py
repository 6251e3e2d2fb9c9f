"""WebP. Its lossy mode always halves the resolution of colour, so it is used only on request or for a lossy photo."""

import struct
from typing import Any, BinaryIO

from PIL import Image, WebPImagePlugin

from ..budget import Budget
from ..disk import Unusable
from ..formats import WEBP
from ..metadata import CREDENTIALS, Metadata, Source
from ..pixels import Pixels, check_single
from ..unknown import named, trailer
from .pillow import save_options, source_of

KNOWN = (b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ANIM", b"ANMF", b"ICCP", b"EXIF", b"XMP ", b"C2PA", b"JUNK")


def open_photo(stream: BinaryIO) -> Source:
    try:
        picture = WebPImagePlugin.WebPImageFile(stream)
    except Image.DecompressionBombError:  # for WebP alone, Pillow applies its own limit however the file is opened
        limit = 2 * (Image.MAX_IMAGE_PIXELS or 0) / 1e6
        raise Unusable(f"the limit for WebP is {limit:.0f} megapixels; convert it to PNG or TIFF") from None
    check_single(picture.n_frames, "frames of an animation")
    budget = Budget()
    lengths = _chunk_lengths(stream, budget)
    size = lengths.get(b"VP8 ", 0) * (WEBP.lossy.efficiency if WEBP.lossy else 1)
    lost = (CREDENTIALS,) * (b"C2PA" in lengths) + named("chunk", (name for name in lengths if name not in KNOWN))
    lost += trailer(stream.read())
    return source_of(picture, WEBP, budget, jpeg_bytes=size / (picture.width * picture.height) or None, lost=lost)


def _chunk_lengths(stream: BinaryIO, budget: Budget) -> dict[bytes, int]:
    """The stream is left after the last."""
    lengths: dict[bytes, int] = {}
    stream.seek(4)
    end = 8 + int.from_bytes(stream.read(8)[:4], "little")
    while stream.tell() < end and len(start := stream.read(8)) == 8:
        budget.spend()
        name, length = struct.unpack("<4sI", start)
        lengths.setdefault(name, length)
        stream.seek(length + length % 2, 1)
    return lengths


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata, quality: int | None) -> None:
    mode: dict[str, Any] = {"quality": quality} if quality else {"lossless": True, "exact": True, "method": 2}
    Image.fromarray(image).save(stream, "WEBP", **mode, **save_options(metadata))
