"""Noise models beyond a plain standard deviation."""

from dataclasses import dataclass

from ._checks import number


@dataclass(frozen=True)
class Poisson:
    """Photon noise, for linear data.

    `peak` is the number of photons at white, and `read_noise` the standard deviation of the sensor's own noise, in
    photons. Residuals are measured after the Anscombe transform (Xiao et al. 2015, Eq. 22 to 24).
    """

    peak: float
    read_noise: float = 0.0

    def __post_init__(self) -> None:
        number(self.peak, "peak", 0.1, 1e9)
        number(self.read_noise, "read_noise", 0, 1e6)
