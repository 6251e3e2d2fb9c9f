"""What the formats that Pillow decodes have in common.

Codecs build Pillow's class for their format directly. `Image.open` would apply Pillow's own limit on pixels, which
is below ours and can only be changed for the whole process.
"""

from typing import Any

import numpy as np
from PIL import Image

from ..colour import profile_after_cmyk, rgb_from_cmyk
from ..formats import Format
from ..metadata import Metadata, Source, gathered
from ..pixels import Pixels, check_size


def source_of(picture: Image.Image, kind: Format, **found: Any) -> Source:
    """`found` are the arguments for `gathered` that the codec knows better than Pillow."""
    check_size(picture.height, picture.width)
    if kind.name == "PNG":
        picture.load()  # its metadata may follow its pixels
    info = picture.info
    known: dict[str, Any] = {
        "profile": profile_after_cmyk(info.get("icc_profile")),
        "dpi": info.get("dpi"),
        "xmp": info.get("xmp"),
    }
    metadata = gathered(picture.getexif, (picture.height, picture.width), **(known | found))
    return Source(kind, metadata, lambda: pixels_of(picture))


def pixels_of(picture: Image.Image) -> Pixels:
    if picture.mode == "CMYK":
        return rgb_from_cmyk(np.asarray(picture), picture.info.get("icc_profile"))
    mode = ("L" if picture.mode in ("1", "L", "LA") else "RGB") + ("A" if picture.has_transparency_data else "")
    return np.asarray(picture if picture.mode == mode else picture.convert(mode))


def save_options(metadata: Metadata) -> dict[str, Any]:
    options = {"icc_profile": metadata.profile, "dpi": metadata.dpi, "exif": metadata.exif(), "xmp": metadata.xmp}
    return {name: value for name, value in options.items() if value}
