"""One photo, taken."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
import scipy.fft

from . import lights
from .camera import Camera
from .chance import Floats, Random, between, happens
from .pages import page
from .scenes import Library
from .shakes import Blur
from .uneven import evenly

# Pixels that the camera sees beyond the frame, so that its filters have no edge in it.
MARGIN = 6


@dataclass(frozen=True)
class Shot:
    """Pictures are stored RGB values with white at 1; a grey one has three equal channels."""

    camera: Camera
    blur: Blur
    still: Floats
    moved: Floats
    """The light on the sensor, without and with the blur, in a margin."""
    frame: tuple[slice, slice]
    photo: Floats

    @cached_property
    def truth(self) -> Floats:
        return self.camera.ideal(self.still)[self.frame]

    @cached_property
    def noiseless(self) -> Floats:
        return self.camera.ideal(self.moved)[self.frame]

    @property
    def stored(self) -> Floats:
        """The photo with as many channels as its file would have."""
        return np.ascontiguousarray(self.photo[..., : 1 if self.camera.grey else 3], np.float32)

    @property
    def noise(self) -> float:
        return float(np.sqrt(np.mean((self.photo - self.noiseless) ** 2)))

    @property
    def bent(self) -> bool:
        return self.camera.curve is not None


def _stage(library: Library, random: Random, shape: tuple[int, int], tries: int) -> tuple[Camera, Floats]:
    """A camera, and the light of a scene before it."""
    kind = random.choice(["laboratory", "day", "night", "panorama"], p=[0.3, 0.4, 0.26, 0.04])
    camera = Camera.laboratory(random) if kind == "laboratory" else Camera.real(random, kind != "day")
    if kind == "panorama" and library.panoramas:
        return camera, library.light(random, shape)
    printed = kind != "night" and happens(random, 0.14)
    light = camera.light_of(page(random, shape) if printed else library.values(random, shape, tries))
    if printed:  # a copier, or a camera set for the ink, takes the paper beyond white
        light *= between(random, 1, 3) / light.max() if happens(random, 0.5) else 1
    elif happens(random, 0.08 if kind == "laboratory" else 0.6):
        lights.add_highlights(light, random)
    if kind == "night" or (kind == "laboratory" and happens(random, 0.05)):
        lights.make_night(light, random)
    elif kind == "day" and happens(random, 0.08):
        lights.add_glints(light, random)
    if happens(random, 0.15):  # a soft lens, which is no blur to remove
        light = cv2.GaussianBlur(light, (0, 0), random.uniform(0.4, 0.9))
    return camera, light


def take(
    library: Library,
    random: Random,
    shape: tuple[int, int],
    blur: Blur,
    *,
    wrapped: bool = False,
    tries: int = 3,
    expose: Callable[[Floats, Blur], Floats] = evenly,
) -> Shot:
    """A wrapped scene is a tile that repeats, so a small photo holds all of its own blur."""
    kernel = blur.kernel()
    beyond = 0 if wrapped else len(kernel) + 4 * MARGIN
    rows, columns = (side if wrapped else scipy.fft.next_fast_len(side + beyond, True) for side in shape)
    camera, still = _stage(library, random, (rows, columns), tries)
    moved = expose(still, blur)
    # The frame starts anywhere in the mosaic and in JPEG's blocks.
    top, left = MARGIN + random.integers(8, size=2)
    ys, xs = (np.arange(side + 3 * MARGIN + 2) + len(kernel) // 2 for side in shape)
    still, moved = (light.take(ys, 0, mode="wrap").take(xs, 1, mode="wrap") for light in (still, moved))
    frame = np.s_[top : top + shape[0], left : left + shape[1]]
    return Shot(camera, blur, still, moved, frame, camera.record(moved, random)[frame])
