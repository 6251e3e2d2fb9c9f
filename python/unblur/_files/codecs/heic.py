"""HEIC, through libheif."""

import dataclasses
from typing import BinaryIO

import numpy as np

from ..formats import HEIC
from ..metadata import Metadata, Source, gathered, parsed_exif
from ..pixels import Pixels, check_single, check_size, has_alpha, is_colour
from .extras import imported
from .pillow import save_options

# On libheif's scale this is close to lossless, like JPEG at 95.
QUALITY = 90

pillow_heif = imported("pillow_heif", extra="heic", purpose="HEIC")


def open_photo(stream: BinaryIO) -> Source:
    file = pillow_heif.open_heif(stream, convert_hdr_to_8bit=False)
    check_single(len(file), "pictures")
    check_size(file.size[1], file.size[0])
    info = file.info
    metadata = gathered(
        lambda: parsed_exif(info.get("exif")),
        profile=info.get("icc_profile"),
        xmp=info.get("xmp"),
        native={HEIC.name: info.get("nclx_profile")},
    )
    # The container states the orientation and libheif applies it. The EXIF tag only repeats it.
    return Source(HEIC, dataclasses.replace(metadata, orientation=1), lambda: np.array(file))


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata) -> None:
    mode = ("RGB" if is_colour(image) else "L") + ("A" if has_alpha(image) else "")
    if image.dtype == np.uint16:
        mode += ";16"
    options = save_options(metadata)
    if colours := metadata.native.get(HEIC.name):
        options |= {name: colours[name] for name in ("color_primaries", "transfer_characteristics")}
    picture = pillow_heif.from_bytes(mode, image.shape[1::-1], image.tobytes())
    picture.save(stream, quality=QUALITY, **options)
