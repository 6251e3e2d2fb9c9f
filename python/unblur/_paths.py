"""Paths that light takes over the sensor, and the kernels that they leave.

A point is the complex number `column + 1j * row`, so that a roll is a product.
"""

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]

# Hand tremor has most of its power in its slowest cycles. More harmonics, or a slower decay, make more tangled paths.
_HARMONICS = 6
_DECAY = 1.5


def instants(count: int) -> NDArray[np.float64]:
    """The middles of `count` equal parts of an exposure that lasts from -1/2 to 1/2."""
    return (np.arange(count, dtype=np.float64) + 0.5) / count - 0.5


def turn(degrees: float | NDArray[np.float64]) -> Points:
    """The factor that turns a point anticlockwise as displayed, with the rows running down."""
    return np.asarray(np.exp(-1j * np.radians(degrees)))


def tremor(random: np.random.Generator, times: NDArray[np.float64]) -> NDArray[np.float64]:
    """A smooth random movement along one axis, with a mean of zero over `times`."""
    half_cycles = np.arange(1, _HARMONICS + 1)
    amplitudes = random.normal(size=_HARMONICS) / half_cycles**_DECAY
    phases = random.uniform(0, 2 * np.pi, _HARMONICS)
    places: NDArray[np.float64] = np.sin(np.pi * np.outer(times, half_cycles) + phases) @ amplitudes
    places -= places.mean()
    return places


def exposure(points: Points, shape: tuple[int, int]) -> NDArray[np.float64]:
    """The kernel left by light that rests equally long at each of `points`, given from the kernel's centre.

    Each point is shared bilinearly between four pixels, which keeps the centre of mass where it is.
    """
    rows, columns = (
        np.maximum(1 - np.abs(np.arange(side) - side // 2 - offsets[:, None]), 0)
        for side, offsets in zip(shape, (points.imag, points.real), strict=True)
    )
    kernel: NDArray[np.float64] = rows.T @ columns
    kernel /= kernel.sum()
    return kernel


def box_around(points: Points) -> tuple[int, int]:
    """The smallest odd shape whose kernel holds all of `points`."""
    rows, columns = (2 * int(np.ceil(np.abs(part).max().round(9))) + 1 for part in (points.imag, points.real))
    return rows, columns
