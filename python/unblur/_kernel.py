"""What counts as a kernel, and the field of kernels for blur that changes over the frame."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._limits import MAX_GRID, MAX_KERNEL

NO_VOLUMES = "3-D kernels are not supported; planes are restored one by one, so give the kernel's plane in focus"


def real_array(value: ArrayLike, name: str) -> NDArray[Any]:
    """`value` as an array of real numbers, or an error that calls it `name`."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None
    if array.dtype.kind not in "buif":
        raise TypeError(f"{name} must be an array of real numbers, not {type(value).__name__} of {array.dtype}")
    return array


def normalised(array: NDArray[Any], axes: tuple[int, int], name: str) -> NDArray[np.float64]:
    """A copy in which every kernel, its rows and columns being `axes`, sums to one."""
    if array.size == 0:
        raise ValueError(f"{name} is empty: its shape is {array.shape}")
    rows, columns = (array.shape[axis] for axis in axes)
    if max(rows, columns) > MAX_KERNEL:
        raise ValueError(f"{name} is {rows}×{columns} pixels; the limit is {MAX_KERNEL}×{MAX_KERNEL}")
    values = array.astype(np.float64)
    if not np.isfinite(values).all():
        raise ValueError(f"{name} holds NaN or infinite values")
    peaks = np.abs(values).max(axis=axes, keepdims=True)
    if not peaks.all():
        raise ValueError(f"{name} is all zero, so it lets no light through")
    scaled = values / peaks
    sums = scaled.sum(axis=axes, keepdims=True)
    # Measured kernels have small negative taps. Large ones make a sharpening or an edge filter, not a blur.
    if (sums < 0.25 * np.abs(scaled).sum(axis=axes, keepdims=True)).any():
        raise ValueError(f"{name} has too much negative weight to be a blur: its sum must be clearly positive")
    if np.allclose(sums, 1 / np.maximum(peaks, 1e-30), rtol=1e-12, atol=0):
        return values  # dividing again would move the last bits of a kernel that was saved and loaded
    result: NDArray[np.float64] = scaled / sums
    return result


class KernelField:
    """A blur that changes over the frame.

    `kernels` has the shape (grid rows, grid columns, h, w). The grid's nodes are spread evenly over the photo, with
    the outer ones on its corner pixels, and each pixel of the photo is blurred by the bilinear blend of the four
    kernels around it. Every kernel is normalised.

    Examples:
        >>> field = KernelField(np.ones((2, 3, 5, 5)))
        >>> field.at(0.5, 0.25).shape
        (5, 5)
    """

    __slots__ = ("_kernels",)

    def __init__(self, kernels: ArrayLike) -> None:
        array = real_array(kernels, "kernels")
        if array.ndim != 4:
            raise ValueError(f"kernels must have the shape (grid rows, grid columns, h, w), not {array.shape}")
        if max(array.shape[:2]) > MAX_GRID:
            raise ValueError(f"kernels has a grid of {array.shape[:2]}; the limit is {MAX_GRID} nodes a side")
        self._kernels = normalised(array, (2, 3), "kernels")
        self._kernels.flags.writeable = False

    @property
    def kernels(self) -> NDArray[np.float64]:
        """The grid of kernels, read-only."""
        return self._kernels

    def at(self, down: float, across: float) -> NDArray[np.float64]:
        """The kernel at a place in the frame, from (0, 0) at the top left to (1, 1) at the bottom right."""
        if not (0 <= down <= 1 and 0 <= across <= 1):
            raise ValueError(f"down and across must be between 0 and 1, not {down} and {across}")
        rows, columns = (
            np.maximum(1 - np.abs(np.arange(nodes) - place * (nodes - 1)), 0)
            for nodes, place in zip(self._kernels.shape[:2], (down, across), strict=True)
        )
        blend: NDArray[np.float64] = np.einsum("i,j,ijyx->yx", rows, columns, self._kernels)
        return blend

    def __eq__(self, other: object) -> bool:
        return isinstance(other, KernelField) and np.array_equal(self._kernels, other._kernels)

    def __reduce__(self) -> tuple[type["KernelField"], tuple[NDArray[np.float64]]]:
        return KernelField, (self._kernels,)

    def __repr__(self) -> str:
        rows, columns, height, width = self._kernels.shape
        return f"<KernelField: {rows}×{columns} kernels of {height}×{width} pixels>"


Kernel = NDArray[np.float64] | KernelField


def checked_kernel(kernel: ArrayLike | KernelField, name: str = "kernel") -> Kernel:
    """A field as it is, or a normalised (h, w) or (h, w, channels) array."""
    if isinstance(kernel, KernelField):
        return kernel
    array = real_array(kernel, name)
    if array.ndim not in (2, 3):
        raise ValueError(f"{name} must have the shape (h, w) or (h, w, channels), not {array.shape}")
    return normalised(array, (0, 1), name)


def check_channels(shape: tuple[int, ...], channels: int, name: str, *, may_be_volume: bool = False) -> None:
    """Where the image's channels come first, a kernel with as many planes before its rows is a volume."""
    is_volume = may_be_volume and len(shape) == 3 and shape[0] == channels
    if is_volume or shape[2:] not in ((), (1,), (channels,)):
        raise ValueError(
            f"{name} has the shape {shape}, so {shape[2]} channels or {shape[0]} planes, and the image has {channels} "
            f"channels, alpha aside. {NO_VOLUMES}"
        )


def middle_kernel(kernel: Kernel) -> NDArray[np.float64]:
    """One (h, w) kernel that stands for any blur."""
    single: NDArray[np.float64] = (
        kernel.at(0.5, 0.5) if isinstance(kernel, KernelField) else np.atleast_3d(kernel).mean(axis=2)
    )
    return single


def kernel_extent(kernel: Kernel) -> tuple[int, int]:
    """The rows and columns that one kernel covers."""
    rows, columns = kernel.kernels.shape[2:] if isinstance(kernel, KernelField) else kernel.shape[:2]
    return rows, columns
