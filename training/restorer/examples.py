"""Simulated photos, each with a kernel and the solver's first scene."""

from dataclasses import dataclass, fields
from functools import partial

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
from .proposals import Search, Staged

# How often a part of the photo is sharp or has another blur, and how often it has a stamp or dirt.
UNEVEN, OVERLAID = 0.08, 0.07
# A search takes as long as dozens of examples, so several share one.
PROPOSED, SIMULATED = 6, 11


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

    def tensors(self) -> list[Tensor]:
        told = [getattr(self.problem, field.name) for field in fields(Problem)]
        return told + [getattr(self, field.name) for field in fields(self)[1:]]

    @staticmethod
    def of(tensors: list[Tensor]) -> "Examples":
        told = len(fields(Problem))
        return Examples(Problem(*tensors[:told]), *tensors[told:])

    @staticmethod
    def joined(parts: list["Examples"]) -> "Examples":
        return Examples.of([torch.cat(each) for each in zip(*(part.tensors() for part in parts), strict=True)])

    def turned(self, random: Random) -> "Examples":
        """Mirrored about pixel zero, which keeps a wrapped kernel in its corner."""
        way = int(random.integers(8))
        axes = [axis for axis in (2, 3) if way >> axis - 2 & 1]
        mirrored = (plane.flip(axes).roll([1] * len(axes), axes) if axes else plane for plane in self.tensors())
        return Examples.of([plane.mT.contiguous() if way >= 4 else plane for plane in mirrored])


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


def example(library: Library, random: Random, side: int, pair: Pair, staged: Staged | None = None) -> Examples:
    """Of any scene, unless the kernel was proposed for one."""
    is_uneven, overlaid, expose = happens(random, UNEVEN), happens(random, OVERLAID), uneven.evenly
    if is_uneven:
        other = shakes.STILL if happens(random, 0.6) else shakes.any_blur(random, 40)
        expose = partial(uneven.in_part, other=other, random=random)
    scene = staged or shots.stage(library, random, (side, side), tries=random.integers(1, 4))
    shot = shots.photograph(*scene, random, (side, side), pair.blur, expose=expose, overlaid=overlaid)
    return _example(shot, pair, not (is_uneven or overlaid), staged is not None and happens(random, 0.5), random)


def simulate(library: Library, random: Random, side: int) -> Examples:
    """A group: first those with the proposals of one search, and then those with simulated kernels."""
    search = Search(library, random)
    proposed = [example(library, random, side, *search.any(random, side)) for _ in range(PROPOSED)]
    pairs = (kernels.simulated(kernels.any_kind(random), random, longest=0.9 * side) for _ in range(SIMULATED))
    return Examples.joined(proposed + [example(library, random, side, pair) for pair in pairs])
