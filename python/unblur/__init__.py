"""Remove camera shake from one photo."""

from ._kernel import KernelField
from ._result import Result, Trace

__all__ = ["KernelField", "Result", "Trace"]
