"""What is brighter than white: lamps, strings of lights, signs and glints. All of it is added in linear light."""

import cv2
import numpy as np

from .chance import Floats, Random, between, happens
from .pages import lettering
from .shakes import wander


def _colour(random: Random) -> Floats:
    if happens(random, 0.25):
        return (random.permutation([1, random.random() ** 2, 0.1 * random.random()]) + 0.01).astype(np.float32)
    warmth = random.uniform(-0.4, 1.1)
    tint = np.exp(warmth * np.array([0.5, 0, -0.8]))
    return (tint / tint.max()).astype(np.float32)


def _lamp(light: Floats, place: complex, radius: float, glow: Floats, flat: bool) -> None:
    reach = int(3 * radius) + 2
    ys, xs = (
        np.arange(max(int(at) - reach, 0), min(int(at) + reach + 1, length))
        for at, length in zip((place.imag, place.real), light.shape, strict=False)
    )
    distance = np.hypot(ys[:, None] - place.imag, xs - place.real)
    profile = np.clip(radius + 0.5 - distance, 0, 1) if flat else np.exp(-((distance / radius) ** 2))
    light[np.ix_(ys, xs)] += profile[..., None] * glow


def _anywhere(random: Random, light: Floats) -> complex:
    return complex(random.uniform(0, light.shape[1]), random.uniform(0, light.shape[0]))


def _add_lamps(light: Floats, random: Random) -> None:
    area, brightest = light[..., 0].size, between(random, 10, 300)
    for _ in range(min(1 + random.poisson(area * between(random, 2e-5, 8e-4)), 150)):
        radius = between(random, 0.6, 2.5) if happens(random, 0.7) else between(random, 2, 8)
        glow = _colour(random) * between(random, 1.5, brightest)
        place = _anywhere(random, light)
        _lamp(light, place, radius, glow, happens(random, 0.3))
        if happens(random, 0.15):  # the haze around it
            _lamp(light, place, 3 * radius, glow * between(random, 0.001, 0.01), False)


def _add_string(light: Floats, random: Random) -> None:
    count, spacing = random.integers(6, 40), between(random, 4, 30)
    heading = 2 * np.pi * random.random() + 0.5 * wander(random, 3, 1).real[:: 1024 // count][:count]
    places = np.cumsum(spacing * random.uniform(0.8, 1.2, count) * np.exp(1j * heading))
    radius, glow = between(random, 0.6, 2.2), _colour(random) * between(random, 2, 60)
    for place in places - places.mean() + _anywhere(random, light):
        _lamp(light, place, radius, glow * np.float32(random.lognormal(0, 0.4)), False)


def _add_sign(light: Floats, random: Random) -> None:
    height, place = between(random, 9, 36), _anywhere(random, light)
    patch = light[int(place.imag) :, int(place.real) :][: int(1.6 * height), : int(height * random.uniform(1, 6))]
    letters = lettering(random, (patch.shape[0], patch.shape[1]), height)[..., None]
    patch += (letters if happens(random, 0.65) else 1 - letters) * _colour(random) * between(random, 0.5, 8)


def add_glints(light: Floats, random: Random) -> None:
    """The scene's own small bright spots become reflections of a lamp or the sun."""
    grey = light.mean(2)
    spots = grey - cv2.morphologyEx(grey, cv2.MORPH_OPEN, np.ones((5, 5), np.uint8))
    least = np.quantile(spots[::2, ::2], 1 - between(random, 0.001, 0.02))
    light *= 1 + between(random, 3, 40) * np.clip(spots / (least + 1e-4) - 1, 0, 1)[..., None]


def add_highlights(light: Floats, random: Random) -> None:
    """What the scene's own photo clipped was brighter than that."""
    light *= 1 + between(random, 0.1, 5) * np.clip((light.mean(2, keepdims=True) - 0.7) / 0.3, 0, 1) ** 2


def make_night(light: Floats, random: Random) -> None:
    if happens(random, 0.35):
        add_glints(light, random)
    light *= between(random, 0.04, 0.6) * _colour(random) ** 0.3
    if happens(random, 0.85):
        _add_lamps(light, random)
    crowding = max(light.shape) / 150
    for add in (_add_string, _add_sign):
        for _ in range(1 + random.poisson(crowding) if happens(random, 0.25) else 0):
            add(light, random)
