"""Photos and kernels on disk. The libraries for a format are imported when a file of that format turns up."""

from .kernels import load_kernel, save_kernel
from .photos import read, write

__all__ = ["load_kernel", "read", "save_kernel", "write"]
