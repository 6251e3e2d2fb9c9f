"""The spot that a lens makes of a point that is out of focus."""

from dataclasses import dataclass

import cv2
import numpy as np

from .chance import Floats, Random, between, happens
from .shakes import normalised


@dataclass(frozen=True)
class Aperture:
    blades: int = 0
    """Zero for a round one."""
    turn: float = 0
    vignetting: float = 0
    """How far the barrel cuts into the spot from both sides, in radii: the cat's eye of a frame's corners."""
    astigmatism: float = 0
    """The logarithm of the spot's width over its height."""
    coma: complex = 0
    """The direction in which the spot gets brighter, and by how much of its mean at the rim."""
    rim: float = 0
    """Spherical aberration: the rim is brighter than the middle by this power of e."""
    softness: float = 0
    """The standard deviation of the spot's edge, in radii."""
    dispersion: float = 0
    """Longitudinal chromatic aberration: the radius is so many pixels wider in red than in green, and less in blue."""

    @staticmethod
    def any(random: Random) -> "Aperture":
        return Aperture(
            blades=int(random.integers(5, 10)) * happens(random, 0.3),
            turn=random.uniform(0, 2 * np.pi),
            vignetting=random.uniform(0, 0.4) * happens(random, 0.3),
            astigmatism=random.normal(0, 0.15) * happens(random, 0.4),
            coma=complex(*random.normal(0, 0.15, 2)) * happens(random, 0.4),
            rim=random.normal(-0.1, 0.7) * happens(random, 0.7),
            softness=between(random, 0.03, 0.45) * happens(random, 0.65),
            dispersion=random.normal(0, 0.4) * happens(random, 0.2),
        )

    def spot(self, radius: float) -> Floats:
        """Odd and square. A negative radius is that of a point before the plane of focus, whose spot is inverted."""
        size = max(abs(radius), 1e-3)
        reach = int(size * (1 + 2 * self.softness + abs(self.astigmatism)) + 1.5)
        fine = 3 if size < 4 else 1  # samples along a pixel
        axis = ((np.arange(fine * (2 * reach + 1)) + 0.5) / fine - reach - 0.5).astype(np.float32)
        places = (axis + 1j * axis[:, None]) * np.complex64(np.exp(1j * self.turn) * (-1 if radius < 0 else 1))
        places = places.real * np.exp(-self.astigmatism / 2) + 1j * places.imag * np.exp(self.astigmatism / 2)
        distance = abs(abs(places.real) + self.vignetting * size + 1j * places.imag) - self.vignetting * size / 3
        if self.blades:
            half = np.pi / self.blades
            distance = np.maximum(
                distance, abs(places) * np.cos(np.angle(places) % (2 * half) - half) / np.cos(half / 2)
            )
        inside = np.clip((size - distance) * fine + 0.5, 0, 1) * np.exp(self.rim * np.minimum(distance / size, 1) ** 2)
        inside *= (1 + (places * self.coma).real / max(size, 1)).clip(0.1)
        inside[len(axis) // 2, len(axis) // 2] += 1e-6
        if self.softness:
            inside = cv2.GaussianBlur(inside, (0, 0), max(self.softness * size * fine, 0.1), borderType=0)
        return normalised(cv2.resize(inside, (2 * reach + 1,) * 2, interpolation=cv2.INTER_AREA))

    def spots(self, radius: float) -> list[Floats]:
        """One for all colours, or one each for red, green and blue."""
        spread = self.dispersion * min(abs(radius) / 2, 1)
        return [self.spot(radius + by * spread) for by in ((1, 0, -1) if self.dispersion else (0,))]
