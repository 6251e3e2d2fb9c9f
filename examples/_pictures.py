"""Lay an example's images side by side, and save them."""

import argparse
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

_GAP = 4


def output_folder(description: str | None) -> Path:
    """The folder that stands for examples/: that one, unless the command line names another."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--output", type=Path, default=Path(__file__).parent, help="write here, not into examples/")
    folder: Path = parser.parse_args().output
    (folder / "pictures").mkdir(parents=True, exist_ok=True)
    return folder


def to_picture(image: NDArray) -> Image.Image:
    """An 8-bit colour picture of a uint8 image, or of floats with white at 1."""
    levels = image if image.dtype == np.uint8 else np.rint(np.clip(image, 0, 1) * 255).astype(np.uint8)
    return Image.fromarray(levels).convert("RGB")


def save_row(path: Path, images: dict[str, NDArray], *, kernel: NDArray | None = None) -> None:
    """Save images of one size under their captions, with `kernel` enlarged in the corner of the last."""
    pictures = [to_picture(image) for image in images.values()]
    width, height = pictures[0].size
    row = Image.new("RGB", (len(pictures) * (width + _GAP) - _GAP, height), "white")
    draw, font = ImageDraw.Draw(row), ImageFont.load_default(15)
    for index, (caption, picture) in enumerate(zip(images, pictures, strict=True)):
        left = index * (width + _GAP)
        row.paste(picture, (left, 0))
        draw.rectangle((left, 0, left + font.getlength(caption) + 12, 24), "black")
        draw.text((left + 6, 3), caption, "white", font)
    if kernel is not None:
        zoom = max(height // 4 // max(kernel.shape[:2]), 1)
        inset = to_picture((kernel / kernel.max()).repeat(zoom, axis=0).repeat(zoom, axis=1))
        row.paste(inset, (row.width - inset.width, height - inset.height))
    row.save(path, quality=85)
    print(f"wrote {path}")
