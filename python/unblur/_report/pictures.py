"""Pictures for a browser."""

import base64
import io
from typing import Any

import numpy as np
from PIL import Image

from .._files.pixels import Pixels, full_scale, quantised, srgb_encoded, without_alpha
from .._kernel import Kernel, KernelField

PREVIEW_SIDE = 1600
CROP_SIDE = 128
CROPS = 3
FIELD_SAMPLES = 5


def viewable(before: Pixels, after: Pixels) -> tuple[Image.Image, Image.Image]:
    """Both in 8 bits, on one scale."""
    white = shown_white(before)
    return in_eight_bits(before, white), in_eight_bits(after, white)


def shown_white(image: Pixels) -> float:
    """Floats above 1, and 12-bit data in 16, are shown with their peak at white."""
    image = without_alpha(image)
    white, peak = full_scale(image), float(np.max(image, where=np.isfinite(image), initial=0))
    return peak if peak > white or (image.dtype == np.uint16 and 0 < peak < white / 4) else white


def in_eight_bits(image: Pixels, white: float) -> Image.Image:
    image = without_alpha(image)
    return Image.fromarray(image if image.dtype == np.uint8 else quantised(np.nan_to_num(image), white, np.uint8))


def preview(picture: Image.Image, profile: bytes | None) -> str:
    scale = min(1, PREVIEW_SIDE / max(picture.size))
    size = max(1, round(picture.width * scale)), max(1, round(picture.height * scale))
    small = picture.resize(size, Image.Resampling.LANCZOS, reducing_gap=3)
    return data_uri(small, "jpeg", quality=88, icc_profile=profile)


def crop_boxes(before: Image.Image, after: Image.Image) -> list[tuple[int, int, int, int]]:
    """The squares, apart from each other, in which the photo changed most: there both gains and ringing show."""
    side = min(CROP_SIDE, *before.size, max(32, min(before.size) // 3))
    change = np.abs(np.asarray(before.convert("L"), np.int16) - np.asarray(after.convert("L"), np.int16))
    rows, columns = before.height // side, before.width // side
    scores = change[: rows * side, : columns * side].reshape(rows, side, columns, side).mean(axis=(1, 3))
    boxes = []
    for _ in range(min(CROPS, scores.size)):
        row, column = divmod(int(scores.argmax()), columns)
        boxes.append((column * side, row * side, (column + 1) * side, (row + 1) * side))
        scores[max(row - 2, 0) : row + 3, max(column - 2, 0) : column + 3] /= 4
        scores[row, column] = -np.inf
    return boxes


def kernel_picture(kernel: Kernel) -> str:
    """White on black, with faint taps lifted. A field is shown as a grid, laid out like the frame."""
    if isinstance(kernel, KernelField):
        downs, acrosses = (np.linspace(0, 1, min(nodes, FIELD_SAMPLES)) for nodes in kernel.kernels.shape[:2])
        tiles = [[kernel.at(down, across) for across in acrosses] for down in downs]
        values = np.block([[np.pad(tile / tile.max(), 1, constant_values=0.03) for tile in row] for row in tiles])
    else:
        values = kernel if kernel.shape[2:] in ((), (3,)) else kernel[..., 0]
        values = values / values.max()
    return data_uri(Image.fromarray(quantised(srgb_encoded(np.maximum(values, 0)), 1, np.uint8)), "png")


def data_uri(picture: Image.Image, kind: str, **options: Any) -> str:
    encoded = io.BytesIO()
    picture.save(encoded, kind, **options)
    return f"data:image/{kind};base64,{base64.b64encode(encoded.getvalue()).decode()}"
