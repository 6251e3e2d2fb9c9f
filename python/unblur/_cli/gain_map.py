"""A gain map was made from the shaken photo, and so has its blur. Left so, it would draw a glow beside every edge."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._api import deconvolve
from .._kernel import Kernel, KernelField, kernel_extent

if TYPE_CHECKING:
    from .._files.metadata import GainMap

# A gain map is too smooth for its noise to be measured. This covers 8 bits, compression and the kernel's resampling.
NOISE = 0.01


def restored_gain_map(gain_map: "GainMap", kernel: Kernel, size: tuple[int, ...], threads: int | None) -> "GainMap":
    """The gain map without the blur that was removed from its photo, which has `size`."""
    shape = gain_map.pixels.shape
    down, across = (_shrinking(side, shape[axis] / size[axis]) for axis, side in enumerate(kernel_extent(kernel)))
    if len(down) > shape[0] or len(across) > shape[1]:
        return gain_map
    small: Kernel
    if isinstance(kernel, KernelField):
        small = KernelField(down @ kernel.kernels @ across.T)
    else:
        small = down @ np.atleast_3d(kernel).mean(axis=2) @ across.T
    result = deconvolve(gain_map.pixels, small, noise=NOISE, saturation=False, quality="fast", threads=threads)
    return replace(gain_map, pixels=result.image)


def _shrinking(side: int, scale: float) -> NDArray[np.float64]:
    """The matrix that shares each tap between the two nearest of a coarser grid, which keeps the centre of mass."""
    places = (np.arange(side) - side // 2) * scale
    reach = int(np.ceil(np.abs(places).max()))
    shares: NDArray[np.float64] = np.maximum(1 - np.abs(np.arange(-reach, reach + 1)[:, None] - places), 0)
    return shares
