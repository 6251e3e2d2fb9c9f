"""What was marked in the page, as options for a search."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import kernels
from .._files.pixels import Pixels, full_scale, srgb_decoded, without_alpha
from .._limits import MAX_KERNEL
from .._paths import box_around, exposure
from .._psf import centred
from .areas import Area, Place, grown

# By tool: the name of its results, and how many points it takes.
TOOLS = {
    "harder": ("Longer search", range(1)),
    "region": ("Region", range(2, 3)),
    "lamp": ("Lamp", range(1, 2)),
    "streak": ("Streak", range(2, 2001)),
    "disk": ("Disk", range(2, 3)),
}
LEAST_REGION = 32
# A trail is sought within so many pixels of the click, or within this share of the photo's length if that is more.
TRAIL_REACH, TRAIL_SHARE = 60, 0.05
# Its brightest point is sought within this share of that reach, since a click is not exact.
AIM = 0.08
# Its body is what is brighter than this share of the way from the background to that point, in stored values.
TRAIL_LEVEL = 0.35


@dataclass(frozen=True)
class Gesture:
    tool: str
    points: NDArray[np.complex128]
    """Column + 1j * row, from the photo's top left corner."""

    @staticmethod
    def checked(tool: object, points: Any, size: tuple[int, int]) -> "Gesture":
        if not isinstance(tool, str) or tool not in TOOLS:
            raise ValueError(f"the tool must be one of {', '.join(TOOLS)}")
        checked = checked_points(points, TOOLS[tool][1], tool)
        return Gesture(tool, checked.real.clip(0, size[1]) + 1j * checked.imag.clip(0, size[0]))

    @property
    def source(self) -> str:
        return TOOLS[self.tool][0]

    @property
    def label(self) -> str:
        return "Searching" if self.tool in ("harder", "region") else f"Refining the {self.tool}"

    def options(self, image: Pixels, place: Place) -> tuple[NDArray[np.float64] | None, dict[str, Any]]:
        """The kernel that was marked, if one was, and the options of `assess` that change."""
        if self.tool == "harder":
            return None, {"quality": "best"}
        if self.tool == "region":
            if isinstance(place, Area):
                raise ValueError("The blur is sought in the painted part. Clear that to seek it elsewhere.")
            (top, bottom), (left, right) = (sorted(map(round, part)) for part in (self.points.imag, self.points.real))
            if min(bottom - top, right - left) < LEAST_REGION:
                raise ValueError(f"A region must be at least {LEAST_REGION} pixels a side.")
            return None, {"region": (top, left, bottom - top, right - left)}
        if max(np.ptp(self.points.real), np.ptp(self.points.imag)) > MAX_KERNEL / 2:
            raise ValueError(f"A {self.tool} can be at most {MAX_KERNEL // 2} pixels long. Zoom in, and mark one blur.")
        if self.tool == "lamp":
            kernel = _trail(image, self.points[0])
        elif (distance := np.abs(np.diff(self.points)).sum()) < 2:
            raise ValueError(f"Drag along the {self.tool}, from one end to the other.")
        else:
            kernel = kernels.disk(distance / 2) if self.tool == "disk" else _streak(self.points)
        if isinstance(place, Area) and np.greater(kernel.shape, place.box[2:]).any():
            raise ValueError(f"This {self.tool} is larger than the painted part. Paint over more.")
        return kernel, {"initial_kernel": kernel, "kernel_size": None}


def checked_points(points: Any, counts: range, name: str) -> NDArray[np.complex128]:
    pairs = np.array(points, np.float64).reshape(-1, 2)
    if len(pairs) not in counts or not np.isfinite(pairs).all():
        raise ValueError(f"these are not the points of a {name}")
    checked: NDArray[np.complex128] = pairs[:, 0] + 1j * pairs[:, 1]
    return checked


def _streak(points: NDArray[np.complex128]) -> NDArray[np.float64]:
    """At an even pace, whatever the hand's was."""
    covered = np.concatenate([[0], np.abs(np.diff(points)).cumsum()])
    path = np.interp(np.linspace(0, covered[-1], 2000), covered, points).astype(np.complex128)
    path -= path.mean()
    return exposure(path, box_around(path))


def _trail(image: Pixels, click: complex) -> NDArray[np.float64]:
    """The light of the bright piece at the click, less its background."""
    reach = min(max(TRAIL_REACH, round(TRAIL_SHARE * max(image.shape))), MAX_KERNEL // 4)
    row, column = (min(int(at), side - 1) for at, side in zip((click.imag, click.real), image.shape, strict=False))
    top, left = max(row - reach, 0), max(column - reach, 0)
    part = np.atleast_3d(without_alpha(image[top : row + reach + 1, left : column + reach + 1]))
    values = np.nan_to_num(part.mean(axis=2, dtype=np.float64) / full_scale(image)).clip(0)
    rows, columns = np.ogrid[: len(values), : values.shape[1]]
    is_near = np.hypot(rows - (row - top), columns - (column - left)) <= AIM * reach
    peak, ground = np.unravel_index(np.argmax(values * is_near), values.shape), np.median(values)
    is_lit = values > ground + TRAIL_LEVEL * (values[peak] - ground)
    body = (rows == peak[0]) & (columns == peak[1]) & is_lit
    while (wider := grown(body) & is_lit).sum() > body.sum():
        body = wider
    if values[peak] <= ground or body[[0, -1]].any() or body[:, [0, -1]].any():
        raise ValueError("No trail stands out there. Click a small bright one, on a dark ground of its own.")
    body = grown(body)
    light = srgb_decoded(values)
    return centred((light - np.median(light[grown(grown(body)) & ~body])).clip(0) * body)
