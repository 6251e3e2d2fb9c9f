"""What `--kernel` names."""

import os
from collections.abc import Callable
from pathlib import Path

from .. import kernels
from .._files import load_kernel
from .._kernel import Kernel
from .._psf import given_blur

SHAPES: dict[str, tuple[Callable[..., Kernel], str]] = {
    "line": (kernels.line, "LENGTH,ANGLE"),
    "disk": (kernels.disk, "RADIUS"),
    "gaussian": (kernels.gaussian, "SIGMA"),
}


def kernel_in(path: Path) -> Kernel:
    """The kernel in a file. If there is no such file, the name may describe a kernel, as in `disk:4`."""
    name, colon, numbers = str(path).partition(":")
    if colon and name in SHAPES and not os.path.lexists(path):
        try:
            return SHAPES[name][0](*map(float, numbers.split(",")))
        except (TypeError, ValueError) as error:
            cause = f" ({error})" if isinstance(error, ValueError) and " must " in str(error) else ""
            raise ValueError(f"--kernel {path}: expected {name}:{SHAPES[name][1]}{cause}") from None
    return given_blur(load_kernel(path), str(path))
