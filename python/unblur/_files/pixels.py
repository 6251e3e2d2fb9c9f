"""Conversions between what decoders give, what the package works on, and what a format can hold."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._kernel import real_array
from .._limits import MAX_PIXELS
from .disk import Unusable
from .formats import FITS, TIFF, Format

Pixels = NDArray[Any]

# A restored float image overshoots white at edges and lamps. One with this share of its values above twice white
# is on another scale, and would be written as a white sheet.
OFF_SCALE_SHARE = 0.1
ENDS_EARLY = "the file is damaged or truncated (it ends before its pixels do)"


def check_size(rows: int, columns: int, channels: int = 1) -> None:
    if not rows or not columns:
        raise Unusable(f"the file is damaged or truncated (it claims {columns}×{rows} pixels)")
    if rows * columns > MAX_PIXELS:
        raise Unusable(
            f"{columns}×{rows} pixels is {rows * columns / 1e6:.0f} megapixels; the limit is {MAX_PIXELS // 10**6}"
        )
    if rows * columns * channels > 5 * MAX_PIXELS:  # as in the largest CMYK picture with alpha
        raise Unusable(f"{channels} channels of {columns}×{rows} pixels are too many; save it as grey or RGB")


def check_single(count: int, unit: str) -> None:
    if count > 1:
        raise Unusable(f"it holds {count} {unit}, and only single pictures are supported; save each as its own file")


def checked_image(image: ArrayLike) -> Pixels:
    """`image` as (rows, columns) or (rows, columns, 2 to 4), in the machine's byte order."""
    array = real_array(image, "image")
    if array.dtype.kind not in "iu" and array.dtype.name not in ("float32", "float64"):
        raise TypeError(f"image must be integers, float32 or float64, not {array.dtype}")
    if array.size == 0 or not (array.ndim == 2 or (array.ndim == 3 and array.shape[2] <= 4)):
        raise ValueError(f"image must have the shape (rows, columns) or (rows, columns, 1 to 4), not {array.shape}")
    array = array.astype(array.dtype.name, copy=False)
    return array[..., 0] if array.shape[2:] == (1,) else array


def full_scale(image: Pixels) -> float:
    return 1.0 if image.dtype.kind == "f" else float(np.iinfo(image.dtype).max)


def is_wide(image: Pixels) -> bool:
    """Whether it holds signed or wide integers, which are measurements with no white."""
    return image.dtype.kind in "iu" and image.dtype.name not in ("uint8", "uint16")


def has_alpha(image: Pixels) -> bool:
    return image.shape[2:] in ((2,), (4,))


def is_colour(image: Pixels) -> bool:
    return image.shape[2:] in ((3,), (4,))


def without_alpha(image: Pixels) -> Pixels:
    if not has_alpha(image):
        return image
    return image[..., :3] if is_colour(image) else image[..., 0]


def as_colour(image: Pixels) -> Pixels:
    """Grey repeated as red, green and blue. Alpha stays."""
    return image if is_colour(image) else np.atleast_3d(image)[..., [0, 0, 0, 1] if has_alpha(image) else [0, 0, 0]]


def quantised(image: Pixels, white: float | Pixels, dtype: type[np.unsignedinteger[Any]]) -> Pixels:
    """0 to `white` spread over the range of `dtype`, rounded and clipped."""
    scaled = np.clip(image, 0, white).astype(np.float32)
    scaled *= np.iinfo(dtype).max / white
    result: Pixels = np.rint(scaled, out=scaled).astype(dtype)
    return result


def unmultiplied(colour: Pixels, alpha: Pixels) -> Pixels:
    straight: Pixels = colour / np.where(alpha > 0, alpha, 1).astype(np.float32)
    return straight if colour.dtype.kind == "f" else quantised(straight, 1, colour.dtype.type)


def srgb_encoded(linear: Pixels) -> Pixels:
    """The sRGB curve (IEC 61966-2-1), for values from 0 to 1."""
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def check_fits(image: Pixels, kind: Format, white: float | None = None) -> None:
    """Raise if the format would lose more of the image than depth."""
    if is_wide(image) and kind not in (TIFF, FITS):
        raise TypeError(f"{kind.name} cannot hold {image.dtype}; write a .tif, or convert it to uint8 or uint16")
    if max(image.shape[:2]) > kind.longest_side:
        raise Unusable(f"{kind.name} holds at most {kind.longest_side} pixels a side; write a .tif")
    if has_alpha(image) and not kind.alpha and (image[..., -1] < full_scale(image)).any():
        raise Unusable(f"{kind.name} cannot hold the image's transparency; write a .png or .tif")
    if is_colour(image) and not kind.colour:
        raise Unusable(f"{kind.name} cannot hold the image's colours; write a .ppm or .png")
    if image.dtype.kind == "f" and kind not in (TIFF, FITS):
        if not np.isfinite(image).all():
            raise Unusable(f"{kind.name} cannot hold the image's NaN or infinite values; write a .tif")
        if kind.bits <= 16 and (without_alpha(image) > 2 * (white or 1)).mean() > OFF_SCALE_SHARE:
            raise Unusable(
                f"floats are written to {kind.name} with white at {white or 1:g}, but the image reaches "
                f"{image.max():g}; divide it by its white level, or write a .tif"
            )


def fitted(image: Pixels, kind: Format, white: float | None = None) -> Pixels:
    """The image at the greatest depth, up to its own, that the format holds.

    Values that the format holds are kept as they are. Where they must be scaled, `white` becomes the format's white.
    """
    check_fits(image, kind, white)
    if not kind.alpha:
        image = without_alpha(image)
    if not kind.grey:
        image = as_colour(image)
    if 8 * image.itemsize > kind.bits:
        whites = np.full(image.shape[2:] or 1, white or full_scale(image), np.float32)
        if has_alpha(image):
            whites[-1] = full_scale(image)
        if kind.bits > 16:
            image = (image / whites).astype(np.float32)
        else:
            image = quantised(image, whites, np.uint16 if kind.bits > 8 else np.uint8)
    return np.ascontiguousarray(image)


def rescaled(image: Pixels, white: int) -> Pixels:
    """Integers from 0 to `white`, spread over the smallest usual depth that holds them."""
    dtype = np.uint8 if white <= 255 else np.uint16
    return image.astype(dtype, copy=False) if white == np.iinfo(dtype).max else quantised(image, white, dtype)


def full_range(image: Pixels) -> Pixels:
    """Video's narrow range, with black at 16 and white at 235 of 256, spread over all the values. Alpha stays."""
    step, result = 256 ** (image.itemsize - 1), image.copy()
    without_alpha(result)[...] = quantised(without_alpha(image) - np.float32(16 * step), 219 * step, image.dtype.type)
    return result


def srgb_decoded(curved: Pixels) -> Pixels:
    return np.where(curved <= 0.04045, curved / 12.92, ((curved + 0.055) / 1.055) ** 2.4)


def displayed(image: Pixels, orientation: int) -> Pixels:
    """Stored pixels turned as an EXIF orientation, 1 to 8, says."""
    if orientation >= 5:
        image = image.swapaxes(0, 1)
    down = -1 if orientation in (3, 4, 7, 8) else 1
    across = -1 if orientation in (2, 3, 6, 7) else 1
    return np.require(image[::down, ::across], requirements=["C", "W"])
