"""The kernels that the engine's own search proposes for simulated photos, sharp ones among them.

A search takes a hundred times as long as an example, so each is run once and stored. Its photo is made again from its
number.
"""

from pathlib import Path

import numpy as np

from .. import tables
from ..engine import engine
from ..simulator import shakes, shots
from ..simulator.camera import Camera
from ..simulator.chance import Floats, Random, between, happens
from ..simulator.scenes import Library
from ..simulator.shakes import Blur

# One photo is searched for so many steps of training, up to the next number. One in eight is kept for validation.
STEPS_A_PHOTO, MOST_PHOTOS = 4, 1200
SHARP_SHARE, SLIGHT_SHARE = 0.22, 0.15


def _blur(number: int) -> tuple[Blur, int, Random]:
    """A photo's blur and its side, and the generator that goes on to its scene."""
    random = np.random.default_rng([2, number])
    side = 8 * round(between(random, 16, 44))
    if happens(random, SHARP_SHARE):
        return shakes.STILL, side, random
    blur = shakes.any_blur(random, side / 5)
    return shakes.slight(blur, random) if happens(random, SLIGHT_SHARE) else blur, side, random


class Proposals:
    def __init__(self, library: Library, store: Path, steps: int, *, validation: bool) -> None:
        self.library, total = library, min(max(steps // STEPS_A_PHOTO, 2), MOST_PHOTOS)
        numbers = [number for number in range(total) if tables.is_held_out(number) == validation]
        self.found = list(tables.stored(store, numbers, self._search).items())

    def _stage(self, number: int) -> tuple[Camera, Floats]:
        blur, side, random = _blur(number)
        return shots.stage(self.library, random, shots.room((side, side), blur), tries=2)

    def _search(self, number: int) -> list[Floats]:
        (blur, side, _), random = _blur(number), np.random.default_rng([3, number])
        photo = shots.photograph(*self._stage(number), random, (side, side), blur).stored
        found = engine().propose(photo, "fast" if happens(random, 0.5) else "balanced", False)
        return [kernels[0, 0] for (kernels, _), _ in found] + [shakes.STILL.kernel()]

    def any(self, random: Random, side: int) -> tuple[Blur, Floats, tuple[Camera, Floats] | None]:
        """A blur, a kernel that was proposed for it, and mostly a patch of that very scene with its camera.

        A false kernel is an echo of its scene. Other scenes keep the network from learning these by heart.
        """
        number, kernels = self.found[random.integers(len(self.found))]
        blur, kernel = _blur(number)[0], shakes.normalised(kernels[random.integers(len(kernels))].clip(min=0))
        if not happens(random, 0.7 if blur.size else 0.9):
            return blur, kernel, None
        camera, light = self._stage(number)
        corners = random.integers(np.subtract(light.shape[:2], side - 1).clip(min=1), size=(3, 2))
        patches = (
            light.take(range(y, y + side), 0, mode="wrap").take(range(x, x + side), 1, mode="wrap") for y, x in corners
        )
        # Kernels are fitted, and scored, where the edges are.
        return (
            blur,
            kernel,
            (camera, max(patches, key=lambda patch: np.abs(np.diff(np.sqrt(patch.clip(0, 1)), axis=0)).sum())),
        )
