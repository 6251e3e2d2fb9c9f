"""What the engine needs, besides the photo, to remove a blur that it has found just as `deblur` would."""

import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._input import Input
from ._kernel import Kernel
from ._options import Kernels, given_kernel
from ._resampling import shrunk
from ._where import Place

# A photo is recognised by about so many of its rows and columns.
SAMPLED = 256


class Choices(NamedTuple):
    """Those of a search of the whole photo."""

    by_energy: bool
    zoom: float
    """The working size, as a share of the photo's."""
    blur: Kernels
    """At that size."""
    is_encoded: bool
    kernel_error: float


class Locally(NamedTuple):
    """The local restorer's part."""

    only_finishes: bool
    zoom: float
    subjects: list[tuple[tuple[int, int, int, int], NDArray[np.float32]]]
    """The box and the kernel of each, at that zoom."""
    share: NDArray[np.float32] | None
    """How much of the change each cell of the picture gets, if not all."""


@dataclass(frozen=True, eq=False)
class Recipe:
    photo: int
    """The `fingerprint` of the photo that it is for."""
    method: str
    gamma: float | str | None
    picture: tuple[int, int, int, int]
    """The top, left, height and width of what lies inside the borders."""
    blur: Kernels
    """Of that picture, to the last bit."""
    choices: Choices | None
    """None where they follow from the blur and the photo."""
    locally: Locally | None = None
    place: Place = None

    def for_crop(self, crop: Input, kernel: Kernel, step: int) -> "Recipe":
        """For a crop of the photo reduced by `step`, which has this blur. Not for a local restoration."""
        choices = self.choices
        if choices:
            zoom = min(choices.zoom * step, 1.0)
            choices = choices._replace(zoom=zoom, blur=given_kernel(shrunk(kernel, (zoom, zoom)), crop))
        whole, blur = (0, 0, *crop.shape), given_kernel(kernel, crop)
        return Recipe(fingerprint(crop), self.method, crop.gamma, whole, blur, choices)


def fingerprint(photo: Input) -> int:
    """It tells a photo, with its mask, from the next frame of a burst."""
    sample = tuple(slice(None, None, side // SAMPLED + 1) for side in photo.shape)
    total = zlib.crc32(repr(photo.pixels.shape).encode())
    for array in (photo.pixels,) if photo.mask is None else (photo.pixels, photo.mask):
        total = zlib.crc32(np.ascontiguousarray(array[sample]).tobytes(), total)
    return total
