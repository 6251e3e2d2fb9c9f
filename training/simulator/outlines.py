"""The shapes of things that hide what is behind them, as the share of each pixel that they cover."""

import cv2
import numpy as np

from .chance import Floats, Random, between, happens
from .pages import lettering

# OpenCV takes places in sixteenths of a pixel.
SHIFT = 4


def smooth_noise(random: Random, side: int, knots: int) -> Floats:
    return cv2.resize(random.standard_normal((knots, knots), np.float32), (side, side), interpolation=cv2.INTER_CUBIC)


def stroke(canvas: np.ndarray, points: np.ndarray, colour: float | list[float], width: float) -> None:
    """Through points that are `across + 1j * down`."""
    corners = (np.stack([points.real, points.imag], 1) * 2**SHIFT).astype(np.int32)
    cv2.polylines(canvas, [corners], False, colour, max(round(width), 1), cv2.LINE_AA, SHIFT)


def _blob(random: Random, side: int) -> Floats:
    """Smooth as a head, or ragged as a tree."""
    height = smooth_noise(random, side, int(random.integers(2, 6)))
    for knots in (12, 30, 80)[: random.integers(4)]:
        height += smooth_noise(random, side, knots) * np.float32(between(random, 0.5, 4) / knots)
    height -= np.quantile(height[::8, ::8], random.uniform(0.3, 0.85))
    slope = np.hypot(*np.gradient(height))
    return np.clip(height / (slope + 1e-6) + 0.5, 0, 1)


def central(random: Random, side: int, least: float = 0.32) -> Floats:
    """A subject as photographers place one: near the middle, and often standing on the lower edge."""
    axis = np.linspace(-1, 1, side, dtype=np.float32)
    across, down = (
        (axis - np.float32(random.normal(0, 0.2))) / np.float32(between(random, least, 1)) for _ in range(2)
    )
    down = np.minimum(down, 0.2 * down) if happens(random, 0.35) else down
    height = 1 - (abs(across) ** (power := between(random, 1.5, 5)) + abs(down[:, None]) ** power) ** (1 / power)
    for knots in (4, 10, 40)[: random.integers(1, 4)]:
        height += smooth_noise(random, side, knots) * np.float32(between(random, 0.15, 1) / knots)
    return np.clip(height / (np.hypot(*np.gradient(height)) + 1e-6) + 0.5, 0, 1)


def _drawn(random: Random, side: int) -> Floats:
    """Walls and boxes, limbs and trunks, a fence, or wires and twigs. They are drawn at twice the size."""
    canvas, kind = np.zeros((2 * side, 2 * side), np.uint8), random.choice(4, p=[0.3, 0.27, 0.13, 0.3])
    along, heading = np.linspace(-1, 1, 16), random.choice([0, np.pi / 2, random.uniform(0, np.pi)])

    def place() -> complex:
        return complex(*random.uniform(0.2, 1.8, 2) * side)

    if kind == 0:
        for _ in range(random.integers(1, 4)):
            middle, sides = place(), [between(random, 0.3, 2.2) * side for _ in range(2)]
            box = cv2.boxPoints(((middle.real, middle.imag), sides, np.degrees(heading + random.normal(0, 0.05))))
            cv2.fillPoly(canvas, [(box + random.normal(0, side / 30, box.shape)).astype(np.int32)], 255, cv2.LINE_AA)
    elif kind == 2:
        for turn in (heading + random.normal(0, 0.05), heading + random.uniform(1, 2))[: random.integers(1, 3)]:
            spacing = between(random, 24, 200)
            width = between(random, 2, spacing / 3)
            for offset in np.arange(-1.5 * side, 1.5 * side, spacing):
                stroke(canvas, side * (1 + 1j) + (2 * side * along + 1j * offset) * np.exp(1j * turn), 255, width)
    else:
        count, widths = (random.integers(1, 5), (25, 260)) if kind == 1 else (round(between(random, 1, 24)), (1.5, 16))
        scatter, bend = between(random, 0.03, 2), between(random, 0.01, 0.5)
        for _ in range(count):
            curve = (along + 1j * random.normal(0, bend) * along**2) * between(random, 0.4, 2.5) * side
            stroke(
                canvas, place() + curve * np.exp(1j * random.normal(heading, scatter)), 255, between(random, *widths)
            )
    return cv2.resize(canvas, (side, side), interpolation=cv2.INTER_AREA) / np.float32(255)


def _traced(random: Random, light: Floats) -> Floats:
    """The brighter or the darker things of a picture, so that the outline follows its own edges."""
    grey = cv2.GaussianBlur(np.sqrt(light[..., random.integers(3)].clip(0, 1)), (0, 0), between(random, 0.7, 4))
    height = (grey - np.quantile(grey[::8, ::8], random.uniform(0.3, 0.7))) * np.float32(random.choice([-1, 1]))
    return np.clip(height / (np.hypot(*np.gradient(height)) + 1e-6) + 0.5, 0, 1).astype(np.float32)


def any_outline(random: Random, light: Floats, *, solid: bool) -> Floats:
    """For a square picture. What moves is more often solid."""
    side = len(light)
    if happens(random, 0.55 if solid else 0.33):
        return (central if happens(random, 0.25) else _blob)(random, side)
    if happens(random, 0.03):
        return lettering(random, (side, side), between(random, 30, 150))
    return _traced(random, light) if happens(random, 0.1 if solid else 0.25) else _drawn(random, side)
