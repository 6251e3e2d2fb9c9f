from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._input import Input
from ._options import Restoration, Run, Search
from ._prior import Description

_Floats = NDArray[np.float32]

__version__: str

def run(
    input: Input, options: Run, origin: Search | tuple[_Floats, bool], restoration: Restoration | None
) -> dict[str, Any]: ...
def measure(input: Input) -> float: ...
def force_scalar(scalar: bool) -> None: ...
def set_tile_side(side: int) -> None: ...
def image_changes(
    input: Input,
    kernel: tuple[_Floats, bool],
    scene: _Floats,
    priors: list[Description],
    place: tuple[int, int, int],
    step: float,
) -> tuple[float, list[float]]: ...
def prior_changes(
    scene: _Floats, priors: list[Description], places: list[tuple[int, int, int]], step: float
) -> list[list[float]]: ...
def run_network(side: int, threads: int) -> int: ...
def kernel_changes(
    images: list[_Floats], kernel: _Floats, priors: list[Description], place: tuple[int, int], step: float
) -> list[float]: ...
def grain_features(photo: _Floats) -> list[float]: ...
def candidates(
    photo: _Floats, effort: str, rounds: int, rolls: bool
) -> tuple[list[tuple[list[_Floats], tuple[int, int] | None]], list[list[list[float]]]]: ...
def refine(photo: _Floats, kernel: _Floats) -> tuple[_Floats, list[float]]: ...
def restore_codes(
    photo: _Floats, kernel: tuple[_Floats, bool], told: tuple[bool, float, float], effort: str
) -> list[_Floats]: ...
