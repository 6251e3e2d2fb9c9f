"""A kernel as it was measured: on a camera's offset or on the sky, or with its origin in the corner, for an FFT."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._kernel import Kernel, KernelField, checked_kernel, real_array

Taps = NDArray[np.float64]

# Smaller kernels fill their frame, and have no border by which to tell their origin, or their background.
LEAST_SIDE, LEAST_SIDE_ON_BACKGROUND = 5, 7
# This share of the light may lie in a background, or in the far wings, and do no harm.
HARMLESS_SHARE = 0.05
# A background varies by less than this share of its level, unless it is noise. The rim of a wide Gaussian varies more.
FLATNESS = 0.1
# In standard deviations of the background: its own noise, a peak that is more than noise, and one that can be used.
NOISE, FAINT, CLEAR = 3, 5, 10


class Exact(np.ndarray[Any, np.dtype[np.float64]]):
    """A saved kernel that looks like a raw measurement, and is to be used as it is. Arithmetic gives a plain array."""

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]


def given_blur(kernel: ArrayLike | KernelField, name: str = "kernel") -> Kernel:
    """`checked_kernel` for one that a user gives, with a warning if it had to be mended."""
    if isinstance(kernel, KernelField):
        return kernel
    if isinstance(kernel, Exact):
        return np.asarray(checked_kernel(kernel, name)).view(Exact)
    taps, remark = mended(real_array(kernel, name), name)
    checked = checked_kernel(taps, name)
    if remark:
        warnings.warn(f"{name}: {remark}", stacklevel=5)
    return checked


def looks_measured(taps: NDArray[Any]) -> bool:
    try:
        return bool(mended(taps)[1])
    except ValueError:
        return True


def mended(taps: NDArray[Any], name: str = "kernel") -> tuple[NDArray[Any], str]:
    """The kernel as the engine means one, and the words for what was done to it, if anything."""
    if taps.ndim not in (2, 3) or min(taps.shape[:2]) < LEAST_SIDE or not (taps.any() and np.isfinite(taps).all()):
        return taps, ""
    stack, remarks = np.atleast_3d(taps).astype(np.float64), []
    stack /= np.abs(stack).max()
    if _is_wrapped(stack.mean(axis=2)):
        stack = _trimmed(np.fft.fftshift(stack, axes=(0, 1)))
        remarks.append("its origin was in the corner, as for an FFT, and was moved to the middle")
    if _has_background(stack.mean(axis=2), name):
        stack = centred(np.dstack([_without_background(plane) for plane in np.moveaxis(stack, 2, 0)]))
        remarks.append("the background around the blur was removed, and the blur centred")
    if not remarks:
        return taps, ""
    return stack if taps.ndim == 3 else stack[..., 0], "; ".join(remarks)


def centred(taps: Taps) -> Taps:
    """The smallest kernel around the centre of mass, so that the photo stays in place however the blur was cut out."""
    light = np.atleast_3d(taps).sum(axis=2)
    places, weights = np.argwhere(light), light[light != 0]
    offsets = places - np.rint(weights @ places / weights.sum()).astype(int)
    reach = np.abs(offsets).max(axis=0)
    kernel = np.zeros((*(2 * reach + 1), *taps.shape[2:]))
    kernel[tuple((offsets + reach).T)] = taps[light != 0] / weights.sum()
    return kernel


def has_noisy_border(taps: NDArray[Any]) -> bool:
    return _levels(np.atleast_3d(taps).mean(axis=2))[1] > 0


def _border(taps: Taps) -> Taps:
    return np.concatenate([taps[0], taps[-1], taps[1:-1, 0], taps[1:-1, -1]])


def _levels(taps: Taps) -> tuple[float, float]:
    """The background's level and standard deviation, along the border, even if its noise is clipped at black."""
    floor, upper = np.percentile(_border(taps), (50, 84))
    return float(floor), float(upper - floor)


def _is_wrapped(taps: Taps) -> bool:
    """Whether the light leaves by one side to come back by the other, and the border is far darker once it is shifted.

    Then it must cross no more, or, if it was cut close on all sides, be brightest at its origin.
    """
    light = taps - _levels(np.fft.fftshift(taps))[0]
    light[light < light.max() / CLEAR] = 0
    shifted = np.fft.fftshift(light)
    is_peaked = light[np.ix_((0, -1), (0, -1))].all() and light[0, 0] > light.max() / 2
    is_darker = _border(shifted).sum() < _border(light).sum() / 3
    return bool(_crosses(light) and is_darker and (is_peaked or not _crosses(shifted)))


def _crosses(light: Taps) -> bool:
    return bool(light[0] @ light[-1] + light[:, 0] @ light[:, -1] > 0)


def _trimmed(stack: Taps) -> Taps:
    """Without the zeros that padded it to the size of a transform, and their rounding errors. The centre stays."""
    centre = np.array(stack.shape[:2]) // 2
    reach = np.abs(np.argwhere(np.abs(stack).max(axis=2) > np.finfo(np.float32).eps) - centre).max(axis=0)
    return stack[tuple(slice(middle - far, middle + far + 1) for middle, far in zip(centre, reach, strict=True))]


def _has_background(taps: Taps, name: str) -> bool:
    floor, deviation = _levels(taps)
    # A background lights every side, and even as noise clipped at black a third of the border. A blur only touches it.
    sides = (taps[0], taps[-1], taps[:, 0], taps[:, -1])
    least = min(np.percentile(_border(taps), 70), *map(np.mean, sides))
    is_heavy = least * taps.size > HARMLESS_SHARE * abs(taps.sum())
    # The rings of a computed pattern, such as Airy's, vary along the border too, but noise is never symmetric.
    mirrors = (taps[::-1, ::-1], taps.T) if taps.shape[0] == taps.shape[1] else (taps[::-1, ::-1],)
    is_computed = deviation > 0 and any(np.allclose(taps, mirror) for mirror in mirrors)
    is_noise = not is_computed and np.median(taps) <= floor + deviation
    if min(taps.shape) < LEAST_SIDE_ON_BACKGROUND or not is_heavy or not (is_noise or deviation < FLATNESS * floor):
        return False
    height = taps.max() - floor
    if is_noise and floor > NOISE * deviation and FAINT * deviation < height <= CLEAR * deviation:
        raise ValueError(
            f"{name} lies on a background whose noise is {deviation / height:.0%} of its peak, too much to tell the "
            "two apart; measure it on a brighter point, or average several"
        )
    return bool(height > CLEAR * deviation)


def _without_background(taps: Taps) -> Taps:
    floor, deviation = _levels(taps)
    light = taps - floor
    lit = light > NOISE * deviation
    neighbours = np.lib.stride_tricks.sliding_window_view(np.pad(lit, 1), (3, 3)).sum(axis=(2, 3)) - lit
    is_speck = (neighbours == 0) & (light < 2 * NOISE * deviation)
    return np.where(lit & ~is_speck, light, 0)
