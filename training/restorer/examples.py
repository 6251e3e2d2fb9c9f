"""Simulated photos, each with a kernel and the solver's first scene."""

from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor

from .. import light
from ..simulator import shakes, shots, uneven
from ..simulator.chance import Floats, Random, between, happens
from ..simulator.scenes import Library
from ..simulator.shots import Shot
from . import kernels
from .kernels import Pair
from .model import CELL, Problem
from .proposals import Proposals

# How often a part of the photo is sharp or has another blur, and how often it has a stamp or dirt.
UNEVEN, OVERLAID = 0.08, 0.07


@dataclass(frozen=True)
class Examples:
    """Problems, and what only the loss knows of them."""

    problem: Problem
    start: Tensor
    truth: Tensor
    noiseless: Tensor
    true_kernel: Tensor
    true_error: Tensor
    is_even: Tensor
    """Whether the true kernel holds for the whole photo."""
    scored: Tensor
    photo_squares: Tensor
    blur_squares: Tensor
    """The photo's squared error, with and without its noise, at the shift where it is least."""
    above_white: Tensor
    """How much light the scene has beyond white."""

    @property
    def photo_errors(self) -> Tensor:
        pooled = partial(torch.nn.functional.avg_pool2d, kernel_size=CELL)
        return pooled(self.photo_squares * self.scored) / pooled(self.scored).clamp(min=1e-3)

    def _tensors(self) -> list[Tensor]:
        told = [getattr(self.problem, field.name) for field in fields(Problem)]
        return told + [getattr(self, field.name) for field in fields(self)[1:]]

    @staticmethod
    def _of(tensors: list[Tensor]) -> "Examples":
        told = len(fields(Problem))
        return Examples(Problem(*tensors[:told]), *tensors[told:])

    @staticmethod
    def joined(parts: list["Examples"]) -> "Examples":
        return Examples._of([torch.cat(each) for each in zip(*(part._tensors() for part in parts), strict=True)])

    def turned(self, random: Random) -> "Examples":
        """Mirrored about pixel zero, which keeps a wrapped kernel in its corner."""
        way = int(random.integers(1, 8))
        axes = [axis for axis in (2, 3) if way >> axis - 2 & 1]
        mirrored = (plane.flip(axes).roll([1] * len(axes), axes) if axes else plane for plane in self._tensors())
        return Examples._of([plane.mT.contiguous() if way >= 4 else plane for plane in mirrored])


def _masks(random: Random, side: int, is_patch: bool) -> tuple[Floats, Floats]:
    """The pixels that were seen, and those that are scored: beyond a frame neither, and in a hole only the latter.

    A patch that is cut out for scoring has a frame on all sides.
    """
    scored = np.ones((side, side), np.float32)
    if is_patch or happens(random, 0.12):
        scored[: random.integers(4, 28)] = 0
        scored[:, : random.integers(4, 28) * (is_patch or happens(random, 0.3))] = 0
        scored = np.roll(scored, random.integers(side, size=2), (0, 1))
    if not happens(random, 0.04):
        return scored, scored
    grain = cv2.GaussianBlur(random.random((side, side), np.float32), (0, 0), between(random, 0.2, 4))
    return scored * (grain > np.quantile(grain, between(random, 0.01, 0.4))), scored


def _filled(photo: Floats, seen: Floats) -> Floats:
    def spread(planes: Floats) -> Floats:
        return cv2.GaussianBlur(planes, (0, 0), 1.5) + 1e-3 * cv2.blur(planes, (75, 75))

    if seen.all():
        return photo
    return np.where(seen[..., None], photo, spread(photo * seen[..., None]) / spread(seen)[..., None])


def _tensor(array: object) -> Tensor:
    return torch.from_numpy(np.atleast_3d(np.asarray(array, np.float32)).transpose(2, 0, 1).copy())[None]


def _squares(photo: Floats, truth: Floats, shift: complex) -> Floats:
    """Moving a picture is no gain, so the photo is also tried where it lay before its blur was aligned."""
    moved_back = np.roll(photo, (-round(shift.imag), -round(shift.real)), (0, 1))
    return min((((each - truth) ** 2).mean(2) for each in (photo, moved_back)), key=np.sum)


def _example(shot: Shot, pair: Pair, is_even: bool, is_patch: bool, random: Random) -> Examples:
    shape, (seen, scored) = shot.photo.shape[:2], _masks(random, len(shot.photo), is_patch)
    photo, power = _tensor(_filled(shot.photo, seen)), light.POWER if shot.is_encoded else 1.0
    kernel, true_kernel = (_tensor(shakes.wrapped(each, shape)) for each in (pair.kernel, pair.blur.kernel()))
    iterations = round(between(random, 6, 32) if photo.max() > light.CLIPPED else between(random, 3, 16))
    channels = photo[:, : 1 if shot.camera.grey else 3]
    start = light.richardson_lucy(channels, torch.fft.rfft2(kernel), _tensor(seen), power, iterations).expand_as(photo)
    numbers = (shot.noise * random.lognormal(0, 0.3), pair.kernel_error, power, shot.camera.grey)
    problem = Problem(photo, _tensor(seen), kernel, *map(_tensor, numbers))
    squares = (_squares(each, shot.truth, pair.shift) for each in (shot.photo, shot.noiseless))
    rest = pair.true_error, is_even, scored, *squares, (shot.still[shot.frame] - 1).clip(min=0)
    return Examples(problem, start, _tensor(shot.truth), _tensor(shot.noiseless), true_kernel, *map(_tensor, rest))


class Sampler:
    """Makes examples from the scenes for training, or from those for validation."""

    def __init__(self, folder: Path, store: Path, steps: int, *, validation: bool = False) -> None:
        self.library = Library(folder, validation=validation)
        self.proposals = Proposals(self.library, store, steps, validation=validation)

    def example(self, random: Random, side: int, kind: str, *, is_uneven: bool, overlaid: bool) -> Examples:
        staged, expose = None, uneven.evenly
        if kind == "proposed":
            blur, kernel, staged = self.proposals.any(random, side)
            pair = Pair.of(blur, kernel, random, is_given=False)
        else:
            pair = kernels.simulated(kind, random, longest=0.9 * side)
        if is_uneven:
            other = shakes.STILL if happens(random, 0.6) else shakes.any_blur(random, 40)
            expose = partial(uneven.in_part, other=other, random=random)
        staged = staged or shots.stage(self.library, random, (side, side), tries=random.integers(1, 4))
        shot = shots.photograph(*staged, random, (side, side), pair.blur, expose=expose, overlaid=overlaid)
        return _example(shot, pair, not (is_uneven or overlaid), kind == "proposed" and happens(random, 0.4), random)

    def batch(self, random: Random, side: int, count: int) -> Examples:
        def draw() -> Examples:
            flaws = {"is_uneven": happens(random, UNEVEN), "overlaid": happens(random, OVERLAID)}
            return self.example(random, side, kernels.any_kind(random), **flaws)

        return Examples.joined([draw() for _ in range(count)])
