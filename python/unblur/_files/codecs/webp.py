"""WebP. It is written without loss, because its lossy mode always halves the resolution of colour."""

from typing import BinaryIO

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
    return source_of(picture, WEBP)


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata) -> None:
    Image.fromarray(image).save(stream, "WEBP", lossless=True, exact=True, method=2, **save_options(metadata))
