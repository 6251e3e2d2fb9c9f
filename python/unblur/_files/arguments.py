"""Files and Pillow's images as arguments of the main functions."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from PIL import Image

from .._pictures import any_picture
from .._result import Result
from .codecs.pillow import pixels_of
from .colour import rgb_from_lab
from .disk import PathLike, as_path
from .formats import FITS, RAW, Format
from .measurements import NEEDS_KERNEL
from .photos import opened, upright_pixels
from .pixels import Pixels, full_scale


def shown_by(picture: Image.Image) -> Pixels:
    """The pixels that it shows, the way up that Pillow has them."""
    if picture.mode == "LAB":
        stored = np.asarray(picture)
        return rgb_from_lab(
            np.dstack([stored[..., 0] / 2.55, stored[..., 1:].view(np.int8)]).astype(np.float32), stored
        )
    if picture.mode.startswith(("I", "F")):
        return np.asarray(picture)
    return pixels_of(picture.convert("LA") if picture.mode == "La" else picture, picture.info.get("icc_profile"))


def options_for(kind: Format, image: Pixels, given: Mapping[str, Any]) -> dict[str, Any]:
    """With what the format says of the pixels, where `given` leaves that open."""
    options = dict(given)
    if kind is RAW:
        options.setdefault("gamma", "srgb")
        options.setdefault("white_level", full_scale(image))  # however dark it is
    if kind is FITS and not (is_defined := np.isfinite(image)).all():
        mask = options.get("mask")
        options["mask"] = is_defined if mask is None else mask & is_defined if np.shape(mask) == image.shape else mask
    return options


def still_undefined(kind: Format, image: Pixels, result: Result) -> Result:
    """In FITS, NaN says that nothing was measured there, and a guess must not pass for a measurement."""
    if kind is not FITS:
        return result
    return dataclasses.replace(result, image=np.where(np.isfinite(image), result.image, image))


def called_on_file(function: Callable[..., Any], path: PathLike, options: dict[str, Any]) -> Any:
    file = as_path(path, "image")
    with opened(file, refusal=None if "kernel" in options else NEEDS_KERNEL) as source:
        image = None if source.stack else upright_pixels(source)
    for remark in source.remarks:
        warnings.warn(f"{file}: {remark}", stacklevel=4)
    if image is None:
        from .stacks import StackRestoration

        return StackRestoration(file, source, options.pop("kernel"), options).whole()
    answer = any_picture(function)(image, **options_for(source.format, image, options))
    return still_undefined(source.format, image, answer) if isinstance(answer, Result) else answer
