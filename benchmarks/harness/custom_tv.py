"""Isotropic total variation as a user would write it for `priors.Custom`: in NumPy, and compiled."""

import math
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray


def numpy_tv(patches: NDArray) -> NDArray:
    down = patches[:, 2, 1] - patches[:, 1, 1]
    across = patches[:, 1, 2] - patches[:, 1, 1]
    return np.sqrt(down * down + across * across).sum(axis=1)


@numba.cfunc("float32(CPointer(float32), intc)")
def compiled_tv(values: Any, channels: int) -> float:
    patch = numba.carray(values, (3, 3, channels))
    energy = np.float32(0)
    for channel in range(channels):
        down = patch[2, 1, channel] - patch[1, 1, channel]
        across = patch[1, 2, channel] - patch[1, 1, channel]
        energy += math.sqrt(down * down + across * across)
    return energy
