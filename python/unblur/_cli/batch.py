"""Several photos at once, so that no core waits while a file is read or written."""

import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from .. import _memory
from .._memory import cores
from .console import progress_bar
from .outcome import Outcome
from .photo import Reserve

T = TypeVar("T", bound=Outcome)

# The share of the machine's memory that a batch may fill, and of what a limit leaves it.
MACHINE_SHARE, LIMIT_SHARE = 0.4, 0.7
# Under a limit, there must be this many bytes for each photo that is read or written while another is restored.
FOR_EACH_PHOTO = 1500 << 20
POLL = 0.1


def photos_at_once() -> int:
    """One photo keeps about three cores busy, but not all the time."""
    return max(min(1 if cores() == 1 else 2 + cores() // 4, _memory.allowed() // FOR_EACH_PHOTO), 1)


class Room:
    """The memory that the photos under way share. One photo always gets in, however large."""

    def __init__(self) -> None:
        self.size = min(MACHINE_SHARE * _memory.installed(), LIMIT_SHARE * _memory.allowed())
        self.taken, self.changed = 0, threading.Condition()

    @contextmanager
    def lent(self) -> Iterator[Reserve]:
        """A function that waits for room for an image of a shape. The room is held until the context ends."""
        with ExitStack() as held:
            yield lambda shape: held.enter_context(self._for_image(shape))

    @contextmanager
    def _for_image(self, shape: tuple[int, ...]) -> Iterator[None]:
        count = _memory.needed(shape, cores())
        with self.changed:
            self.changed.wait_for(lambda: not self.taken or self.taken + count <= self.size)
            self.taken += count
        try:
            yield
        finally:
            with self.changed:
                self.taken -= count
                self.changed.notify_all()


@dataclass
class Task(Generic[T]):
    label: str
    work: Callable[[Callable[[float, str], None] | None], T]
    """Takes a `progress` callback."""
    remarks: list[str] = field(default_factory=list)
    """The warnings that it gave."""
    state: tuple[float, str] = (0.0, "")

    def with_remarks(self, outcome: T) -> T:
        if outcome.status != "done":
            return outcome
        message = "; ".join(filter(None, [*dict.fromkeys(self.remarks), outcome.message]))
        return replace(outcome, message=message or None)


def in_order(tasks: Sequence[Task[T]], at_once: int) -> Generator[T, None, None]:
    """The results of the tasks. The progress bar follows the one that is awaited. Closing this stops them all."""
    running, stopped = threading.local(), threading.Event()

    def remark(message: Warning | str, *_: Any, **__: Any) -> None:
        getattr(running, "remarks", []).append(str(message))

    def run(task: Task[T], progress: Callable[[float, str], None] | None) -> T:
        running.remarks = task.remarks
        return task.work(progress)

    def run_aside(task: Task[T]) -> T:
        def progress(fraction: float, stage: str) -> None:
            if stopped.is_set():
                raise KeyboardInterrupt
            task.state = fraction, stage

        return run(task, progress)

    def awaited(task: Task[T], future: Future[T] | None) -> T:
        with progress_bar(task.label) as show:
            if future is None:
                return run(task, show)
            while not wait([future], POLL).done:
                if show:
                    show(*task.state)
            return future.result()

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = remark
        pool = ThreadPoolExecutor(at_once)
        try:
            # Results wait in memory for their turn, so only so many tasks are started ahead.
            ahead = 4 * at_once if min(at_once, len(tasks)) > 1 else 0
            futures: deque[Future[T]] = deque()
            for index, task in enumerate(tasks):
                futures.extend(pool.submit(run_aside, later) for later in tasks[index + len(futures) : index + ahead])
                yield awaited(task, futures.popleft() if futures else None)
        finally:
            stopped.set()
            pool.shutdown(cancel_futures=True)
