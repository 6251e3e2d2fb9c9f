"""JPEG, including progressive, CMYK and multi-picture files."""

import warnings
from typing import BinaryIO

from PIL import Image, JpegImagePlugin

from ..formats import JPEG
from ..metadata import Metadata, Source
from ..pixels import Pixels, check_single
from .pillow import save_options, source_of

# Restoring brings back the fine detail that JPEG drops first. Above 95 files grow fast for little.
QUALITY = 95
SEGMENT_BYTES = 65_500
PICTURE_LIST_TAG = 0xB002


def open_photo(stream: BinaryIO) -> Source:
    picture = JpegImagePlugin.jpeg_factory(stream)
    # Phones append previews, depth maps and gain maps to the photo. Only stereo and panorama frames are its equals.
    entries = getattr(picture, "mpinfo", {}).get(PICTURE_LIST_TAG, [])
    others = sum(entry["Attribute"]["MPType"].startswith("Multi-Frame") for entry in entries[1:])
    check_single(1 + others, "views (stereo or panorama)")
    return source_of(picture, JPEG)


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata) -> None:
    options = save_options(metadata)
    for name in ("exif", "xmp"):
        if len(options.get(name, b"")) > SEGMENT_BYTES:
            warnings.warn(f"the {name.upper()} metadata is too large for JPEG and is left out", stacklevel=4)
            del options[name]
    Image.fromarray(image).save(stream, "JPEG", quality=QUALITY, subsampling="4:4:4", **options)
