"""Kernels for the usual known blurs, to pass to `deconvolve`.

Each sums to one and has odd sides, with its centre of mass in the middle. Lengths are in pixels, and angles in
degrees anticlockwise as the picture is displayed.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ._checks import integer, items, number
from ._kernel import KernelField
from ._limits import MAX_GRID, MAX_KERNEL, MAX_PIXELS
from ._paths import box_around, exposure, instants, turn

__all__ = ["disk", "gaussian", "line", "roll"]

_MIN_SIZE = 0.001
_MAX_REACH = MAX_KERNEL // 2
_SAMPLES_PER_PIXEL = 16
_GAUSSIAN_REACH = 4  # standard deviations; the light beyond is about 0.01%
# How far the ends of neighbouring arcs in a roll may lie apart, in pixels. Less is more exact, and slower to undo.
_NODE_MISMATCH = 0.5


def line(length: float, angle: float = 0.0) -> NDArray[np.float64]:
    """Steady motion over `length` pixels, at `angle` from the horizontal.

    Examples:
        >>> line(2).round(2).tolist()
        [[0.25, 0.5, 0.25]]
        >>> line(10, 90).shape
        (11, 1)
    """
    length = number(length, "length", _MIN_SIZE, 2 * _MAX_REACH)
    points = length * instants(_SAMPLES_PER_PIXEL * math.ceil(length)) * turn(number(angle, "angle", -360, 360))
    return exposure(points, box_around(points))


def disk(radius: float) -> NDArray[np.float64]:
    """Defocus through a round aperture. Each tap is the area of its pixel that the disk covers.

    Examples:
        >>> disk(2.5).shape
        (5, 5)
    """
    radius = max(number(radius, "radius", _MIN_SIZE, _MAX_REACH), 0.5)  # any smaller disk also lies within one pixel
    reach = math.ceil(radius - 0.5)
    edges = np.clip((np.arange(-reach, reach + 2) - 0.5) / radius, -1, 1)
    x, y = np.abs(edges), np.abs(edges)[:, None]
    # The area of the unit disk between the axes and each pixel corner: a rectangle, then a strip under the arc.
    flat = np.minimum(x, np.sqrt(1 - y**2))
    area = (flat * y + _under_arc(x) - _under_arc(flat)) * np.outer(np.sign(edges), np.sign(edges))
    taps: NDArray[np.float64] = np.diff(np.diff(area, axis=0), axis=1)
    taps[taps < 1e-14] = 0  # rounding error outside the disk
    taps /= taps.sum()
    return taps


def gaussian(sigma: float) -> NDArray[np.float64]:
    """A Gaussian of standard deviation `sigma`, sampled at the pixels' centres: general softness.

    Examples:
        >>> gaussian(1.5).shape
        (13, 13)
    """
    sigma = number(sigma, "sigma", _MIN_SIZE, _MAX_REACH / _GAUSSIAN_REACH)
    reach = round(_GAUSSIAN_REACH * sigma)
    profile = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    profile /= profile.sum()
    return np.outer(profile, profile)


def roll(shape: tuple[int, ...], angle: float, *, center: tuple[float, float] | None = None) -> KernelField:
    """A steady turn through `angle` about the lens's axis, for a photo of this `shape`.

    `center` is the (row, column) that stays still. It is the middle of the photo by default, and may lie outside it.
    The sharp picture is the one halfway through the turn.

    Examples:
        >>> roll((200, 300), 2.0)
        <KernelField: 8×12 kernels of 7×5 pixels>
    """
    if not isinstance(shape, tuple | list) or len(shape) not in (2, 3):
        raise ValueError(f"shape must be the photo's (rows, columns) or (rows, columns, channels), not {shape!r}")
    sides = [integer(side, "each side of shape", 1, MAX_PIXELS) for side in shape[:2]]
    angle = number(angle, "angle", -180, 180)
    if center is None:
        center = (sides[0] - 1) / 2, (sides[1] - 1) / 2
    still = [number(place, "center", -MAX_PIXELS, MAX_PIXELS) for place in items(center, "center", "(row, column)", 2)]

    sweep = abs(math.radians(angle))
    down, across = (
        np.linspace(0, side - 1, min(math.ceil((side - 1) * sweep / 2 / _NODE_MISMATCH) + 1, MAX_GRID)) - middle
        for side, middle in zip(sides, still, strict=True)
    )
    nodes = across + 1j * down[:, None]
    longest = float(np.abs(nodes).max()) * sweep
    if longest > 2 * _MAX_REACH:
        raise ValueError(f"an angle of {angle:g}° blurs this photo by {longest:.0f} pixels; the limit is {MAX_KERNEL}")
    # A node shows in turn each point of the scene on its arc; a convolution kernel is that arc reflected.
    arcs = nodes[..., None] * (1 - turn(angle * instants(_SAMPLES_PER_PIXEL * math.ceil(longest + 1))))
    box = box_around(arcs)
    return KernelField([[exposure(arc, box) for arc in row] for row in arcs])


def _under_arc(x: NDArray[np.float64]) -> NDArray[np.float64]:
    """The integral of sqrt(1 - t²) from 0 to x."""
    area: NDArray[np.float64] = (x * np.sqrt(1 - x**2) + np.arcsin(x)) / 2
    return area
