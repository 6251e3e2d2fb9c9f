"""Find the weights at which a set of priors does best, so that comparisons are between each side's best."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import unblur
from numpy.typing import NDArray

from .photos import Shot

_RATIO = 2**0.5  # between neighbouring weights of the grid
_REACH = 10  # grid points on each side of a starting weight


@dataclass(frozen=True)
class Tuned:
    psnr: float
    images: list[NDArray]
    at_edge: bool
    """Whether some best weight lies on the edge of the grid."""

    def __str__(self) -> str:
        return f"{self.psnr:.2f}{', at the edge of the grid' * self.at_edge}"


def tune(shots: list[Shot], starts: dict[Callable[[float], Any], float], **options: Any) -> Tuned:
    """Each photo gets weights of its own, as in the papers."""
    each = [_climb(shot, starts, options) for shot in shots]
    return Tuned(
        float(np.mean([one.psnr for one in each])), [one.images[0] for one in each], any(one.at_edge for one in each)
    )


def _climb(shot: Shot, starts: dict[Callable[[float], Any], float], options: dict[str, Any]) -> Tuned:
    """Over a grid of weights, one for each prior in `starts`, until no neighbour has a better PSNR."""

    @cache
    def at(point: tuple[int, ...]) -> Tuned:
        priors = [prior(start * _RATIO**step) for (prior, start), step in zip(starts.items(), point, strict=True)]
        image = unblur.deconvolve(shot.photo, shot.kernel, priors=priors, **options).image
        return Tuned(shot.psnr(image), [image], _REACH in map(abs, point))

    point = (0,) * len(starts)
    while True:
        neighbours = (
            (*point[:axis], step + move, *point[axis + 1 :])
            for axis, step in enumerate(point)
            for move in (-1, 1)
            if abs(step + move) <= _REACH
        )
        best = max((point, *neighbours), key=lambda candidate: at(candidate).psnr)
        if best == point:
            return at(point)
        point = best
