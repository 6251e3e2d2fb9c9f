"""What the files of instruments have that photos lack: many planes, and integers that are read as floats."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from .. import _memory
from .pixels import Pixels

SINGLE_ONLY = "only a single picture will do here"
NEEDS_KERNEL = "a stack is restored only under a known blur: give --kernel and no --view, or call deconvolve"


@dataclass(frozen=True)
class Stack:
    """Pictures of one size in one file."""

    layout: tuple[int, ...]
    """The lengths of the axes along which they lie, such as time, depth and channel."""
    plane: tuple[int, ...]
    """The shape of each."""
    dtype: np.dtype[Any]
    planes: Callable[[], Iterator[Pixels]]
    """Decodes one at a time, while the file is open."""
    write: Callable[[BinaryIO, Iterable[Pixels], np.dtype[Any]], None]
    """Writes other planes of a dtype, as a file with this one's format, axes and scale."""
    has_alpha: bool = False
    lost: tuple[str, ...] = ()
    """The names of what `write` leaves out."""

    @property
    def count(self) -> int:
        return math.prod(self.layout)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.layout + self.plane

    def gathered(self, planes: Iterable[Pixels]) -> Pixels:
        _memory.check_left(self.plane, self.dtype.itemsize * math.prod(self.shape))
        whole = np.empty((self.count, *self.plane), self.dtype)
        for index, plane in enumerate(planes):
            whole[index] = plane
        return whole.reshape(self.shape)


@dataclass(frozen=True)
class Integers:
    """How a file stores values that are read as floats: value = zero + scale × integer."""

    dtype: np.dtype[Any]
    scale: float = 1
    zero: float = 0
    blank: int | None = None
    """The integer for NaN."""

    def nearest(self, image: Pixels) -> Pixels | None:
        """None if the values outgrow the integers, as a restored star may."""
        steps, limits = np.rint((image.astype(np.float64) - self.zero) / self.scale), np.iinfo(self.dtype)
        if self.blank is not None:
            if (steps == self.blank).any():
                return None
            steps[np.isnan(steps)] = self.blank
        fits = steps.min() >= limits.min and steps.max() < limits.max + 1.0
        return steps.astype(self.dtype) if fits else None

    def values(self, stored: Pixels) -> Pixels:
        """In a float that holds them."""
        values = stored * np.float64(self.scale) + self.zero
        if self.blank is not None:
            values[stored == self.blank] = np.nan
        is_plain = self.dtype.itemsize <= 2 and self.scale == 1 and abs(self.zero) < 2**23
        return values.astype(np.float32) if is_plain else values

    def rounded(self, image: Pixels) -> Pixels:
        """To what the file can store, unless that would cut values off."""
        stored = self.nearest(image)
        if stored is None:
            return image
        return stored if self == Integers(self.dtype) else self.values(stored)
