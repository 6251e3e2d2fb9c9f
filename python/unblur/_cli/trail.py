"""What `--kernel` names. A picture may be a lamp's trail cut out of a photo, on a background that is not black."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .. import kernels
from .._files import load_kernel
from .._files.formats import sniff
from .._files.kernels import SIGNATURE, SOFTWARE_TAG
from .._files.photos import opened, upright_pixels
from .._files.pixels import full_scale
from .._kernel import Kernel

# Values within this many standard deviations of the background are its noise.
NOISE_DEVIATIONS = 3
# A background that is not flat is removed only if it holds this share of the light. The rim of a Gaussian holds less.
HEAVY_SHARE = 0.3
SHAPES: dict[str, tuple[Callable[..., Kernel], str]] = {
    "line": (kernels.line, "LENGTH,ANGLE"),
    "disk": (kernels.disk, "RADIUS"),
    "gaussian": (kernels.gaussian, "SIGMA"),
}


def kernel_in(path: Path) -> Kernel:
    """The kernel in a file. Arrays, tables and the pictures that `save_kernel` writes are taken as they are.

    If there is no such file, the name may describe a kernel, as in `disk:4`."""
    name, colon, numbers = str(path).partition(":")
    if colon and name in SHAPES and not os.path.lexists(path):
        try:
            return SHAPES[name][0](*map(float, numbers.split(",")))
        except (TypeError, ValueError) as error:
            cause = f" ({error})" if isinstance(error, ValueError) and " must " in str(error) else ""
            raise ValueError(f"--kernel {path}: expected {name}:{SHAPES[name][1]}{cause}") from None
    kernel = load_kernel(path)
    if not isinstance(kernel, np.ndarray) or not _may_be_a_crop(path):
        return kernel
    trail = _without_background(np.atleast_3d(kernel).mean(axis=2))  # a lamp has a colour, but its path has none
    if trail is None:
        return kernel
    warnings.warn(f"{path}: the background around the trail was removed, and the trail centred", stacklevel=1)
    return centred(trail)


def _may_be_a_crop(path: Path) -> bool:
    """A picture of a kernel is signed, or scaled as programs scale one: with a single peak at white, and no noise."""
    with path.open("rb") as stream:
        if sniff(stream) is None:
            return False
    with opened(path) as source:
        image, is_signed = upright_pixels(source), source.metadata.tags.get(SOFTWARE_TAG) == SIGNATURE
    floor, upper = _border_levels(np.atleast_3d(image).mean(axis=2))
    return not is_signed and (upper > floor or bool(((image >= full_scale(image)).sum(axis=(0, 1)) != 1).any()))


def _border_levels(kernel: NDArray[np.float64]) -> tuple[float, float]:
    """The background's level, and one deviation above it, even if the noise is clipped at black."""
    border = np.concatenate([kernel[0], kernel[-1], kernel[1:-1, 0], kernel[1:-1, -1]])
    floor, upper = np.percentile(border, (50, 84))
    return float(floor), float(upper)


def _without_background(kernel: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """The background is measured along the border. None if there is none, or the kernel itself reaches that far."""
    if min(kernel.shape) < 5:
        return None
    floor, upper = _border_levels(kernel)
    threshold = floor + NOISE_DEVIATIONS * (upper - floor)
    flat = np.median(kernel) <= upper
    if not 0 < threshold < kernel.max() / 2 or not (flat or floor * kernel.size > HEAVY_SHARE * kernel.sum()):
        return None
    lit = kernel > threshold
    rows, columns = lit.shape
    padded = np.pad(lit, 1).astype(int)
    neighbours = sum(padded[down : down + rows, across : across + columns] for down, across in np.ndindex(3, 3)) - lit
    speck = (neighbours == 0) & (kernel - floor < 2 * (threshold - floor))
    trail = np.where(lit & ~speck, kernel - floor, 0)
    return trail if trail.any() else None


def centred(trail: NDArray[np.float64]) -> NDArray[np.float64]:
    """The smallest kernel around the centre of mass, so that the photo stays in place however the trail was cut."""
    places = np.argwhere(trail)
    weights = trail[trail != 0]
    offsets = places - np.rint(weights @ places / weights.sum()).astype(int)
    reach = np.abs(offsets).max(axis=0)
    kernel = np.zeros(2 * reach + 1)
    kernel[tuple((offsets + reach).T)] = weights / weights.sum()
    return kernel
