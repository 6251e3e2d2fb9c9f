"""What makes a scene soft or faint though the camera did nothing wrong. It is in linear light, and in the truth."""

from collections.abc import Callable

import cv2
import numpy as np

from . import shakes
from .apertures import Aperture
from .chance import Floats, Random, between, happens
from .outlines import any_outline, central, smooth_noise, stroke


def haze(random: Random) -> Callable[[Floats], Floats]:
    """Mist, glare or water, which swallows some colours more than others."""
    passed = between(random, 0.08, 0.7) * random.uniform(0.8, 1.2, 3)
    veil = between(random, 0.08, 0.75) * random.uniform(0.8, 1.1, 3)
    if happens(random, 0.3):
        kept = random.permutation([between(random, 0.03, 0.5), random.uniform(0.6, 1), 1])
        passed, veil = passed * kept, veil * kept
    return lambda light: np.float32(passed) * light + np.float32((1 - passed) * veil)


def _before(subject: Floats, ground: Floats, random: Random) -> Floats:
    rows, columns = subject.shape[:2]
    square = cv2.resize(subject, (max(rows, columns),) * 2)
    cover = central(random, len(square)) if happens(random, 0.7) else any_outline(random, square, solid=True)
    return ground + cover[:rows, :columns, None] * (subject - ground)


def shallow_focus(subject: Floats, ground: Floats, random: Random) -> Floats:
    spot = Aperture.any(random).spot(between(random, 2.5, 18))
    return _before(subject, cv2.filter2D(ground, -1, spot), random)


def one_object(subject: Floats, random: Random) -> Floats:
    """Before a wall, a sky or the night."""
    colour = subject[tuple(random.integers(subject.shape[:2]))].clip(0, 0.9) * between(random, 0.01, 1.3) ** happens(
        random, 0.5
    )
    shading = 1 + between(random, 0.01, 0.2) * smooth_noise(random, max(subject.shape), 2)
    return _before(subject, (colour * shading[: subject.shape[0], : subject.shape[1], None]).clip(0), random)


def star_trails(land: Floats, random: Random) -> Floats:
    """Arcs about a pole, above a skyline."""
    rows, columns = land.shape[:2]
    side = max(rows, columns)
    distance = side * between(random, 0.1, 12)
    pole = complex(columns, rows) / 2 + distance * np.exp(2j * np.pi * random.random())
    turns = np.exp(1j * np.linspace(0, between(random, 15, 500) / (distance + side / 2), 25))
    canvas, fading = np.zeros((2 * rows, 2 * columns), np.uint8), np.linspace(0, 1, 6) ** (2 * happens(random, 0.3))
    for y, x in random.uniform(-0.5, 1.5, (round(between(random, 30, 500)), 2)) * (rows, columns):
        arc, brightness = 2 * (pole + (complex(x, y) - pole) * turns), 255 * between(random, 0.03, 1)
        for start, share in zip(range(0, 24, 4), fading, strict=True):
            stroke(canvas, arc[start : start + 5], brightness * share, 2)
    trails = cv2.resize(canvas, (columns, rows), interpolation=cv2.INTER_AREA) * np.float32(
        between(random, 0.1, 3) / 255
    )
    trails = cv2.GaussianBlur(trails, (0, 0), random.uniform(0.3, 1))
    sky = trails[..., None] + np.float32(between(random, 0.001, 0.06) * random.uniform(0.6, 1.4, 3))
    skyline = rows * (random.uniform(0.6, 1.05) + 0.04 * np.resize(shakes.wander(random, 1.5, 2).real[::2], columns))
    cover = np.float32(np.arange(rows)[:, None] - skyline).clip(0, 1)[..., None]
    return sky + cover * (np.float32(between(random, 0.005, 0.3)) * land - sky)
