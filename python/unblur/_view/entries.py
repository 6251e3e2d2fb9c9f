"""What the page knows of each photo. It is small, so a whole folder's can be kept."""

from dataclasses import dataclass, field
from typing import Any

from .._assessment import length
from .._cli.console import printable
from .._cli.plan import Job
from .._kernel import Kernel
from .._report.pictures import kernel_picture


@dataclass
class Blur:
    kernel: Kernel
    source: str
    """The search or the gesture that gave it."""
    search: int
    """The same for all the blurs of one search."""
    kind: str
    gain: float | None
    gamma: float | str | None = "undecided"
    """The curve under which it is removed, from its first preview on."""
    shown: dict[str, Any] = field(init=False)

    def __post_init__(self) -> None:
        facts = {name: getattr(self, name) for name in ("source", "search", "kind", "gain")}
        self.shown = facts | {"length": round(length(self.kernel)), "picture": kernel_picture(self.kernel)}


@dataclass
class Entry:
    job: Job
    verdict: str | None = None
    """That of the first search, or "failed"."""
    size: tuple[int, int] | None = None
    thumbnail: bytes | None = None
    blurs: list[Blur] = field(default_factory=list)
    suggested: int | None = None
    """The blur that the last search wants tried."""
    message: str = ""
    is_error: bool = False
    saved: dict[str, Any] | None = None

    def tell(self, message: str, *, is_error: bool = False) -> None:
        self.message, self.is_error = printable(message), is_error

    def summary(self) -> dict[str, Any]:
        return {"name": printable(self.job.source.name), "verdict": self.verdict}

    def details(self, known: int) -> dict[str, Any]:
        """Without the first `known` blurs, which the page has already."""
        facts = {name: getattr(self, name) for name in ("size", "suggested", "message", "is_error", "saved")}
        return facts | {"path": printable(str(self.job.source)), "blurs": [blur.shown for blur in self.blurs[known:]]}
