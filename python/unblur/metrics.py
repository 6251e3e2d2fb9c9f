"""Measure a restored image against the truth.

Blind deblurring cannot know where the sharp picture lay: moving the kernel one way and the picture the other
explains the photo just as well. So both measures first align the images, to a quarter of a pixel, as Levin, Weiss,
Durand and Freeman (2009) do. Images are uint8, uint16, or floats with white at 1. All channels count alike, and
nothing is clipped.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import integer
from ._convolve import convolve_valid
from ._limits import MAX_PIXELS
from ._unit_image import unit_image

__all__ = ["aligned_psnr", "error_ratio"]

_BORDER = 15
_MAX_SHIFT = 10


def aligned_psnr(image: ArrayLike, truth: ArrayLike, *, border: int = _BORDER, max_shift: int = _MAX_SHIFT) -> float:
    """The peak signal-to-noise ratio in dB, at the best shift of up to `max_shift` pixels along each axis.

    `border` pixels on each side are left out. With both at 0 this is the plain PSNR. A perfect match gives infinity.

    Examples:
        >>> truth = np.random.default_rng(0).random((64, 64))
        >>> round(aligned_psnr(np.roll(truth, 3, axis=1) + 0.01, truth), 2)
        40.0
    """
    error = _aligned_error(image, "image", truth, border, max_shift)
    return -10 * math.log10(error) if error else math.inf


def error_ratio(
    image: ArrayLike, reference: ArrayLike, truth: ArrayLike, *, border: int = _BORDER, max_shift: int = _MAX_SHIFT
) -> float:
    """The squared error of `image`, restored with an estimated kernel, over that of `reference`, with the true one.

    This judges the kernel apart from how hard the photo is. 1 is as good as the true kernel, and results above about
    3 look wrong. Each image is aligned as in `aligned_psnr`.

    Examples:
        >>> truth = np.random.default_rng(0).random((64, 64))
        >>> round(error_ratio(truth + 0.02, truth + 0.01, truth), 2)
        4.0
    """
    floor = _aligned_error(reference, "reference", truth, border, max_shift)
    if not floor:
        raise ValueError("reference equals truth, so there is no ratio: pass the photo restored with the true kernel")
    return _aligned_error(image, "image", truth, border, max_shift) / floor


def _aligned_error(image: ArrayLike, name: str, truth: ArrayLike, border: int, max_shift: int) -> float:
    """The least mean squared error over the shifts."""
    ours, theirs = unit_image(image, name), unit_image(truth, "truth")
    if ours.shape != theirs.shape:
        raise ValueError(f"{name} has the shape {ours.shape}, but truth has {theirs.shape}")
    border, max_shift = integer(border, "border", 0, MAX_PIXELS), integer(max_shift, "max_shift", 0, MAX_PIXELS)
    height, width = ours.shape[:2]
    if min(height, width) <= 2 * border:
        raise ValueError(f"a border of {border} leaves nothing of a {height}×{width} image: pass a smaller border")
    if max_shift > border:
        raise ValueError(f"a max_shift of {max_shift} reaches outside the image: pass a border at least as large")

    margin = border - max_shift
    target = np.atleast_3d(theirs)[border : height - border, border : width - border]
    window = np.atleast_3d(ours)[margin : height - margin, margin : width - margin]
    # |window - target|² at every whole shift, less the constant |target|².
    costs = convolve_valid(window**2, np.ones(target.shape[:2])) - 2 * convolve_valid(window, target[::-1, ::-1])
    tops, lefts = (
        np.unique(np.clip(best + np.linspace(-1, 1, 9), 0, 2 * max_shift))
        for best in np.unravel_index(costs.sum(axis=2).argmin(), costs.shape[:2])
    )
    bands = (_rows_from(window, top, target.shape[0]).swapaxes(0, 1) for top in tops)
    return min(
        float(np.mean((_rows_from(band, left, target.shape[1]).swapaxes(0, 1) - target) ** 2))
        for band in bands
        for left in lefts
    )


def _rows_from(image: NDArray[np.float64], start: float, count: int) -> NDArray[np.float64]:
    """`count` rows from a fractional `start`, interpolated linearly."""
    first, last = math.floor(start), math.ceil(start)
    return (1 - (start - first)) * image[first : first + count] + (start - first) * image[last : last + count]
