"""Guards around the energy function of a user's own prior."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray


def compiled_address(energy: Any) -> int | None:
    """The address of a numba `cfunc` or a ctypes function, or None for anything else."""
    function = getattr(energy, "ctypes", energy)
    if not isinstance(function, ctypes._CFuncPtr):  # type: ignore[attr-defined]
        return None
    signature = (function.restype, *(function.argtypes or ()))
    if signature != (ctypes.c_float, ctypes.POINTER(ctypes.c_float), ctypes.c_int):
        raise TypeError('a compiled energy must have the signature "float32(CPointer(float32), intc)"')
    address = ctypes.cast(function, ctypes.c_void_p).value
    if not address:
        raise ValueError("energy is a null function pointer")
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
