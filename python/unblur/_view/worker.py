"""The one thread that does the page's long work."""

import bisect
import itertools
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from .._options import Callback

# Work that nobody waits for starts only after the page has been quiet for so many seconds.
QUIET = 1.0


class Cancelled(KeyboardInterrupt):
    """As an interruption, it passes through the code that turns failures into messages."""


@dataclass
class Task:
    URGENT, BATCH, IDLE = range(3)
    """A task of a batch waits for urgent ones, and an idle one is broken off for any other."""

    label: str
    photo: int
    work: Callable[[Callback], object]
    rank: int = URGENT
    tab: str | None = None
    """The tab that needs it only while it shows the photo."""
    number: int = field(default_factory=itertools.count().__next__)
    fraction: float = 0.0
    is_cancelled: bool = False

    def progress(self, fraction: float, _stage: str) -> None:
        if self.is_cancelled:
            raise Cancelled
        self.fraction = fraction


class Worker:
    """Does the tasks in turn. When there are none it asks `idle` for one, which gives way to any other work."""

    def __init__(self, idle: Callable[[], Task | None]) -> None:
        self.idle, self.changed = idle, threading.Condition()
        self.waiting: list[Task] = []
        self.running: Task | None = None
        self.guests, self.quiet_from, self.is_closed = 0, time.monotonic() + QUIET, False
        self.thread = threading.Thread(target=self._work, name="unblur-view")

    def add(self, task: Task) -> None:
        with self.changed:
            bisect.insort(self.waiting, task, key=lambda other: other.rank)
            self.cancel(lambda other: other.rank == Task.IDLE)
            self.changed.notify()

    def tasks(self) -> list[Task]:
        with self.changed:
            return [task for task in (self.running, *self.waiting) if task and not task.is_cancelled]

    def cancel(self, which: Callable[[Task], bool] = lambda _: True) -> None:
        for task in filter(which, self.tasks()):
            task.is_cancelled = True

    @contextmanager
    def giving_way(self) -> Iterator[None]:
        """For urgent work on another thread."""
        with self.changed:
            self.guests += 1
            self.cancel(lambda task: task.rank == Task.IDLE)
        try:
            yield
        finally:
            with self.changed:
                self.guests, self.quiet_from = self.guests - 1, time.monotonic() + QUIET

    def close(self) -> None:
        with self.changed:
            self.is_closed = True
            self.cancel()
            self.changed.notify()
        if self.thread.is_alive():
            self.thread.join()
        while self.guests:
            time.sleep(QUIET / 20)

    def _work(self) -> None:
        while task := self._next():
            with suppress(Cancelled):
                task.progress(0, "")
                task.work(task.progress)

    def _next(self) -> Task | None:
        with self.changed:
            self.running = None
            while not (self.is_closed or self.running):
                is_quiet = not self.guests and time.monotonic() >= self.quiet_from
                self.running = self.waiting.pop(0) if self.waiting else self.idle() if is_quiet else None
                if not self.running:
                    self.changed.wait(QUIET / 4)
            return self.running
