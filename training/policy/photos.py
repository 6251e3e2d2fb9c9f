"""The photos that the policy learns from, each with what its photographer wanted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import cv2
import numpy as np

from ..simulator import layers, patterns, settings, shakes, shots, uneven
from ..simulator.camera import Camera
from ..simulator.chance import Floats, Random, between, happens
from ..simulator.pages import page
from ..simulator.scenes import Library
from ..simulator.shakes import STILL, Blur

# How often each kind is drawn, and the least and the greatest side of most of its photos.
KINDS = {
    "shaken": (0.09, 128, 320),
    "laboratory": (0.07, 144, 320),
    "slight": (0.11, 128, 288),
    "soft": (0.05, 128, 288),
    "hazy": (0.03, 144, 320),
    "shallow": (0.05, 160, 340),
    "pattern": (0.08, 144, 320),
    "rolled": (0.06, 304, 560),
    "still": (0.07, 128, 420),
    "enlarged": (0.02, 144, 320),
    "trails": (0.02, 160, 360),
    "portrait": (0.04, 176, 400),
    "panned": (0.035, 176, 360),
    "moving": (0.06, 176, 360),
    "missed": (0.06, 160, 320),
    "pasted": (0.015, 208, 360),
    "blank": (0.015, 64, 256),
    "poster": (0.015, 184, 304),
    "page": (0.04, 176, 320),
    "doubled": (0.07, 144, 360),
}
# So often, a photo has these sides instead. Small ones cost little, and large ones are like a real photo.
SMALL, LARGE = (0.5, 104, 160), (0.03, 440, 800)
# The subject's blur and the ground's, and whether they were meant.
LAYERS = {
    "portrait": (("sharp",), ("far",), True),
    "panned": (("sharp",), ("moving",), True),
    "moving": (("moving",), ("sharp", "sharp", "sharp", "sharp", "missed"), False),
    "missed": (("missed",), ("sharp", "missed", "missed", "far"), False),
}
# A blur that is shorter than the first is no blur to a photographer, and one that is longer than the second is.
SHOWS = (3, 5)


@dataclass(frozen=True)
class Photo:
    kind: str
    stored: Floats
    noiseless: Floats
    truth: Floats
    is_blurred: float
    """Whether it has a blur that was not meant. NaN where that is a matter of taste."""


def _taken(kind: str, shot: shots.Shot, is_blurred: float) -> Photo:
    count = shot.stored.shape[2]
    return Photo(kind, shot.stored, *(np.float32(own[..., :count]) for own in (shot.noiseless, shot.truth)), is_blurred)


def _layered(kind: str, library: Library, scene: Random, random: Random, side: int) -> Photo:
    subjects, grounds, is_meant = LAYERS[kind]
    camera = shots.any_camera(random, "laboratory" if happens(random, 0.2) else "day")
    blurs = str(scene.choice(subjects)), str(scene.choice(grounds))
    still, moved = layers.subject_and_ground(library, scene, camera, side + 24, blurs)
    softness = random.uniform(0.3, 0.9) * happens(random, 0.4)
    still, moved = (shots.softened(light, softness) for light in (moved if is_meant else still, moved))
    return _taken(
        kind, shots.photograph(camera, still, random, (side, side), STILL, expose=lambda *_: moved), not is_meant
    )


def _staged(kind: str, library: Library, random: Random, side: int) -> tuple[Camera, Floats, float]:
    shape = (side, side)
    setting = {"laboratory": "laboratory", "poster": "laboratory", "trails": "night", "hazy": "day"}.get(kind)
    setting = (
        "laboratory"
        if kind in ("blank", "slight", "rolled", "page", "pattern", "doubled") and happens(random, 0.35)
        else setting
    )
    tries = {"still": 1, "doubled": 8}.get(kind, 2)
    camera, light, softness = shots.scene_and_lens(library, random, shape, tries, setting)
    if kind == "poster":  # in good light, before a camera that stores linear values but may smooth their noise
        camera = Camera.raw(random, developed=False)
        if happens(random, 0.65):
            camera = replace(camera, levels=255, noise_reduction=between(random, 0.7, 4), chroma_smoothing=1.5)
    elif kind == "pattern":
        light = camera.light_of(patterns.any_pattern(library.values(random, shape, 1), random))
        # Mortar and cloth have soft edges of their own, which are not to be sharpened.
        light = shots.softened(light, between(random, 0.6, 1.8) * happens(random, 0.5))
    elif kind == "page":
        light = camera.light_of(page(random, shape))
    elif kind == "shallow":
        light = layers.subject_and_ground(library, random, camera, side, ("sharp", "far"))[1]
    elif kind == "blank":
        light = np.float32(between(random, 0.02, 0.8)) + np.float32(between(random, 1e-4, 0.02)) * cv2.blur(
            light.clip(0, 1), (61, 61)
        )
    elif kind == "doubled":  # the double image of a crisp scene looks sharp
        softness = 0
    elif kind == "trails":
        light = settings.star_trails(camera.light_of(library.values(random, shape, 1)), random)
    return camera, settings.haze(random)(light) if kind == "hazy" else light, softness


def _blur(kind: str, random: Random, side: int) -> Blur:
    usual = shakes.any_blur(random, min(side / 5, 100))
    if kind == "rolled":
        return shakes.shake(random, between(random, 6, side / 14))
    if kind == "shallow":  # under a defocus, it would be a photo whose focus was missed
        return shakes.shake(random, between(random, 5, side / 6))
    if kind == "poster" or (kind in ("laboratory", "page") and happens(random, 0.7)):
        return replace(shakes.shake(random, between(random, 9, side / 6)), softness=random.uniform(0, 0.6))
    if kind == "slight" or (kind == "pattern" and happens(random, 0.35)):
        return shakes.slight(usual, random)
    if kind == "doubled":
        return replace(shakes.shake(random, between(random, 5, side / 8), 0.6), softness=random.uniform(0, 0.3))
    if kind == "soft":
        return shakes.defocus(random, between(random, 3, 10))
    if kind == "pattern" and happens(random, 0.65):
        return Blur(STILL.points, random.uniform(0.3, 1.4))
    return STILL if kind in ("still", "blank", "enlarged", "trails") else usual


def _even(kind: str, library: Library, scene: Random, random: Random, side: int) -> Photo:
    camera, light, softness = _staged(kind, library, scene, 8 * round((1.15 * side + 32) / 8))
    blur, expose = (
        _blur(kind, random, side),
        partial(uneven.rolled, random=random, least=8) if kind == "rolled" else uneven.evenly,
    )
    if kind == "still":  # any lens leaves this much, and removing it is no gain
        light = shots.softened(light, random.uniform(0.3, 0.55) * happens(random, 0.4))

    # The truth is without a soft lens. No photo tells one from a missed focus, so removing either must count alike.
    def through_the_lens(still: Floats, blur: Blur) -> Floats:
        return expose(shots.softened(still, softness), blur)

    overlaid = happens(random, 0.06)
    shot = shots.photograph(camera, light, random, (side, side), blur, expose=through_the_lens, overlaid=overlaid)
    # Nothing shows that a blank wall is sharp, so it is not to be called so.
    length = np.inf if kind == "blank" else max(blur.size, 3.5 * blur.softness)
    return _taken(kind, shot, np.nan if SHOWS[0] < length < SHOWS[1] else length >= SHOWS[1])


def _changed(photo: Photo, change: Callable[[Floats], Floats], *, with_truth: bool) -> Photo:
    stored, noiseless, truth = (np.atleast_3d(change(own)) for own in (photo.stored, photo.noiseless, photo.truth))
    return replace(
        photo,
        stored=np.rint(255 * stored.clip(0, 1)) / 255,
        noiseless=noiseless,
        truth=truth if with_truth else photo.truth,
    )


def _enlarged(photo: Photo, random: Random) -> Photo:
    factor, way = between(random, 1.4, 5), random.choice([cv2.INTER_CUBIC, cv2.INTER_LINEAR, cv2.INTER_LANCZOS4])

    def resampled(picture: Floats) -> Floats:
        small = cv2.resize(picture, None, None, 1 / factor, 1 / factor, cv2.INTER_AREA)
        return cv2.resize(small, picture.shape[1::-1], interpolation=way)

    return replace(_changed(photo, resampled, with_truth=False), is_blurred=np.nan)


def _pasted(photo: Photo, library: Library, random: Random) -> Photo:
    """Into a screenshot, or into a collage with a sharp photo."""
    side, count = photo.stored.shape[1:]
    around = (page(random, (side, side)) if happens(random, 0.7) else library.values(random, (side, side), 1))[
        ..., :count
    ]
    rows, columns = (round(side * min(random.uniform(0.45, most), 1)) for most in random.permutation([0.8, 1.4]))
    top, left = (random.integers(side - own + 1) for own in (rows, columns))
    inside = np.zeros((side, side, 1), bool)
    inside[top : top + rows, left : left + columns] = True
    return _changed(photo, lambda picture: np.where(inside, picture, around), with_truth=True)


def _interlaced(photo: Photo, random: Random) -> Photo:
    shift, is_odd = random.integers(2, 9), np.arange(len(photo.stored))[:, None, None] % 2 == 1
    return _changed(photo, lambda own: np.where(is_odd, np.roll(own, shift, 1), own), with_truth=False)


def any_photo(library: Library, scene: Random, random: Random) -> Photo:
    """The first generator decides the kind and the scene, and the second how it is taken."""
    kind = str(scene.choice(list(KINDS), p=[own[0] for own in KINDS.values()]))
    draw, may_be_small = scene.random(), kind not in ("rolled", "poster", "page")
    sides = LARGE if draw < LARGE[0] else SMALL if draw > 1 - SMALL[0] and may_be_small else KINDS[kind]
    side = 8 * round(between(scene, *sides[1:]) / 8)
    if kind in LAYERS:
        return _layered(kind, library, scene, random, side)
    if kind == "pasted":
        inner = _even("shaken" if happens(scene, 0.7) else "still", library, scene, random, side)
        return replace(_pasted(inner, library, random), kind=kind)
    photo = _even(kind, library, scene, random, side)
    if kind == "shaken" and happens(random, 0.03):
        return _interlaced(photo, random)
    return _enlarged(photo, random) if kind == "enlarged" else photo
