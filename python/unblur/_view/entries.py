"""What the page knows of each photo. It is small, so a whole folder's can be kept."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._assessment import length
from .._cli.console import printable
from .._cli.plan import Job
from .._kernel import Kernel
from .._report.pictures import kernel_picture

CHANGED = "The photo was changed by another program, so the earlier tries no longer fit it."

Stamp = tuple[int, ...]


def stamp(path: Path) -> Stamp:
    """It changes whenever the file does."""
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


@dataclass
class Blur:
    kernel: Kernel
    source: str
    """The search or the gesture that gave it."""
    search: int
    """The same for all the blurs of one search."""
    kind: str
    gain: float | None
    edition: str
    """That of the photo on which it was found."""
    gamma: float | str | None = "undecided"
    """The curve under which it is removed, from its first preview on."""
    shown: dict[str, Any] = field(init=False)

    def __post_init__(self) -> None:
        facts = {name: getattr(self, name) for name in ("source", "search", "kind", "gain", "edition")}
        self.shown = facts | {"length": round(length(self.kernel)), "picture": kernel_picture(self.kernel)}


@dataclass
class Entry:
    job: Job
    verdict: str | None = None
    """That of the first search, or "failed"."""
    stamp: Stamp | None = None
    """That of the file when it was last read."""
    edition: str | None = None
    """A digest of its pixels. A new caption or rating leaves it as it is."""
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

    def is_stale(self) -> bool:
        return self.stamp not in (None, stamp(self.job.source))

    def renew(self, edition: str | None) -> None:
        """Forgets what was known of other pixels than these."""
        if edition != self.edition:
            self.tell(CHANGED if self.edition else "")
            self.verdict = self.size = self.thumbnail = self.suggested = self.saved = None
            self.edition = edition

    def check_current(self, blur: Blur) -> None:
        if blur.edition != self.edition:
            raise ValueError(CHANGED)

    def summary(self) -> dict[str, Any]:
        return {"name": printable(self.job.source.name), "verdict": self.verdict}

    def details(self, known: int) -> dict[str, Any]:
        """Without the first `known` blurs, which the page has already."""
        names = ("edition", "size", "suggested", "message", "is_error", "saved")
        facts = {name: getattr(self, name) for name in names} | {"is_stale": self.is_stale()}
        return facts | {"path": printable(str(self.job.source)), "blurs": [blur.shown for blur in self.blurs[known:]]}
