"""Images as `simulate` and `metrics` take them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._kernel import real_array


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
