"""What the formats that Pillow decodes have in common.

Codecs build Pillow's class for their format directly. `Image.open` would apply Pillow's own limit on pixels, which
is below ours and can only be changed for the whole process.
"""

from typing import Any

import numpy as np
from PIL import Image

from ..budget import Budget
from ..colour import rgb_from_cmyk
from ..formats import Format
from ..metadata import Metadata, Source, gathered, parsed_exif
from ..pixels import Pixels, check_size


def source_of(picture: Image.Image, kind: Format, budget: Budget, **found: Any) -> Source:
    """`found` are further arguments for `gathered`."""
    check_size(picture.height, picture.width)
    info = picture.info
    budget.spend(sum(len(info.get(name) or b"") for name in ("exif", "icc_profile", "xmp", "comment")))
    metadata = gathered(
        lambda: parsed_exif(info.get("exif"), budget),
        (picture.height, picture.width),
        budget,
        profile=info.get("icc_profile"),
        dpi=info.get("dpi"),
        packet=info.get("xmp"),
        **found,
    )
    return Source(kind, metadata, lambda: pixels_of(picture), channels=1 if picture.mode in ("1", "L") else 3)


def pixels_of(picture: Image.Image, profile: bytes | None = None) -> Pixels:
    if picture.mode == "CMYK":
        return rgb_from_cmyk(np.asarray(picture), profile)
    mode = ("L" if picture.mode in ("1", "L", "LA") else "RGB") + ("A" if picture.has_transparency_data else "")
    return np.asarray(picture if picture.mode == mode else picture.convert(mode))


def save_options(metadata: Metadata) -> dict[str, Any]:
    options = {"icc_profile": metadata.profile, "dpi": metadata.dpi, "exif": metadata.exif(), "xmp": metadata.xmp}
    return {name: value for name, value in options.items() if value}
