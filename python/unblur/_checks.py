"""Checks of single arguments. Each error names the argument."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np


def number(value: Any, name: str, least: float, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    if not (least <= value <= most and math.isfinite(value)):  # type: ignore[operator]
        raise ValueError(f"{name} must be between {least:g} and {most:g}, not {value}")
    return float(value)


def integer(value: Any, name: str, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {type(value).__name__}")
    if not least <= int(value) <= most:
        raise ValueError(f"{name} must be between {least} and {most}, not {value}")
    return int(value)


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(value: Any, name: str, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def items(value: Any, name: str, form: str, count: int) -> list[Any]:
    """The items of a tuple, list or array that should have the given form."""
    if not isinstance(value, tuple | list | np.ndarray) or getattr(value, "ndim", 1) != 1:
        raise TypeError(f"{name} must be {form}, not {value!r}")
    if len(value) != count:
        raise ValueError(f"{name} must be {form}, not {value!r}")
    return list(value)
