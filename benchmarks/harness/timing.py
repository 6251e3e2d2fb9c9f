"""Timing in yardsticks, so that figures hold from one machine to the next."""

import timeit
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from unblur import simulate

from .datasets import read
from .photos import Scenes

THREADS = 2


def yardstick(rounds: int = 10) -> float:
    """The seconds for an 800×800 float32 real FFT and its inverse, by SciPy on one thread."""
    # Until glibc has freed a block as large as this, it maps each of the FFT's arrays afresh, which doubles the time.
    np.empty(30 << 20, np.uint8)
    plane = np.random.default_rng(0).random((800, 800), np.float32)
    times = timeit.repeat(lambda: scipy.fft.irfft2(scipy.fft.rfft2(plane), plane.shape), number=10, repeat=rounds)
    return min(times) / 10


@dataclass(frozen=True)
class Bench:
    """What to time on, and how often. Without the public sets, simulated inputs of the same sizes stand in."""

    data: Path | None
    rounds: int
    scenes: Scenes

    @cached_property
    def photo(self) -> NDArray[np.float32]:
        """800×800 RGB, under a shake that fits in 35 pixels."""
        if self.data:
            return read(self.data / "kohler/blurred/scene1_ker01.png")
        return self.scenes.mosaic(800, 800, 27).photo / np.float32(255)

    @cached_property
    def kernel(self) -> NDArray:
        """27×27."""
        return np.load(self.data / "levin/kernels/ker04.npy") if self.data else simulate.shake_kernel(27, seed=5)

    def seconds(self, *runs: Callable[[], object]) -> list[float]:
        """The fastest time of each run. They take turns, so that a busy spell does not favour one."""
        return np.min([[timeit.timeit(run, number=1) for run in runs] for _ in range(self.rounds)], axis=0).tolist()

    def yardsticks(self, run: Callable[[], object]) -> tuple[float, str]:
        """The run's cost, and its seconds in words. Both are timed in turn, and the fastest of each is kept."""
        unit, seconds = np.min([(yardstick(), timeit.timeit(run, number=1)) for _ in range(self.rounds)], axis=0)
        return seconds / unit, f"{seconds:.2f} s"
