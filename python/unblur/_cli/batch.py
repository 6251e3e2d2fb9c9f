"""Several photos at once, so that no core waits while a file is read or written."""

import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import _memory
from .._files import threads
from .._memory import cores
from .._options import Callback
from .console import progress_bar
from .outcome import T
from .photo import Reserve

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

            def reserve(shape: tuple[int, ...]) -> None:
                count = _memory.needed(shape, cores())
                with self.changed:
                    self.changed.wait_for(lambda: not self.taken or self.taken + count <= self.size)
                    self.taken += count
                held.callback(self._release, count)

            yield reserve

    def _release(self, count: int) -> None:
        with self.changed:
            self.taken -= count
            self.changed.notify_all()


def attempted(
    work: Callable[[Reserve], T], failed: Callable[[BaseException], T], most_threads: int | None, room: Room | None
) -> T:
    """The work on one photo, timed. Any failure but an interruption becomes an outcome, so that a batch goes on."""
    start = time.perf_counter()
    try:
        with threads.at_most(most_threads), (room or Room()).lent() as reserve:
            return replace(work(reserve), seconds=round(time.perf_counter() - start, 3))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the core is not an Exception
        return failed(error)


def in_order(tasks: Sequence[tuple[Path, Callable[[Callback | None], T]]], at_once: int) -> Generator[T, None, None]:
    """The outcome of the work on each photo, with the warnings that it gave. The work takes a `progress` callback.

    The progress bar follows the one that is awaited. Closing this stops them all.
    """
    running, stopped, states = threading.local(), threading.Event(), [(0.0, "")] * len(tasks)

    def remark(message: Warning | str, *_: Any, **__: Any) -> None:
        getattr(running, "remarks", []).append(str(message))

    def run(index: int, progress: Callback | None) -> T:
        running.remarks = []
        outcome = tasks[index][1](progress)
        message = "; ".join(filter(None, [*dict.fromkeys(running.remarks), outcome.message]))
        return replace(outcome, message=message or None) if outcome.status == "done" else outcome

    def run_aside(index: int) -> T:
        def progress(fraction: float, stage: str) -> None:
            if stopped.is_set():
                raise KeyboardInterrupt
            states[index] = fraction, stage

        return run(index, progress)

    def awaited(index: int, future: Future[T] | None) -> T:
        with progress_bar(f"{index + 1}/{len(tasks)} " * (len(tasks) > 1) + tasks[index][0].name) as show:
            if future is None:
                return run(index, show)
            while not wait([future], POLL).done:
                if show:
                    show(*states[index])
            return future.result()

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = remark
        pool = ThreadPoolExecutor(at_once)
        try:
            # Results wait in memory for their turn, so only so many tasks are started ahead.
            ahead = 4 * at_once if min(at_once, len(tasks)) > 1 else 0
            futures: deque[Future[T]] = deque()
            for index in range(len(tasks)):
                due = range(len(tasks))[index + len(futures) : index + ahead]
                futures.extend(pool.submit(run_aside, later) for later in due)
                yield awaited(index, futures.popleft() if futures else None)
        finally:
            stopped.set()
            pool.shutdown(cancel_futures=True)
