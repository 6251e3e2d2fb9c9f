"""How a run behaves towards the program around it: starting, reporting and stopping."""

import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import unblur

from .tables import Finding, noted
from .timing import THREADS, Bench

_MOMENTS = (0.1, 0.4, 0.7)  # shares of the run at which to stop it


class _CancelledError(Exception):
    pass


def importing(bench: Bench) -> Iterator[Finding]:
    commands = [[sys.executable, "-c", f"import {module}"] for module in ("unblur", "numpy")]
    ours, numpy = replace(bench, rounds=10).seconds(*(partial(subprocess.check_call, command) for command in commands))
    yield noted("`import unblur` over `import numpy`", ours / numpy, "×", f"{ours * 1e3:.0f} ms; {numpy * 1e3:.0f} ms")


def stopping(bench: Bench) -> Iterator[Finding]:
    run = partial(unblur.deblur, bench.scenes.mosaic(1265, 1897, 35).photo, threads=THREADS)
    fractions, ticks = _watched(run)
    falls = int((np.diff(fractions) < 0).sum())
    yield Finding("Progress reports that fall, 2.4 megapixels", f"{falls} of {len(fractions)}")
    yield noted("Longest stall of another Python thread", 1e3 * np.diff(ticks).max(), " ms")
    delays = [_interrupt_delay(run, moment) for moment in _MOMENTS]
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


def _interrupt_delay(run: Callable[..., object], moment: float) -> float:
    """Another thread sends the signal, once the run has reported that share of its work."""
    is_due, sent = threading.Event(), []

    def interrupt() -> None:
        is_due.wait()
        time.sleep(0.005)  # for the report to return
        sent.append(time.perf_counter())
        signal.raise_signal(signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    sender = threading.Thread(target=interrupt, daemon=True)
    sender.start()
    try:
        run(progress=lambda fraction, _: is_due.set() if fraction >= moment else None)
        sender.join(5)
    except KeyboardInterrupt:
        return time.perf_counter() - sent[0]
    finally:
        signal.signal(signal.SIGINT, handler)
    raise RuntimeError(f"the run never reported {moment:.0%} of its work")


def _exception_delay(run: Callable[..., object], moment: float) -> float:
    def cancel(fraction: float, _: str) -> None:
        if fraction >= moment:
            raise _CancelledError(time.perf_counter())

    try:
        run(progress=cancel)
    except _CancelledError as error:
        return time.perf_counter() - error.args[0]
    raise RuntimeError("the exception in the progress callback did not reach the caller")
