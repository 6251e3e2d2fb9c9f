"""How a run behaves towards the program around it: starting, reporting and stopping."""

import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import unblur

from .photos import mosaic
from .tables import Finding, noted
from .timing import THREADS, Bench

_MOMENTS = (0.1, 0.4, 0.7)  # shares of the run at which to stop it


class _CancelledError(Exception):
    pass


def importing(_: Bench) -> Iterator[Finding]:
    commands = [[sys.executable, "-c", f"import {module}"] for module in ("unblur", "numpy")]
    ours, numpy = Bench(None, rounds=10).seconds(*(partial(subprocess.check_call, command) for command in commands))
    yield noted("`import unblur` over `import numpy`", ours / numpy, "×", f"{ours * 1e3:.0f} ms; {numpy * 1e3:.0f} ms")


def stopping(_: Bench) -> Iterator[Finding]:
    run = partial(unblur.deblur, mosaic(1265, 1897, 35).photo, threads=THREADS)
    fractions, ticks = _watched(run)
    falls = int((np.diff(fractions) < 0).sum())
    yield Finding("Progress reports that fall, 2.4 megapixels", f"{falls} of {len(fractions)}")
    yield noted("Longest stall of another Python thread", 1e3 * np.diff(ticks).max(), " ms")
    delays = [_interrupt_delay(run, moment * (ticks[-1] - ticks[0])) for moment in _MOMENTS]
    yield noted("From Ctrl-C to the stop, worst of three", max(delays), " s")
    delays = [_exception_delay(run, moment) for moment in _MOMENTS]
    yield noted("From an exception in `progress` to the stop, worst of three", max(delays), " s")


def _watched(run: Callable[..., object]) -> tuple[list[float], list[float]]:
    """The fractions that a run reports, and the times at which another thread got to run meanwhile."""
    fractions, ticks, done = [], [time.perf_counter()], threading.Event()

    def tick() -> None:
        while not done.wait(0.001):
            ticks.append(time.perf_counter())

    ticker = threading.Thread(target=tick)
    ticker.start()
    try:
        run(progress=lambda fraction, _: fractions.append(fraction))
    finally:
        done.set()
        ticker.join()
    return fractions, [*ticks, time.perf_counter()]


def _interrupt_delay(run: Callable[..., object], after: float) -> float:
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    timer = threading.Timer(after, signal.raise_signal, [signal.SIGINT])
    due = time.perf_counter() + after
    timer.start()
    try:
        run()
    except KeyboardInterrupt:
        return time.perf_counter() - due
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    return _interrupt_delay(run, after / 2)  # this run was quicker than the one that was watched


def _exception_delay(run: Callable[..., object], moment: float) -> float:
    def cancel(fraction: float, _: str) -> None:
        if fraction >= moment:
            raise _CancelledError(time.perf_counter())

    try:
        run(progress=cancel)
    except _CancelledError as error:
        return time.perf_counter() - error.args[0]
    raise RuntimeError("the exception in the progress callback did not reach the caller")
