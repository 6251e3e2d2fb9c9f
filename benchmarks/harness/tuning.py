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
    weights: str

    def __str__(self) -> str:
        return f"{self.psnr:.2f} dB at {self.weights}"


def tune(shots: list[Shot], starts: dict[Callable[[float], Any], float], **options: Any) -> Tuned:
    """Climb a grid of weights, one for each prior in `starts`, until no neighbour has a better mean PSNR.

    All photos share the weights. If the best lies on the grid's edge, the result says so.
    """

    @cache
    def at(point: tuple[int, ...]) -> Tuned:
        weights = [start * _RATIO**step for start, step in zip(starts.values(), point, strict=True)]
        priors = [prior(weight) for prior, weight in zip(starts, weights, strict=True)]
        images = [unblur.deconvolve(shot.photo, shot.kernel, priors=priors, **options).image for shot in shots]
        psnr = float(np.mean([shot.psnr(image) for shot, image in zip(shots, images, strict=True)]))
        edge = ", the edge of the grid" if _REACH in map(abs, point) else ""
        return Tuned(psnr, images, " and ".join(f"{weight:.2g}" for weight in weights) + edge)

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
