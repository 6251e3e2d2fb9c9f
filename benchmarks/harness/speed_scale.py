"""How time and memory grow with the photo and with the kernel."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import unblur
from unblur import _core

from .photos import mosaic
from .tables import Finding, at_most, noted
from .timing import THREADS, Bench, yardstick


def large(_: Bench) -> Iterator[Finding]:
    small_cost, small_peak, detail = _in_own_process(1265, 1897)
    yield noted("2.4 megapixels, no options", small_cost, " yardsticks", detail)
    yield noted("2.4 megapixels: peak memory", small_peak, " GB")
    cost, peak, detail = _in_own_process(4000, 6000)
    yield at_most("24 megapixels, no options", cost, 4500, " yardsticks", detail)
    yield at_most("24 megapixels: peak memory", peak, 1.5, " GB")
    yield at_most("Ten times the pixels: time", cost / small_cost, 10, "×")
    yield at_most("Ten times the pixels: memory", peak / small_peak, 10, "×")


def _in_own_process(rows: int, columns: int) -> tuple[float, float, str]:
    """Yardsticks, gigabytes, and the seconds and verdict in words, for one run on a uint8 RGB photo."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "photo.npy"
        np.save(path, mosaic(rows, columns, 35).photo)
        unit = yardstick()
        command = [sys.executable, "-P", Path(__file__).with_name("measure_run.py"), path, str(THREADS)]
        seconds, peak, verdict = json.loads(subprocess.check_output(command))
    return seconds / min(unit, yardstick()), peak / 1e9, f"{seconds:.1f} s, {verdict}"


def long_kernel(bench: Bench) -> Iterator[Finding]:
    shots = [mosaic(1265, 1897, size) for size in (101, 35)]
    runs = {
        "no options": [partial(unblur.deblur, shot.photo, threads=THREADS) for shot in shots],
        "known kernel": [partial(unblur.deconvolve, shot.photo, shot.kernel, threads=THREADS) for shot in shots],
    }
    for setting, pair in runs.items():
        long, short = bench.seconds(*pair)
        what = f"A 101 px shake over a 35 px one, 2.4 megapixels, {setting}: time"
        yield at_most(what, long / short, 2, "×", f"{long:.1f} s; {short:.1f} s")


def tiles(_: Bench) -> Iterator[Finding]:
    for what, side, shape in (("The usual tiles", 0, (2000, 3000)), ("Tiles of 512 px", 512, (1000, 1200))):
        shot, scores = mosaic(*shape, 35), []
        try:
            for forced in (side, 1 << 20):
                _core.set_tile_side(forced)
                scores.append(shot.psnr(unblur.deconvolve(shot.photo, shot.kernel).image))
        finally:
            _core.set_tile_side(0)
        tiled, whole = scores
        yield at_most(f"{what} off the untiled result", abs(tiled - whole), 0.05, " dB", f"{tiled:.2f}; {whole:.2f}")
