"""Noise models beyond a plain standard deviation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import number
from ._custom import compiled_address


@dataclass(frozen=True)
class Poisson:
    """Photon noise, for linear data.

    `peak` is the number of photons at white, and `read_noise` the standard deviation of the sensor's own noise, in
    photons. Residuals are measured after the Anscombe transform (Xiao et al. 2015, Eq. 22 to 24), scaled so that a
    prior's weight means what it does with Gaussian noise at half of white. For an encoded photo, give `gamma` too.
    """

    peak: float
    read_noise: float = 0.0

    def __post_init__(self) -> None:
        number(self.peak, "peak", 0.1, 1e9)
        number(self.read_noise, "read_noise", 0, 1e6)


@dataclass(frozen=True)
class Huber:
    """Gaussian noise of the standard deviation `sigma`, as a fraction of white, among which are outliers.

    A residual r costs r² up to c = 1.345 sigma, and 2 c |r| - c² beyond (Huber 1964).
    """

    sigma: float

    def __post_init__(self) -> None:
        number(self.sigma, "sigma, a fraction of white,", 1e-6, 1)


@dataclass(frozen=True)
class CustomLoss:
    """A data term of your own. It needs no gradient.

    `loss(blurred, observed)` maps two float32 arrays of one dimension, with white at 1, to a finite loss for each
    element. Or it is a compiled `float loss(float blurred, float observed)`, as a numba `cfunc` or a ctypes function.
    Either kind is called from several threads at once, and an exception in it stops the run. Scale it so that a small
    residual costs about its square, since the default weights assume that.

    Examples:
        >>> cauchy = CustomLoss(lambda blurred, observed: 4e-4 * np.log1p((blurred - observed) ** 2 / 4e-4))
    """

    loss: Callable[[NDArray[np.float32], NDArray[np.float32]], ArrayLike] | Any

    def __post_init__(self) -> None:
        if compiled_address(self.loss, "loss") is None and not callable(self.loss):
            raise TypeError(f"loss must be a function of (blurred, observed), not {type(self.loss).__name__}")


Noise = float | Poisson | Huber | CustomLoss | ArrayLike | None
