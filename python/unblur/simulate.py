"""Make blurred and noisy photos from sharp ones, to test an idea against a known truth.

Images are (rows, columns) or (rows, columns, channels): uint8, uint16, or floats with white at 1. Every result is
float64 with white at 1, and only `clip` limits its range. Beyond the frame, the scene is the image mirrored.

Examples:
    >>> sharp = np.eye(64)
    >>> photo = clip(add_gaussian_noise(blur(sharp, shake_kernel(15)), 0.01))
    >>> photo.shape
    (64, 64)
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import integer, number
from ._convolve import convolve_valid
from ._kernel import KernelField, checked_kernel, kernel_extent
from ._limits import MAX_KERNEL
from ._noise import Poisson
from ._paths import Points, exposure, instants, tremor, turn
from ._unit_image import unit_image

__all__ = ["add_gaussian_noise", "add_poisson_noise", "blur", "clip", "shake", "shake_kernel"]

_PATH_SAMPLES = 8192  # under a pixel apart in the largest kernel
_FRAME_STEP = 0.5  # pixels that the fastest point moves from frame to frame; more is quicker, and shows as ghosts


def shake_kernel(size: int, *, seed: int = 0) -> NDArray[np.float64]:
    """The (size, size) kernel of a random, smooth camera path. Its centre of mass is on its centre.

    Examples:
        >>> kernel = shake_kernel(21, seed=3)
        >>> kernel.shape, round(float(kernel.sum()), 9)
        ((21, 21), 1.0)
    """
    shifts, _ = _camera_path(size, 0.0, seed)
    return exposure(shifts, (size, size))


def blur(image: ArrayLike, kernel: ArrayLike | KernelField) -> NDArray[np.float64]:
    """Convolve with an (h, w) kernel, an (h, w, channels) kernel or a `KernelField`, as `deconvolve` assumes.

    Examples:
        >>> blur([[0.0, 0.0, 1.0, 0.0, 0.0]], [[1, 2, 5]]).round(3).tolist()[0][1:4]
        [0.125, 0.25, 0.625]
    """
    sharp, checked = unit_image(image), checked_kernel(kernel)
    planes = np.atleast_3d(sharp)
    if not isinstance(checked, KernelField) and np.atleast_3d(checked).shape[2] not in (1, planes.shape[2]):
        raise ValueError(f"kernel has {checked.shape[2]} channels, but image has {planes.shape[2]}")
    margins = [((side - 1) // 2, side // 2) for side in kernel_extent(checked)]
    return convolve_valid(np.pad(planes, [*margins, (0, 0)], "symmetric"), checked).reshape(sharp.shape)


def shake(image: ArrayLike, size: int, *, roll: float = 0.0, seed: int = 0) -> NDArray[np.float64]:
    """Average the frames that a camera sees as it shifts and rolls, so that the blur changes over the picture.

    The shift is the path of `shake_kernel(size, seed=seed)`. Meanwhile the picture turns about its middle, at a
    random pace, over a range of `roll` degrees. No kernel is used, so this is a fair test of `varying=True`.

    Examples:
        >>> shake(np.eye(32), 7, roll=1.5).shape
        (32, 32)
    """
    sharp = unit_image(image)
    shifts, angles = _camera_path(size, number(roll, "roll", -180, 180), seed)
    rows, columns = sharp.shape[:2]
    middle = complex(columns - 1, rows - 1) / 2
    pixels = np.arange(columns) + 1j * np.arange(rows)[:, None] - middle
    # A frame stands for a stretch of the path, and counts for as long as the camera took over that stretch.
    steps = np.abs(np.diff(shifts, prepend=shifts[0])) + abs(middle) * np.abs(np.radians(np.gradient(angles)))
    stretches = np.unique(np.cumsum(steps) // _FRAME_STEP, return_index=True)[1][1:]
    planes = np.atleast_3d(sharp)
    total = np.zeros_like(planes)
    for shift, angle in zip(np.split(shifts, stretches), np.split(angles, stretches), strict=True):
        total += len(shift) * _sample(planes, (pixels - shift.mean()) / turn(angle.mean()) + middle)
    return total.reshape(sharp.shape) / len(shifts)


def add_gaussian_noise(image: ArrayLike, sigma: float, *, seed: int = 0) -> NDArray[np.float64]:
    """Add white noise whose standard deviation is `sigma`, as a fraction of white."""
    clean = unit_image(image)
    return clean + _random(seed).normal(0, number(sigma, "sigma", 0, 1), clean.shape)


def add_poisson_noise(image: ArrayLike, peak: float, *, read_noise: float = 0.0, seed: int = 0) -> NDArray[np.float64]:
    """Count photons, `peak` of them at white, then add Gaussian `read_noise`, also in photons.

    This is the noise that `unblur.Poisson(peak, read_noise)` describes. Values below zero give no photons.
    """
    clean, noise, random = unit_image(image), Poisson(peak, read_noise), _random(seed)
    photons = random.poisson(np.maximum(clean, 0) * noise.peak)
    return (photons + random.normal(0, noise.read_noise, clean.shape)) / noise.peak


def clip(image: ArrayLike, *, white_level: float = 1.0) -> NDArray[np.float64]:
    """Limit the values to those that a sensor records, from zero to `white_level`.

    Examples:
        >>> clip([[-0.1, 0.5, 30.0]]).tolist()
        [[0.0, 0.5, 1.0]]
    """
    return np.clip(unit_image(image), 0, number(white_level, "white_level", 1e-6, 1e6))


def _random(seed: int) -> np.random.Generator:
    return np.random.default_rng(integer(seed, "seed", 0, 2**64 - 1))


def _camera_path(size: int, roll: float, seed: int) -> tuple[Points, NDArray[np.float64]]:
    """The shift and the angle at each instant: the shifts just fit a kernel of `size`, and the angles span `roll`."""
    reach = (integer(size, "size", 1, MAX_KERNEL) - 1) // 2
    random, times = _random(seed), instants(_PATH_SAMPLES)
    across, down, angles = (tremor(random, times) for _ in range(3))
    shifts = (across + 1j * down) * (reach / np.abs([across, down]).max())
    return shifts, angles * (roll / np.ptp(angles))


def _sample(planes: NDArray[np.float64], places: Points) -> NDArray[np.float64]:
    """Bilinear samples of the mirrored image."""
    top, bottom, down = _neighbours(places.imag, planes.shape[0])
    left, right, across = _neighbours(places.real, planes.shape[1])
    pixels, width = planes.reshape(-1, planes.shape[2]), planes.shape[1]
    upper, lower = (
        pixels.take(row * width + left, axis=0) * (1 - across) + pixels.take(row * width + right, axis=0) * across
        for row in (top, bottom)
    )
    samples: NDArray[np.float64] = upper * (1 - down) + lower * down
    return samples


def _neighbours(
    places: NDArray[np.float64], length: int
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
    """Along one side: the pixel before each place, the pixel after it, and the share of the latter."""
    before = np.floor(places).astype(np.intp)
    margin = math.ceil(np.abs(places - (length - 1) / 2).max())
    mirrored = np.pad(np.arange(length), margin + 1, "symmetric")[1:]
    return mirrored[before + margin], mirrored[before + margin + 1], (places - before)[..., None]
