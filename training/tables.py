"""What is measured on simulated photos, kept in a folder so that a run can be stopped and go on."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from . import stream
from .simulator.chance import Floats


def stored(store: Path, count: int, make: Callable[[int], Sequence[Floats]]) -> list[list[Floats]]:
    """The arrays of each number, made only if the folder lacks them."""
    store.mkdir(exist_ok=True)
    files = [store / f"{number}.npz" for number in range(count)]
    missing = [number for number, file in enumerate(files) if not file.exists()]
    for number, arrays in zip(missing, stream.simulated(make, missing, ahead=200), strict=True):
        np.savez(store / "new.npz", *arrays)
        (store / "new.npz").replace(files[number])
    return [list(np.load(file).values()) for file in files]
