"""Guards around the function of a user's own prior or loss."""

import ctypes
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core

# By the name of the argument: the types of a compiled function's result and arguments, and how numba spells them.
SIGNATURES = {
    "energy": ((ctypes.c_float, ctypes.POINTER(ctypes.c_float), ctypes.c_int), "float32(CPointer(float32), intc)"),
    "loss": ((ctypes.c_float,) * 3, "float32(float32, float32)"),
}


@dataclass(frozen=True)
class _StoppingHook:
    """numba and ctypes cannot raise into C. They call `sys.unraisablehook` on the same thread, and go on."""

    previous: Callable[["sys.UnraisableHookArgs"], object]

    def __call__(self, report: "sys.UnraisableHookArgs") -> None:
        is_theirs = isinstance(report.object, str) or "ctypes" in (report.err_msg or "")
        if not (is_theirs and report.exc_value is not None and _core.fail(report.exc_value)):
            self.previous(report)


def compiled_address(value: Any, name: str = "energy") -> int | None:
    """The address of a numba `cfunc` or a ctypes function, or None for anything else. Its errors will stop a run."""
    function = getattr(value, "ctypes", value)
    if not isinstance(function, ctypes._CFuncPtr):  # type: ignore[attr-defined]
        return None
    if (function.restype, *(function.argtypes or ())) != SIGNATURES[name][0]:
        raise TypeError(f'a compiled {name} must have the signature "{SIGNATURES[name][1]}"')
    address = ctypes.cast(function, ctypes.c_void_p).value
    if not address:
        raise ValueError(f"{name} is a null function pointer")
    if not isinstance(sys.unraisablehook, _StoppingHook):
        sys.unraisablehook = _StoppingHook(sys.unraisablehook)
    return address


def one_number_each(function: Callable[..., Any], name: str, item: str) -> Callable[..., NDArray[np.float32]]:
    """`function`, checked to return a number for each "pixel", or for each "patch" along the first axis."""

    def checked(*arrays: NDArray[np.float32]) -> NDArray[np.float32]:
        result, shape = np.asarray(function(*arrays)), arrays[0].shape[: 1 if item == "patch" else None]
        if result.shape != shape or result.dtype.kind not in "buif":
            raise ValueError(
                f"{name} must return one real number for each {item}: given the shape {arrays[0].shape}, it returned "
                f"{result.dtype} of shape {result.shape}, not {shape}"
            )
        return np.array(result, np.float32, order="C")

    return checked
