"""WebP. Its lossy mode always halves the resolution of colour, so it is used only on request or for a lossy photo."""

import struct
from typing import Any, BinaryIO

from PIL import Image, WebPImagePlugin

from ..disk import Unusable
from ..formats import WEBP
from ..metadata import Metadata, Source
from ..pixels import Pixels, check_single
from .pillow import save_options, source_of


def open_photo(stream: BinaryIO) -> Source:
    try:
        picture = WebPImagePlugin.WebPImageFile(stream)
    except Image.DecompressionBombError:  # for WebP alone, Pillow applies its own limit however the file is opened
        limit = 2 * (Image.MAX_IMAGE_PIXELS or 0) / 1e6
        raise Unusable(f"the limit for WebP is {limit:.0f} megapixels; convert it to PNG or TIFF") from None
    check_single(picture.n_frames, "frames of an animation")
    size = _lossy_bytes(stream) * (WEBP.lossy.efficiency if WEBP.lossy else 1)
    return source_of(picture, WEBP, jpeg_bytes=size / (picture.width * picture.height) or None)


def _lossy_bytes(stream: BinaryIO) -> int:
    stream.seek(12)
    while len(start := stream.read(8)) == 8:
        name, length = struct.unpack("<4sI", start)
        if name == b"VP8 ":
            return int(length)
        stream.seek(length + length % 2, 1)
    return 0


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata, quality: int | None) -> None:
    mode: dict[str, Any] = {"quality": quality} if quality else {"lossless": True, "exact": True, "method": 2}
    Image.fromarray(image).save(stream, "WEBP", **mode, **save_options(metadata))
