"""The time that the default takes over whole sets of photos, since it depends on what the search meets."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import unblur

from . import phone
from .datasets import cases, pictures_in
from .tables import Finding, noted
from .timing import THREADS, Bench, yardstick


def sets(bench: Bench) -> Iterator[Finding]:
    """Each photo runs once, and a yardstick is timed before each."""
    if not bench.data:
        yield Finding("Sets of photos", "not measured: needs --data")
        return
    shakes = [case.blurred for case in cases(bench.data, "kohler", "ker0[1-7]")]
    for quality in ("fast", "balanced", "best"):
        yield from _over(f'`kohler`, shakes 1 to 7, `quality="{quality}"`', shakes, bench, quality=quality)
    for name in ("phone", "real", "ordinary"):
        if (bench.data / name).is_dir():
            yield from _over(f"`{name}`", pictures_in(bench.data / name), bench)
    simulated = [case.blurred for kind in phone.KINDS for case in cases(bench.data, f"fullsize-{kind}")]
    yield from _over("`fullsize`", simulated, bench)


def _over(what: str, paths: list[Path], bench: Bench, *, quality: str = "balanced") -> Iterator[Finding]:
    units, seconds = [], []
    for path in paths[:1] if bench.scenes.largest else paths:
        photo = unblur.read(path)
        units.append(yardstick(rounds=2))
        start = time.perf_counter()
        unblur.deblur(photo, quality=quality, threads=THREADS)
        seconds.append(time.perf_counter() - start)
    what, unit = f"{what}, {len(seconds)} photos", np.quantile(units or [1], 0.25)
    for statistic, of in (("median", np.median), ("worst", np.max)) if seconds else ():
        yield noted(f"{what}: {statistic}", of(seconds) / unit, " yardsticks", f"{of(seconds):.1f} s")
