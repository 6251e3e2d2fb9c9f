"""One photo, taken."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
import scipy.fft

from . import lights, settings
from .camera import Camera
from .chance import Floats, Random, between, happens
from .overlays import Overlay
from .pages import page
from .scenes import Library
from .shakes import Blur
from .uneven import evenly

# Pixels that the camera sees beyond the frame, so that its filters have no edge in it.
MARGIN = 6
KINDS = {"laboratory": 0.22, "day": 0.53, "night": 0.22, "panorama": 0.03}


@dataclass(frozen=True)
class Shot:
    """Pictures are stored RGB values with white at 1; a grey one has three equal channels."""

    camera: Camera
    blur: Blur
    still: Floats
    moved: Floats
    """The light on the sensor, without and with the blur, in a margin."""
    frame: tuple[slice, slice]
    overlay: Overlay | None
    photo: Floats

    @cached_property
    def truth(self) -> Floats:
        return self._ideal(self.still)

    @cached_property
    def noiseless(self) -> Floats:
        return self._ideal(self.moved)

    def _ideal(self, light: Floats) -> Floats:
        values = self.camera.ideal(light)
        return (self.overlay.over(values) if self.overlay else values)[self.frame]

    @property
    def stored(self) -> Floats:
        """The photo with as many channels as its file would have."""
        return np.ascontiguousarray(self.photo[..., : 1 if self.camera.grey else 3], np.float32)

    @property
    def noise(self) -> float:
        return float(np.sqrt(np.mean((self.photo - self.noiseless) ** 2)))

    @property
    def is_encoded(self) -> bool:
        return self.camera.curve is not None


def stage(library: Library, random: Random, shape: tuple[int, int], tries: int) -> tuple[Camera, Floats]:
    """A camera, and the light of a scene as its lens shows it."""
    camera, light, softness = scene_and_lens(library, random, shape, tries)
    return camera, softened(light, softness)


def softened(light: Floats, softness: float) -> Floats:
    return cv2.GaussianBlur(light, (0, 0), softness) if softness else light


def any_camera(random: Random, kind: str) -> Camera:
    if kind == "laboratory":
        return Camera.raw(random, developed=False) if happens(random, 0.25) else Camera.laboratory(random)
    if happens(random, 0.03 if kind == "day" else 0.12):
        return Camera.raw(random, developed=True)
    if happens(random, 0.09):
        return Camera.film(random)
    return (Camera.phone if happens(random, 0.2) else Camera.real)(random, kind != "day")


def _values(library: Library, random: Random, shape: tuple[int, int], tries: int, zoom: float) -> Floats:
    """Reduced, a picture is crisper than a camera leaves one. Most test pictures are."""
    values = library.values(random, (round(shape[0] / zoom), round(shape[1] / zoom)), tries)
    return cv2.resize(values, shape[::-1], interpolation=cv2.INTER_AREA)


def scene_and_lens(
    library: Library, random: Random, shape: tuple[int, int], tries: int, kind: str | None = None
) -> tuple[Camera, Floats, float]:
    """A camera, the light before it, and the standard deviation of the spot that its lens leaves."""
    kind = kind or str(random.choice(list(KINDS), p=list(KINDS.values())))
    camera, is_laboratory = any_camera(random, kind), kind == "laboratory"
    if kind == "panorama" and library.panoramas:
        return camera, library.light(random, shape), 0
    if kind != "night" and happens(random, 0.11):
        light = camera.light_of(page(random, shape))
        # A copier, or a camera set for the ink, takes the paper beyond white.
        light *= between(random, 1, 3) / light.max() if happens(random, 0.5) else 1
    else:
        zoom = between(random, 0.35, 0.8) if happens(random, 0.7 if is_laboratory else 0.1) else 1
        light = camera.light_of(_values(library, random, shape, tries, zoom))
        if happens(random, 0.11):
            light = settings.shallow_focus(light, camera.light_of(library.values(random, shape, 1)), random)
        elif happens(random, 0.04):
            light = settings.one_object(light, random)
        if happens(random, 0.08 if is_laboratory else 0.6):
            lights.add_highlights(light, random)
    if kind == "night" and happens(random, 0.04):
        light = settings.star_trails(light, random)
    elif kind == "night" or (is_laboratory and happens(random, 0.05)):
        lights.make_night(light, random)
    elif happens(random, 0.04 if is_laboratory else 0.14):
        light = settings.haze(random)(light)
    elif kind == "day" and happens(random, 0.08):
        lights.add_glints(light, random)
    return camera, light, random.uniform(0.4, 0.9) if happens(random, 0.05 if is_laboratory else 0.15) else 0


def take(
    library: Library,
    random: Random,
    shape: tuple[int, int],
    blur: Blur,
    *,
    wrapped: bool = False,
    tries: int = 3,
    overlaid: bool = False,
) -> Shot:
    """A wrapped scene is a tile that repeats, so a small photo holds all of its own blur."""
    staged = stage(library, random, shape if wrapped else room(shape, blur), tries)
    return photograph(*staged, random, shape, blur, overlaid=overlaid)


def room(shape: tuple[int, int], blur: Blur) -> tuple[int, int]:
    """The size of a scene whose edges a photo of this size does not see."""
    rows, columns = (scipy.fft.next_fast_len(side + len(blur.kernel()) + 4 * MARGIN, True) for side in shape)
    return rows, columns


def photograph(
    camera: Camera,
    still: Floats,
    random: Random,
    shape: tuple[int, int],
    blur: Blur,
    *,
    expose: Callable[[Floats, Blur], Floats] = evenly,
    overlaid: bool = False,
) -> Shot:
    """Of the light of a scene that wraps around. An overlay is a stamp, or dust and scratches."""
    moved, reach = expose(still, blur), len(blur.kernel()) // 2
    # The frame starts anywhere in the mosaic and in JPEG's blocks.
    top, left = MARGIN + random.integers(8, size=2)
    ys, xs = (np.arange(side + 3 * MARGIN + 2) + reach for side in shape)
    still, moved = (light.take(ys, 0, mode="wrap").take(xs, 1, mode="wrap") for light in (still, moved))
    frame = np.s_[top : top + shape[0], left : left + shape[1]]
    overlay = Overlay.any(random, still.shape[:2], camera.grey) if overlaid else None
    return Shot(camera, blur, still, moved, frame, overlay, camera.record(moved, random, overlay)[frame])
