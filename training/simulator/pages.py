"""Rendered print: pages of made-up words, and the lettering of signs."""

from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from .chance import Floats, Random, between, happens

LETTERS = np.array(list("eeeeettttaaaooooiiinnnsssrrhhlldcumfpgwybvkxzETAONRS0123456789.,"))


@cache
def _font_files() -> list[Path]:
    return sorted(file for file in Path("/usr/share/fonts").rglob("DejaVuS*.ttf"))


def any_font(random: Random, size: int) -> ImageFont.FreeTypeFont:
    files = _font_files()
    own = files and happens(random, 0.85)
    return ImageFont.truetype(files[random.integers(len(files))], size) if own else ImageFont.load_default(size)


def lettering(random: Random, shape: tuple[int, int], height: float) -> Floats:
    """The share of each pixel that ink covers, for lines of type `height` pixels high."""
    size = round(2 * height)
    font = any_font(random, size)
    page = Image.new("L", (2 * shape[1] + 2 * size, 2 * shape[0] + 2 * size))
    draw = ImageDraw.Draw(page)
    for top in range(0, page.height, round(size * random.uniform(1.1, 1.9))):
        count = max(round(page.width / size * (0.4 if happens(random, 0.8) else 0.4 * random.random())), 1)
        words = ("".join(random.choice(LETTERS, random.integers(1, 10))) for _ in range(count))
        draw.text((-random.integers(size), top), " ".join(words), 255, font)
    if happens(random, 0.5):
        page = page.rotate(random.normal(0, 5), Image.Resampling.BILINEAR)
    return np.asarray(page.reduce(2), np.float32)[size // 2 :, size // 2 :][: shape[0], : shape[1]] / 255


def page(random: Random, shape: tuple[int, int]) -> Floats:
    """Stored RGB values."""
    paper = np.ones(3) if happens(random, 0.3) else random.uniform(0.55, 0.95) + random.normal(0, 0.03, 3)
    ink = random.uniform(0, 0.25, 3 if happens(random, 0.3) else 1) * np.ones(3)
    if happens(random, 0.12):
        paper, ink = ink, paper
    cover = lettering(random, shape, between(random, 9, 56))[..., None]
    return (paper + cover * (ink - paper)).clip(0, 1).astype(np.float32)
