"""The argument checks that `kernels`, `simulate` and `metrics` share."""

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._kernel import real_array


def number(value: object, name: str, *, least: float = -math.inf, most: float = math.inf) -> float:
    """`value` as a finite float from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    result = float(value)
    if not math.isfinite(result):
        raise ValueError(f"{name} must be finite, not {value}")
    if result < least:
        raise ValueError(f"{name} must be at least {least:g}, not {value}")
    if result > most:
        raise ValueError(f"{name} must be at most {most:g}, not {value}")
    return result


def positive(value: object, name: str, *, most: float = math.inf) -> float:
    """`value` as a finite float above zero."""
    result = number(value, name, most=most)
    if result <= 0:
        raise ValueError(f"{name} must be above zero, not {value}")
    return result


def whole(value: object, name: str, *, least: int = 0, most: float = math.inf) -> int:
    """`value` as an integer from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    number(value, name, least=least, most=most)
    return int(value)


def unit_image(image: ArrayLike, name: str = "image") -> NDArray[np.float64]:
    """A float64 copy with white at 1: uint8 and uint16 are divided by their range, and floats keep their values."""
    array = real_array(image, name)
    if array.ndim not in (2, 3):
        raise ValueError(f"{name} must have the shape (rows, columns) or (rows, columns, channels), not {array.shape}")
    if array.size == 0:
        raise ValueError(f"{name} is empty: its shape is {array.shape}")
    values = array.astype(np.float64)
    if array.dtype.kind == "u" and array.dtype.itemsize <= 2:
        values /= np.iinfo(array.dtype).max
    elif array.dtype.kind != "f":
        raise TypeError(f"{name} must be uint8, uint16 or floats with white at 1, not {array.dtype}")
    if not np.isfinite(values).all():
        raise ValueError(f"{name} holds NaN or infinite values")
    return values
