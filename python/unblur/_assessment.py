"""What `assess` returns."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ._kernel import Kernel, middle_kernel
from ._recipe import Recipe
from ._result import Verdict

# A blur's length leaves out this share of its light at either end.
TAIL = 0.01
# A defocus is at least this share as wide as it is long, and its light covers this share of the ellipse around it.
LEAST_WIDTH, LEAST_COVER = 0.6, 0.6
LOCAL_KINDS: dict[str, Literal["subject", "depth"]] = {"shake": "subject", "defocus": "depth"}


@dataclass(frozen=True, eq=False, kw_only=True)
class Candidate:
    """A blur that may explain the photo. `deconvolve(photo, candidate)` removes it as `deblur` would."""

    kernel: Kernel = field(repr=False)
    """An array or a `KernelField`, for `deconvolve` or as `initial_kernel`."""
    kind: Literal["shake", "defocus", "subject", "depth"]
    """The last two stand for all the blurs that the local restorer removes. The kernel is then that of one place:
    a motion or a defocus."""
    gain: float
    """What removing it is predicted to gain in dB, less an allowance for the risk of a loss."""
    _recipe: Recipe | None = field(default=None, init=False, repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """How blurred a photo is, and by what."""

    verdict: Verdict
    """The one that `deblur` would give."""
    blur_size: float
    """The length in pixels that the map measured on the subject; 0 if the photo is called sharp."""
    candidates: tuple[Candidate, ...]
    """Best first, also where none is good enough. If the verdict is "restored", `deblur` would remove the first."""
    map: NDArray[np.float32] = field(default_factory=lambda: np.full((1, 1), np.nan, np.float32), repr=False)
    """The blur's length in the photo's pixels, in cells that cover the photo evenly. NaN where nothing can be told."""

    def _repr_html_(self) -> str:
        from ._notebook import assessment_html

        return assessment_html(self)


def candidate_of(kernel: Kernel, gain: float, recipe: Recipe) -> Candidate:
    kind, is_local = _kind(middle_kernel(kernel)), recipe.locally and not recipe.locally.only_finishes
    candidate = Candidate(kernel=kernel, kind=LOCAL_KINDS[kind] if is_local else kind, gain=gain)
    object.__setattr__(candidate, "_recipe", recipe)
    return candidate


def assessed(
    verdict: Verdict, candidates: tuple[Candidate, ...], lengths: NDArray[np.float32], size: float
) -> Assessment:
    size = 0.0 if verdict == "already-sharp" else size
    return Assessment(verdict=verdict, blur_size=size, candidates=candidates, map=lengths)


def length(kernel: Kernel) -> float:
    return float(_widths(middle_kernel(kernel)).max())


def _widths(kernel: NDArray[np.float64]) -> NDArray[np.float64]:
    """In every direction, in pixels."""
    rows, columns = np.nonzero(kernel > 0)
    angles = np.radians(np.arange(0, 180, 5))[:, None]
    along = rows * np.sin(angles) + columns * np.cos(angles)
    first, last = np.quantile(along, (TAIL, 1 - TAIL), axis=1, weights=kernel[rows, columns], method="inverted_cdf")
    widths: NDArray[np.float64] = last - first + 1
    return widths


def _kind(kernel: NDArray[np.float64]) -> Literal["shake", "defocus"]:
    widths = _widths(kernel)
    cover = 1 / np.square(kernel).sum() / (np.pi / 4 * widths.max() * widths.min())
    return "defocus" if widths.min() > LEAST_WIDTH * widths.max() and cover > LEAST_COVER else "shake"
