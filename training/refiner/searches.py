"""Simulated photos, and the way from coarse to fine on which the step meets its own mistakes."""

import math
from collections.abc import Generator
from dataclasses import dataclass

import cv2
import numpy as np

from ..simulator import shakes
from ..simulator.chance import Floats, Random, between, happens
from ..simulator.scenes import Library
from ..simulator.shots import Shot, take

PHOTO, PATCH, TRUTH = 352, 160, 96
# A search starts where the photo is about this wide, and goes on until its blur is this long.
COARSEST, LONGEST = 90, 56
# Taps below this share of the peak are dropped between steps.
FAINT = 0.015
# For each search of a photo, whether it starts from no blur.
FROM_SCRATCH = (True, False, False, True, False, False, True, False)

Task = tuple[Floats, Floats, Floats]
"""A patch, the kernel to improve, and the true one, wrapped."""
Search = Generator[Task, Floats]
"""It is sent each improved kernel."""


def _framed(kernel: Floats, zoom: float, photo: int) -> Floats:
    """Resized, and in the middle of a window that leaves it room to grow."""
    kernel = np.where(kernel > FAINT * kernel.max(), kernel, 0)
    (top, left), (bottom, right) = (extreme(np.nonzero(kernel), axis=1) for extreme in (np.min, np.max))
    rows, columns = (
        min(8 * math.ceil((1.15 * zoom * extent + 9) / 8), photo // 16 * 8) for extent in (bottom - top, right - left)
    )
    move = np.array(
        [[zoom, 0, columns // 2 - zoom * ((left + right) // 2)], [0, zoom, rows // 2 - zoom * ((top + bottom) // 2)]]
    )
    return shakes.normalised(cv2.warpAffine(kernel, move.astype(float), (columns, rows)) + np.float32(1e-12))


def _patch(plane: Floats, random: Random) -> Floats:
    side = min(PATCH, len(plane) // 8 * 8)
    patches = (
        plane[top : top + side, left : left + side] for top, left in random.integers(len(plane) - side + 1, size=(3, 2))
    )
    return max(patches, key=lambda patch: float(cv2.Laplacian(cv2.pyrDown(patch), -1).std()))


def _start(shot: Shot, random: Random, scratch: bool) -> tuple[int, Floats]:
    """A level of the √2 pyramid, and a kernel for it: none, another proposal's, or an unrelated one."""
    if scratch:
        return round(2 * math.log2(PHOTO / COARSEST)), shakes.Blur(shakes.STILL.points, 0.5).kernel()
    blur = shot.blur if shot.blur.size and happens(random, 0.85) else shakes.any_blur(random, 24)
    level = max(int(happens(random, 0.3)), math.ceil(2 * math.log2(blur.size / 44)))
    zoomed = shakes.Blur(blur.points * 2 ** (-level / 2), blur.softness * 2 ** (-level / 2))
    zoomed = shakes.straightened(zoomed, random) if happens(random, 0.15) else zoomed
    kernel = shakes.misjudged(zoomed, random, between(random, 0.15, 2))
    if happens(random, 0.3):  # as the l0 search leaves it: thin, grainy, and with a spike
        kernel = (kernel * random.lognormal(0, random.uniform(0, 0.5), kernel.shape)) ** random.uniform(1, 1.7)
        kernel.flat[kernel.argmax()] += between(random, 0.005, 0.25) * kernel.sum()
    return level, shakes.normalised(kernel)


@dataclass(frozen=True)
class Photo:
    levels: dict[int, tuple[list[Floats], Floats]]
    """Some patches and the true kernel, at each level of the √2 pyramid that a search can reach."""
    starts: list[tuple[int, Floats]]

    @staticmethod
    def any(library: Library, random: Random) -> "Photo":
        blur = shakes.any_blur(random, PHOTO / 5) if happens(random, 0.92) else shakes.STILL
        shot = take(library, random, (PHOTO, PHOTO), blur, tries=2, overlaid=happens(random, 0.05))
        grey, starts, levels = shot.photo.mean(2), [_start(shot, random, own) for own in FROM_SCRATCH], {}
        for level in range(max(first for first, _ in starts) + 1):
            side = round(PHOTO * 2 ** (-level / 2))
            if blur.size * side / PHOTO <= LONGEST:
                plane = cv2.resize(grey, (side, side), interpolation=cv2.INTER_AREA)
                patches = [_patch(plane, random).copy() for _ in range(3 if side > 1.2 * PATCH else 1)]
                levels[level] = patches, shakes.wrapped(blur.kernel(side / PHOTO), (TRUTH, TRUTH))
        return Photo(levels, starts)

    def search(self, index: int, random: Random) -> Search:
        first, kernel = self.starts[index]
        for level in range(first, min(self.levels) - 1, -1):
            patches, truth = self.levels[level]
            for step in range(random.integers(1, 3) + (level == 0 and not FROM_SCRATCH[index])):
                patch = patches[random.integers(len(patches))]
                kernel = yield patch, _framed(kernel, 2**0.5 if step == 0 and level < first else 1, len(patch)), truth
