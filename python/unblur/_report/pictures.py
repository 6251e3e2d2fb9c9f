"""Pictures for a browser."""

import base64
import io
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from .._files.colour import to_srgb
from .._files.pixels import Pixels, full_scale, quantised, srgb_encoded, without_alpha
from .._kernel import Kernel, KernelField

PREVIEW_SIDE, THUMBNAIL_SIDE = 1600, 256
CROP_SIDE = 128
CROPS = 3
FIELD_SAMPLES = 5
# A range is narrow below this share of white. It leaves out this share of the pixels at either end, as hot or dead,
# and is widened by this share of itself, since a restoration deepens the contrast.
NARROW, OUTLIERS, HEADROOM = 0.25, 0.001, 0.1


class Levels(NamedTuple):
    """The values that are shown as black and as white."""

    black: float
    white: float

    def is_stretched(self, image: Pixels) -> bool:
        return self != (0, full_scale(image))


def shown_levels(image: Pixels) -> Levels:
    """Floats above 1 have their peak at white. A deep picture that spans a narrow range, as 12 bits in 16 or a thermal
    frame do, is stretched over that range."""
    image, white = without_alpha(image), full_scale(image)
    if image.dtype == np.uint8 or not (is_finite := np.isfinite(image)).any():
        return Levels(0, white)
    least = float(np.min(image, where=is_finite, initial=(peak := np.max(image, where=is_finite, initial=0))))
    white, sparse = max(white, float(peak)), np.s_[:: 1 + len(image) // 1000, :: 1 + image.shape[1] // 1000]
    sample = image[sparse][is_finite[sparse]]
    low, high = map(float, np.quantile(sample, (OUTLIERS, 1 - OUTLIERS))) if sample.size else (0.0, 0.0)
    low, high = (low, high) if low < high else (least, float(peak))
    if not 0 < high - low < NARROW * white:
        return Levels(0, white)
    room = HEADROOM * (high - low)
    return Levels(max(low - room, min(least, 0)), min(high + room, white))


def in_eight_bits(image: Pixels, levels: Levels) -> Image.Image:
    image = without_alpha(image)
    if image.dtype == np.uint8:
        return Image.fromarray(image)
    above = np.nan_to_num(np.subtract(image, levels.black, dtype=np.result_type(image, np.float32)), copy=False)
    span = levels.white - levels.black
    return Image.fromarray(quantised(above.clip(0, span, out=above) / span, 1, np.uint8))


def within(picture: Image.Image, side: int) -> Image.Image:
    scale = min(1, side / max(picture.size))
    size = max(1, round(picture.width * scale)), max(1, round(picture.height * scale))
    return picture.resize(size, Image.Resampling.LANCZOS, reducing_gap=3)


def in_srgb(picture: Image.Image, profile: bytes | None) -> Image.Image:
    """So that it needs no profile, which can outweigh a small picture many times."""
    with suppress(RuntimeError, ValueError):  # a browser would pass over a damaged one too
        if profile:
            return Image.fromarray(to_srgb(np.asarray(picture), profile))
    return picture


def preview(picture: Image.Image, profile: bytes | None) -> str:
    return data_uri(within(picture, PREVIEW_SIDE), "jpeg", quality=88, icc_profile=profile)


def thumbnail(picture: Image.Image, profile: bytes | None) -> str:
    return data_uri(in_srgb(within(picture, THUMBNAIL_SIDE), profile), "webp", quality=70)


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
