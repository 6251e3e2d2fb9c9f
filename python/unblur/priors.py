"""What a sharp image, or a kernel, is expected to look like.

A prior adds its weight times the sum of its site energies to the squared residuals, with white at 1. There is one
site at each pixel. Differences are forward ones, and beyond the edge a site sees the edge repeated.

Examples:
    >>> TotalVariation(1e-3)
    TotalVariation(weight=0.001, isotropic=True)
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import flag, integer, items, number
from ._custom import compiled_address, one_number_each
from ._prior import Description, Prior

__all__ = [
    "ColorTotalVariation",
    "CrossChannel",
    "Custom",
    "GammaDifferences",
    "KernelContinuity",
    "KernelSmoothness",
    "KernelSparsity",
    "Palette",
    "SparseDerivatives",
    "SparseGradient",
    "SparseSecondDerivatives",
    "TotalVariation",
]


@dataclass(frozen=True)
class _Power(Prior):
    p: float = 0.8

    def _parameter(self) -> float:
        return number(self.p, "p", 0.05, 2)


@dataclass(frozen=True)
class TotalVariation(Prior):
    """|∇I| in each channel, or |∂y I| + |∂x I| if not isotropic (Xiao et al. 2015, Eq. 9 and 8)."""

    isotropic: bool = True

    def _parameter(self) -> float:
        return flag(self.isotropic, "isotropic")


@dataclass(frozen=True)
class ColorTotalVariation(Prior):
    """√(Σ |∇I|²) over the channels, which favours edges that they share."""


@dataclass(frozen=True)
class SparseDerivatives(_Power):
    """|∂y I|^p + |∂x I|^p in each channel (Xiao et al. 2015, Eq. 10)."""


@dataclass(frozen=True)
class SparseGradient(_Power):
    """|∇I|^p in each channel (Xiao et al. 2015, Eq. 11)."""


@dataclass(frozen=True)
class SparseSecondDerivatives(_Power):
    """|∂yy I|^p + 2 |∂xy I|^p + |∂xx I|^p in each channel, with ∂yy and ∂xx centred (Xiao et al. 2015, Eq. 12)."""

    p: float = 1


@dataclass(frozen=True)
class CrossChannel(_Power):
    """|Ii ∂Ij − Ij ∂Ii|^p over both directions and each pair of channels, once (Xiao et al. 2015, Eq. 19).

    `pairs` are the factors on red with green, red with blue, and green with blue.
    """

    p: float = 1
    pairs: tuple[float, float, float] = (1, 1, 1)

    def _parameter(self) -> float:
        self._pairs()
        return super()._parameter()

    def _pairs(self) -> list[float]:
        return [number(factor, "each of pairs", 0, 1e9) for factor in items(self.pairs, "pairs", "three factors", 3)]

    def _description(self, strength: float) -> Description:
        return super()._description(strength)._replace(colors=[self._pairs()])


@dataclass(frozen=True)
class GammaDifferences(Prior):
    """The absolute differences of I^(1/gamma) from the eight neighbours, in each channel (Gregson et al. 2013)."""

    gamma: float = 2

    def _parameter(self) -> float:
        return number(self.gamma, "gamma", 0.5, 10)


@dataclass(frozen=True)
class Palette(Prior):
    """The L1 distance to the nearest of `colors` colours, clustered from the image itself (Gregson et al. 2013)."""

    colors: int = 5

    def _parameter(self) -> float:
        return integer(self.colors, "colors", 1, 256)


@dataclass(frozen=True)
class KernelSmoothness(Prior):
    """(∇²K)² (Xiao et al. 2015, Eq. 16)."""

    _subjects = ("kernel",)


@dataclass(frozen=True)
class KernelSparsity(_Power):
    """|K|^p (Xiao et al. 2015, Eq. 17). With p = 0 it counts the taps that are not zero."""

    _subjects = ("kernel",)

    def _parameter(self) -> float:
        return number(self.p, "p", 0, 2)


@dataclass(frozen=True)
class KernelContinuity(Prior):
    """(K − AD(K))², where AD is one step of anisotropic diffusion (Xiao et al. 2015, Eq. 18)."""

    _subjects = ("kernel",)


@dataclass(frozen=True)
class Custom(Prior):
    """A prior of your own, for an image or a kernel. It needs no gradient.

    `energy` maps float32 patches (n, 2 radius + 1, 2 radius + 1, channels) to n site energies. Or it is a compiled
    `float energy(float *patch, int channels)`, as a numba `cfunc` or a ctypes function, which is given one such patch
    in C order. Either kind is called from several threads at once.

    Examples:
        >>> darkness = Custom(1e-3, lambda patches: abs(patches).sum(axis=(1, 2, 3)), radius=0)
    """

    energy: Callable[[NDArray[np.float32]], ArrayLike] | Any
    radius: int = 1

    _subjects = ("image", "kernel")

    def _parameter(self) -> float:
        if compiled_address(self.energy) is None and not callable(self.energy):
            raise TypeError(f"energy must be a function of patches, not {type(self.energy).__name__}")
        return integer(self.radius, "radius", 0, 7)

    def _description(self, strength: float) -> Description:
        checked = one_number_each(self.energy, "the energy function of a Custom prior", "patch")
        return super()._description(strength)._replace(function=checked, address=compiled_address(self.energy))
