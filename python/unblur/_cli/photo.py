"""A photo as the command reads it, and the options as they apply to it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from .. import _memory
from .._files.arguments import options_for
from .._files.formats import Format
from .._files.measurements import NEEDS_KERNEL
from .._files.metadata import Metadata
from .._files.photos import opened, upright_pixels
from .._files.pixels import Pixels
from .._files.sidecars import with_sidecars

Reserve = Callable[[tuple[int, ...]], object]


class Region(NamedTuple):
    """Top, left, height and width: each in pixels if it is an int, and as a share of the photo if it is a float."""

    parts: tuple[float, ...]

    def pixels(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        spans = []
        for start, length, side in zip(self.parts[:2], self.parts[2:], shape, strict=False):
            first = start * side if isinstance(start, float) else start
            last = first + (length * side if isinstance(length, float) else length)
            spans.append((round(first), round(last) - round(first) if isinstance(length, float) else int(length)))
        return spans[0][0], spans[1][0], spans[0][1], spans[1][1]


def in_pixels(options: Mapping[str, Any], shape: tuple[int, ...]) -> dict[str, Any]:
    """With each box as it lies in a photo of this shape."""
    return {name: value.pixels(shape) if isinstance(value, Region) else value for name, value in options.items()}


@dataclass(frozen=True)
class Photo:
    image: Pixels
    format: Format
    metadata: Metadata
    remarks: tuple[str, ...]

    @staticmethod
    def read(path: Path, reserve: Reserve = lambda _: None) -> "Photo":
        """One that could not be restored is not decoded. `reserve` gets its shape first, and may wait for memory."""
        with opened(path, refusal=NEEDS_KERNEL) as source:
            reserve(source.shape)
            _memory.check_fits(source.shape, source.sample_bytes)
            metadata = with_sidecars(source.metadata, path)
            return Photo(upright_pixels(source), source.format, metadata, tuple(source.remarks))

    def options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        options = options_for(self.format, self.image, given)
        if self.metadata.jpeg_bytes is not None:  # a lossy file is a photo, where any other may be a measurement
            options.setdefault("gamma", "auto")
        return in_pixels(options, self.image.shape)
