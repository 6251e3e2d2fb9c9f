"""The kernels that the engine's own search proposes for simulated photos, sharp ones among them."""

import numpy as np

from ..engine import engine, package
from ..simulator import shakes, shots
from ..simulator.camera import Camera
from ..simulator.chance import Floats, Random, between, happens
from ..simulator.scenes import Library
from .kernels import Pair

SHARP_SHARE, SLIGHT_SHARE = 0.2, 0.18

Staged = tuple[Camera, Floats]


class Search:
    def __init__(self, library: Library, random: Random) -> None:
        side = 8 * round(between(random, 16, 38))
        self.blur = shakes.STILL if happens(random, SHARP_SHARE) else shakes.any_blur(random, side / 5)
        if self.blur.size and happens(random, SLIGHT_SHARE):
            self.blur = shakes.slight(self.blur, random)
        self.camera, self.light = shots.stage(library, random, shots.room((side, side), self.blur), tries=2)
        photo = shots.photograph(self.camera, self.light, random, (side, side), self.blur).stored
        given, effort = (
            package()._input.checked_input(photo, gamma="auto"),
            "fast" if happens(random, 0.7) else "balanced",
        )
        found = [own[-1] for own in engine().explore(given, ["learned", "cepstrum", "l0_from_best"], effort)[-1]]
        self.kernels = [kernels[0, 0] for _, (kernels, _), choices, _ in found if choices] or [shakes.STILL.kernel()]

    def any(self, random: Random, side: int) -> tuple[Pair, Staged]:
        """A proposal, and a patch of the very scene, since a false kernel is an echo of its scene."""
        kernel = shakes.normalised(self.kernels[random.integers(len(self.kernels))].clip(min=0))
        corners = random.integers(np.subtract(self.light.shape[:2], side - 1).clip(min=1), size=(2, 2))
        rows, columns = ([range(at, at + side) for at in own] for own in corners.T)
        patches = (
            self.light.take(ys, 0, mode="wrap").take(xs, 1, mode="wrap") for ys, xs in zip(rows, columns, strict=True)
        )
        # Kernels are fitted, and scored, where the edges are.
        patch = max(patches, key=lambda patch: np.abs(np.diff(np.sqrt(patch.clip(0, 1)), axis=0)).sum())
        return Pair.of(self.blur, kernel, random, is_given=False), (self.camera, patch)
