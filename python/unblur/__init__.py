"""Remove camera shake from one photo.

`deblur` finds the blur and removes it; `estimate_kernel` and `deconvolve` are its two halves, and `assess` only
tells how blurred a photo is.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import priors
from ._api import assess, deblur, deconvolve, estimate_kernel
from ._assessment import Assessment, Candidate
from ._core import __version__
from ._kernel import KernelField
from ._noise import CustomLoss, Huber, Poisson
from ._result import Result, Trace
from ._schedule import Schedule

__all__ = [
    "Assessment",
    "Candidate",
    "CustomLoss",
    "Huber",
    "KernelField",
    "Poisson",
    "Result",
    "Schedule",
    "Trace",
    "__version__",
    "assess",
    "deblur",
    "deconvolve",
    "estimate_kernel",
    "kernels",
    "load_kernel",
    "metrics",
    "plot",
    "priors",
    "read",
    "save_kernel",
    "simulate",
    "write",
]

if _TYPE_CHECKING:
    from . import kernels, metrics, plot, simulate
    from ._files import load_kernel, read, save_kernel, write
else:

    def __getattr__(name: str) -> object:
        """Loads the rest on first use, so that `import unblur` costs little more than NumPy does."""
        if name in ("kernels", "metrics", "plot", "simulate", "dask"):
            return _import_module(f".{name}", __name__)
        if name in ("load_kernel", "read", "save_kernel", "write"):
            return getattr(_import_module("._files", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
