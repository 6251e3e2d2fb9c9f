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


def checked_energies(energy: Callable[[Any], Any]) -> Callable[[NDArray[np.float32]], NDArray[np.float32]]:
    def checked(patches: NDArray[np.float32]) -> NDArray[np.float32]:
        result = np.asarray(energy(patches))
        if result.shape != patches.shape[:1] or result.dtype.kind not in "buif":
            raise ValueError(
                f"the energy function of a Custom prior must return one real number for each patch: given the shape "
                f"{patches.shape}, it returned {result.dtype} of shape {result.shape}, not ({len(patches)},)"
            )
        return np.require(result, np.float32, ["C", "A"])

    return checked


def checked_losses(loss: Callable[[Any, Any], Any]) -> Callable[[Any, Any], NDArray[np.float32]]:
    def checked(blurred: NDArray[np.float32], observed: NDArray[np.float32]) -> NDArray[np.float32]:
        result = np.asarray(loss(blurred, observed))
        if result.shape != blurred.shape or result.dtype.kind not in "buif":
            raise ValueError(
                f"the loss of a CustomLoss must return one real number for each pixel: given the shape "
                f"{blurred.shape}, it returned {result.dtype} of shape {result.shape}"
            )
        return np.array(result, np.float32)

    return checked
