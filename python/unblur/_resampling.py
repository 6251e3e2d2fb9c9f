"""A blur for a part of its photo, or for a smaller copy."""

import math

import numpy as np
from numpy.typing import NDArray

from ._kernel import Kernel, KernelField, kernel_extent
from ._limits import MAX_GRID


def part_of_field(field: KernelField, spans: list[NDArray[np.float64]]) -> KernelField:
    """The field between two fractions of the frame on each axis. Its nodes miss the old ones, so it has more."""
    places = []
    for nodes, (first, last) in zip(field.kernels.shape[:2], spans, strict=True):
        cells = (nodes - 1) * (last - first)
        count = nodes if last - first == 1 or nodes <= 2 else min(math.ceil(3 * cells) + 1, MAX_GRID)
        places.append(np.linspace(first, last, count))
    return KernelField([[field.at(down, across) for across in places[1]] for down in places[0]])


def shrunk(kernel: Kernel, scales: tuple[float, float]) -> Kernel:
    """For a copy whose rows and columns are scaled by these factors."""
    down, across = (_shrinking(side, scale) for side, scale in zip(kernel_extent(kernel), scales, strict=True))
    if isinstance(kernel, KernelField):
        return KernelField(down @ kernel.kernels @ across.T)
    small: NDArray[np.float64] = np.einsum("yi,ij...,xj->yx...", down, kernel, across, optimize=True)
    return small


def _shrinking(side: int, scale: float) -> NDArray[np.float64]:
    """The matrix that shares each tap between the two nearest of a coarser grid, which keeps the centre of mass."""
    places = (np.arange(side) - side // 2) * scale
    reach = int(np.ceil(np.abs(places).max()))
    shares: NDArray[np.float64] = np.maximum(1 - np.abs(np.arange(-reach, reach + 1)[:, None] - places), 0)
    return shares
