"""The options of a call, checked and put in the form that the engine takes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import choice, flag, integer, items, number
from ._input import Input, checked_background, checked_start
from ._kernel import Kernel, KernelField, check_channels, kernel_extent
from ._limits import MAX_KERNEL
from ._prior import Prior, described
from ._psf import given_blur
from ._schedule import Schedule, check_image_only, checked_schedule, priors_by_scale, walks

Method = Literal["auto", "stochastic", "l0", "cho-lee", "salient"]
Quality = Literal["fast", "balanced", "best"]
Callback = Callable[[float, str], object]
Kernels = tuple[NDArray[np.float32], bool]
"""A blur as the engine takes it: (grid rows, grid columns, h, w) and True, or (1, channels or 1, h, w) and False."""
Given = SimpleNamespace
"""The arguments of a main function, by their names there, and not yet checked."""


class Run:
    """Options of every call."""

    def __init__(self, given: Given) -> None:
        self.quality = choice(given.quality, "quality", get_args(Quality))
        self.seed = integer(given.seed, "seed", 0, 2**64 - 1)
        self.threads = None if given.threads is None else integer(given.threads, "threads", 1, 4096)
        self.trace = flag(given.trace, "trace")
        self.progress: Callback | None = given.progress
        if self.progress is not None and not callable(self.progress):
            raise TypeError(f"progress must be a function of (fraction, stage), not {type(self.progress).__name__}")


class Search:
    """Options of kernel estimation."""

    def __init__(self, photo: Input, given: Given, *, lists: bool = False) -> None:
        self.lists = lists
        self.method = choice(given.method, "method", get_args(Method))
        self.region = None if given.region is None else checked_box(given.region, "region", photo.shape)
        self.kernel_size = None if given.kernel_size is None else _checked_size(given.kernel_size)
        self.chromatic = flag(given.chromatic, "chromatic")
        self.varying = None if given.varying is None else flag(given.varying, "varying")
        self.kernel_priors = described(given.kernel_priors, "kernel")
        if given.schedule is not None and self.method != "stochastic":
            raise ValueError(f'schedule is for method="stochastic", not {self.method!r}')
        schedule = checked_schedule(given.schedule)
        self.priors = priors_by_scale(given.priors, schedule)[: None if self.method == "stochastic" else 0]
        self.turns, (self.image_walk, self.kernel_walk) = schedule.turns, walks(schedule)
        if self.chromatic and self.varying:
            raise ValueError("chromatic and varying cannot be combined: a field has one kernel for all channels")
        frame = (self.region[2:], "region") if self.region else (photo.shape, "image")
        if self.kernel_size is not None:
            check_fits(self.kernel_size, "kernel_size", *frame)
            frame = self.kernel_size, "kernel_size"
        self.initial_kernel = None
        if given.initial_kernel is not None:
            kernel = given_blur(given.initial_kernel, "initial_kernel")
            stack = np.atleast_3d(kernel.at(0.5, 0.5) if isinstance(kernel, KernelField) else kernel).clip(0)
            check_fits(support(stack.any(axis=2)), "initial_kernel", *frame)
            self.initial_kernel = _for_channels(stack / stack.sum(axis=(0, 1)), photo, "initial_kernel")


class Restoration:
    """Options of restoration."""

    def __init__(
        self,
        photo: Input,
        priors: Sequence[Prior] | None,
        strength: float,
        warm_start: bool = True,
        sweeps: float | None = None,
        schedule: Schedule | None = None,
        initial_image: Any = None,
        nonnegative: bool | None = None,
        background: ArrayLike | None = False,
    ) -> None:
        self.strength = number(strength, "strength", 1e-3, 1e3)
        self.priors = described(priors, "image", self.strength)
        self.initial_image = None if initial_image is None else checked_start(initial_image, photo)
        self.warm_start = flag(warm_start, "warm_start") and initial_image is None
        check_image_only(schedule := checked_schedule(schedule))
        if sweeps is not None:
            if schedule.image_sweeps is not None:
                raise ValueError("sweeps and the schedule's image_sweeps are the same thing; give one")
            schedule = replace(schedule, image_sweeps=number(sweeps, "sweeps", 0, 1e6))
        self.walk = walks(schedule)[0]
        self.ceiling = None if photo.dtype.kind == "f" else np.iinfo(photo.dtype).max / photo.white_level
        is_counted = photo.dtype.kind == "u" or photo.poisson is not None
        self.nonnegative = (is_counted or None) if nonnegative is None else flag(nonnegative, "nonnegative")
        self.background = None if background is None or background is False else checked_background(background, photo)
        self.seeks_background = background is None and photo.gamma is None and self.nonnegative is not False


def _checked_size(size: Any) -> tuple[int, int]:
    sides = items(size, "kernel_size", "a whole number or (h, w)", 2) if np.iterable(size) else [size, size]
    rows, columns = (integer(side, "kernel_size", 1, MAX_KERNEL) for side in sides)
    return rows, columns


def checked_box(box: Any, name: str, shape: tuple[int, int]) -> tuple[int, int, int, int]:
    parts = items(box, name, "(top, left, height, width)", 4)
    top, left, rows, columns = (integer(part, f"each part of {name}", 0, 2**31) for part in parts)
    if not (rows and columns and top + rows <= shape[0] and left + columns <= shape[1]):
        raise ValueError(
            f"{name} (top, left, height, width) = {(top, left, rows, columns)} must be a non-empty part of the image, "
            f"which is {shape[0]}×{shape[1]}"
        )
    return top, left, rows, columns


def support(is_set: ArrayLike) -> tuple[int, int]:
    """The rows and columns of the rectangle around all that is set."""
    rows, columns = (int(np.ptp(np.flatnonzero(np.any(is_set, axis)))) + 1 for axis in (1, 0))
    return rows, columns


def check_fits(size: tuple[int, int], name: str, frame: tuple[int, int], frame_name: str) -> None:
    if size[0] > frame[0] or size[1] > frame[1]:
        raise ValueError(f"{name} is {size[0]}×{size[1]}, larger than the {frame_name}, which is {frame[0]}×{frame[1]}")


def given_kernel(kernel: Kernel, photo: Input) -> Kernels:
    """It must suit the photo."""
    check_fits(kernel_extent(kernel), "kernel", photo.shape, "image")
    if isinstance(kernel, KernelField):
        return kernel.kernels.astype(np.float32), True
    return _for_channels(np.atleast_3d(kernel), photo, "kernel")


def _for_channels(stack: NDArray[np.float64], photo: Input, name: str) -> Kernels:
    check_channels(stack.shape, photo.channels, name)
    return np.moveaxis(stack, 2, 0)[None].astype(np.float32), False
