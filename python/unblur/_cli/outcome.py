"""What became of one photo."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self, TypeVar


@dataclass(frozen=True)
class Outcome:
    """The fields are the keys of `--json` and of `unblur.dask.deblur_files`, so they are public."""

    input: str
    status: Literal["done", "skipped", "failed"]
    output: str | None = None
    verdict: str | None = None
    kernel_size: tuple[int, int] | None = None
    noise: float | None = None
    seconds: float | None = None
    message: str | None = None

    @staticmethod
    def skipped(source: Path, target: Path) -> "Outcome":
        return Outcome(str(source), "skipped", str(target), message="its output exists")

    @classmethod
    def failure(cls, source: Path, error: BaseException) -> Self:
        return cls(str(source), "failed", message=described(error).removeprefix(f"{source}: "))


T = TypeVar("T", bound=Outcome)


def described(error: BaseException) -> str:
    """An exception as a sentence for someone who does not write Python."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return f"not enough memory ({error})" if str(error) else "not enough memory"
    if isinstance(error, ValueError | TypeError | ImportError | OSError):
        return str(error)
    return f"internal error, please report it: {type(error).__name__}: {error}"
