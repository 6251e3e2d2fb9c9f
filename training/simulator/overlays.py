"""What is laid over a photo after its exposure, and so is sharp: stamps and captions, dust, hairs and scratches."""

from dataclasses import dataclass

import cv2
import numpy as np
from PIL import Image, ImageDraw

from .chance import Floats, Random, between, happens
from .pages import LETTERS, any_font
from .shakes import wander

DIGITS = np.array(list("0123456789  '/:."))


def _stamp(random: Random, shape: tuple[int, int]) -> Floats:
    canvas, height = Image.new("L", shape[::-1]), round(between(random, 10, 44))
    text = "".join(random.choice(DIGITS if happens(random, 0.6) else LETTERS, random.integers(3, 14)))
    middle = tuple(random.uniform(0.2, 0.8, 2) * shape[::-1])
    ImageDraw.Draw(canvas).text(middle, text, 255, any_font(random, height), "mm")
    return np.asarray(canvas, np.float32) / 255


def _dirt(random: Random, shape: tuple[int, int]) -> Floats:
    cover = np.zeros(shape, np.uint8)
    for _ in range(random.integers(1, 12)):
        place = random.random() * shape[1] + 1j * random.random() * shape[0]
        if happens(random, 0.75):
            cv2.circle(cover, (int(place.real), int(place.imag)), int(between(random, 0.7, 4)), 255, -1, cv2.LINE_AA)
            continue
        straight = np.linspace(-1, 1, 32) * between(random, 10, 150) * np.exp(2j * np.pi * random.random())
        points = place + (straight if happens(random, 0.5) else between(random, 2, 12) * wander(random, 3, 1)[::32])
        corners = np.stack([points.real, points.imag], 1).astype(np.int32)
        cv2.polylines(cover, [corners], False, int(random.integers(90, 256)), int(random.integers(1, 3)), cv2.LINE_AA)
    return cover / np.float32(255)


@dataclass(frozen=True)
class Overlay:
    cover: Floats
    """The share of each pixel that it hides."""
    ink: Floats

    @staticmethod
    def any(random: Random, shape: tuple[int, int], grey: bool) -> "Overlay":
        is_stamp = happens(random, 0.6)
        cover = (_stamp if is_stamp else _dirt)(random, shape)
        if happens(random, 0.4):
            cover = cv2.GaussianBlur(cover, (0, 0), random.uniform(0.4, 0.9))
        ink = np.full(3, random.uniform(0.75, 1) if happens(random, 0.7) else random.uniform(0, 0.2))
        if is_stamp and not grey and happens(random, 0.6):
            ink = np.array([1, random.random(), 0.3 * random.random()]) * random.uniform(0.8, 1)
            ink = random.permutation(ink) if happens(random, 0.3) else ink
        opacity = np.float32(1 if happens(random, 0.75) else random.uniform(0.4, 1))
        return Overlay(cover * opacity, ink.astype(np.float32))

    def over(self, values: Floats) -> Floats:
        return values + cv2.resize(self.cover, values.shape[1::-1])[..., None] * (self.ink - values)
