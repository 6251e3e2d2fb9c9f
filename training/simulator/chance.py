"""The few kinds of random draw that the simulator makes."""

import numpy as np
from numpy.typing import NDArray

Random = np.random.Generator
Floats = NDArray[np.float32]


def happens(random: Random, probability: float) -> bool:
    return bool(random.random() < probability)


def between(random: Random, low: float, high: float) -> float:
    """Uniform in the logarithm, as sizes and strengths are."""
    return float(low * (high / low) ** random.random())
