"""How time and memory grow with the photo and with the kernel."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import unblur
from unblur import _core

from .tables import Finding, noted
from .timing import THREADS, Bench, yardstick


def large(bench: Bench) -> Iterator[Finding]:
    small_cost, small_peak, _, detail = _in_own_process(bench, 1265, 1897)
    yield noted("2.4 megapixels, no options", small_cost, " yardsticks", detail)
    yield noted("2.4 megapixels: peak memory", small_peak, " GB")
    cost, peak, kept, detail = _in_own_process(bench, 4000, 6000)
    yield noted("24 megapixels, no options", cost, " yardsticks", detail)
    yield noted("24 megapixels: peak memory", peak, " GB")
    yield noted("24 megapixels: memory held after the call", kept, " GB")
    yield noted("Ten times the pixels: time", cost / small_cost, "×")
    yield noted("Ten times the pixels: memory", peak / small_peak, "×")


def _in_own_process(bench: Bench, rows: int, columns: int) -> tuple[float, float, float, str]:
    """Yardsticks, gigabytes at the peak and afterwards, and the seconds and verdict, of a run on 8-bit RGB."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "photo.npy"
        np.save(path, bench.scenes.mosaic(rows, columns, 35).photo)
        unit = yardstick()
        command = [sys.executable, "-P", Path(__file__).with_name("measure_run.py"), path, str(THREADS)]
        seconds, peak, kept, verdict = json.loads(subprocess.check_output(command))
    return seconds / min(unit, yardstick()), peak / 1e9, kept / 1e9, f"{seconds:.1f} s, {verdict}"


def folder(bench: Bench) -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as place:
        for index in range(20):
            shot = bench.scenes.mosaic(600 + 200 * (index % 4), 900 + 300 * (index % 4), 11 + index)
            unblur.write(Path(place) / f"{index}.jpg", shot.photo if index % 3 == 0 else shot.sharp)
        start = os.times()
        subprocess.run([sys.executable, "-m", "unblur", place], check=True, capture_output=True)
        *_, user, system, seconds = np.subtract(os.times(), start)
    busy = 100 * (user + system) / seconds / (os.cpu_count() or 1)
    yield noted("A folder of twenty JPEGs, seven of them shaken: use of all cores", busy, "%", f"{seconds:.1f} s")


def long_kernel(bench: Bench) -> Iterator[Finding]:
    shots = [bench.scenes.mosaic(1265, 1897, size) for size in (101, 35)]
    runs = {
        "no options": [partial(unblur.deblur, shot.photo, threads=THREADS) for shot in shots],
        "known kernel": [partial(unblur.deconvolve, shot.photo, shot.kernel, threads=THREADS) for shot in shots],
    }
    for setting, pair in runs.items():
        long, short = bench.seconds(*pair)
        what = f"A 101 px shake over a 35 px one, 2.4 megapixels, {setting}: time"
        yield noted(what, long / short, "×", f"{long:.1f} s; {short:.1f} s")


def tiles(bench: Bench) -> Iterator[Finding]:
    for what, side, shape in (("The usual tiles", 0, (2000, 3000)), ("Tiles of 512 px", 512, (1000, 1200))):
        shot, scores = bench.scenes.mosaic(*shape, 35), []
        try:
            for forced in (side, 1 << 20):
                _core.set_tile_side(forced)
                scores.append(shot.psnr(unblur.deconvolve(shot.photo, shot.kernel).image))
        finally:
            _core.set_tile_side(0)
        tiled, whole = scores
        yield noted(f"{what} off the untiled result", abs(tiled - whole), " dB", f"{tiled:.2f}; {whole:.2f}")
