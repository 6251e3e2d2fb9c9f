"""How hard to compress: as asked, or so that a lossy photo stays near its size."""

import bisect
import io
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from .._checks import integer
from .disk import Unusable
from .formats import JPEG, JXL, WEBP, Format
from .pixels import Pixels, without_alpha

Compression = int | Literal["lossless"] | None

# The detail that restoring brings back needs room: the result may be this many times as large as its photo.
GROWTH = 1.5
QUALITY_STEP = 5
# Sizes are tried on a sample: a grid of this many patches a side, each of this many pixels a side.
PATCHES, PATCH = 4, 128


def checked_compression(value: Any) -> Compression:
    if isinstance(value, str):
        if value != "lossless":
            raise ValueError(f'compression must be a quality from 1 to 100, or "lossless", not {value!r}')
        return "lossless"
    return None if value is None else integer(value, "compression", 1, 100)


def check_possible(compression: Compression, kind: Format) -> None:
    if compression == "lossless" and kind is JPEG:
        raise Unusable("JPEG is never lossless; write a .png or .jxl, or give a quality up to 100")


def chosen_quality(
    compression: Compression, kind: Format, image: Pixels, jpeg_bytes: float | None, encode: Callable[..., None]
) -> int | None:
    """The quality to encode with, or None for lossless. `jpeg_bytes` is that of the original's `Metadata`."""
    from .metadata import Metadata

    if kind.lossy is None or compression == "lossless":
        return None
    if isinstance(compression, int):
        return compression
    if jpeg_bytes is None:
        return None if kind in (WEBP, JXL) else kind.lossy.highest
    sample = _sample(without_alpha(image))

    def size(quality: int) -> int:
        stream = io.BytesIO()
        encode(stream, sample, Metadata(), quality)
        return stream.tell()

    allowed = GROWTH * jpeg_bytes / kind.lossy.efficiency * sample.shape[0] * sample.shape[1]
    qualities = range(kind.lossy.lowest, kind.lossy.highest + 1, QUALITY_STEP)
    return qualities[bisect.bisect_right(qualities, allowed, lo=1, key=size) - 1]


def _sample(image: Pixels) -> Pixels:
    """Patches from all over the image. Each starts where a block of the encoder does."""
    lines = []
    for length in image.shape[:2]:
        starts = ((np.arange(PATCHES) + 0.5) * length / PATCHES - PATCH / 2).astype(int) // 16 * 16
        lines.append(np.arange(length) if length <= PATCHES * PATCH else np.add.outer(starts, range(PATCH)).ravel())
    return np.ascontiguousarray(image[np.ix_(*lines)])
