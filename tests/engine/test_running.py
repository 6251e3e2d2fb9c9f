"""A run in its surroundings: tiles, progress, interruption, threads, processes and imports."""

import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import unblur
from scenes import KERNEL, METHODS, colour, grey, psnr, shaken
from unblur import _core, kernels, priors

PATIENCE = 120  # seconds after which a wait counts as a hang


def long_walk(**options):
    """A run that, left alone, outlasts many calls of its callback."""
    photo = np.tile(shaken(colour()), (4, 4, 1))
    return unblur.deconvolve(photo, KERNEL, priors=[priors.SparseGradient(1e-3)], sweeps=1e4, threads=1, **options)


def test_tiles_leave_no_seams():
    sharp = grey(144)
    whole = unblur.deconvolve(shaken(sharp), KERNEL).image
    _core.set_tile_side(72)
    tiled = unblur.deconvolve(shaken(sharp), KERNEL).image
    assert not np.array_equal(tiled, whole)
    assert psnr(tiled, sharp) > psnr(whole, sharp) - 0.05
    for seam in (np.s_[64:80], np.s_[:, 64:80]):
        assert psnr(tiled[seam], sharp[seam]) > psnr(whole[seam], sharp[seam]) - 0.2


@pytest.mark.parametrize("method", METHODS)
def test_progress_only_rises(method):
    calls = []
    _core.set_tile_side(64)
    unblur.deblur(
        shaken(grey(128)), method=method, kernel_size=17, progress=lambda *call: calls.append(call), threads=1
    )
    fractions = [fraction for fraction, _ in calls]
    assert fractions == sorted(fractions)
    assert (calls[0], calls[-1]) == ((0, "estimating"), (1, "done"))
    assert {stage for _, stage in calls} <= {"estimating", "restoring", "done"}


def test_an_exception_in_the_callback_stops_the_run():
    error, fractions = LookupError("enough"), []

    def progress(fraction, stage):
        fractions.append(fraction)
        if fraction > 0:
            raise error

    with pytest.raises(LookupError) as caught:
        long_walk(progress=progress)
    assert caught.value is error
    assert sum(fraction > 0 for fraction in fractions) == 1


def test_ctrl_c_stops_a_run_and_the_next_one_works():
    under_way, fractions = threading.Event(), []

    def progress(fraction, stage):
        fractions.append(fraction)
        if fraction > 0:
            under_way.set()

    presser = threading.Thread(target=lambda: under_way.wait(PATIENCE) and signal.raise_signal(signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    try:
        presser.start()
        with pytest.raises(KeyboardInterrupt):
            long_walk(progress=progress)
    finally:
        presser.join()
        signal.signal(signal.SIGINT, handler)
    assert fractions[-1] < 1
    assert unblur.deconvolve(shaken(grey(32)), KERNEL).verdict == "restored"


def test_other_threads_keep_running():
    ticks, seen, over = [0], [], threading.Event()

    def tick():
        while not over.wait(0.001):
            ticks[0] += 1

    def progress(fraction, stage):
        seen.append(ticks[0])
        if len(seen) > 6:
            raise InterruptedError

    ticker = threading.Thread(target=tick)
    ticker.start()
    try:
        with pytest.raises(InterruptedError):
            long_walk(progress=progress)
    finally:
        over.set()
        ticker.join()
    # Under a held lock, the ticker could run only while the callback does: once or twice for each call.
    assert seen[-1] - seen[1] > 3 * len(seen)


def test_importing_loads_no_heavy_package():
    script = "import sys, unblur; unblur.deblur([[0.5]]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "unblur._core" in loaded
    assert not {"PIL", "scipy", "matplotlib", "tifffile", "imagecodecs", "tqdm", "dask", "numba"} & set(loaded)


def test_calls_from_several_threads_give_the_same_result():
    def job(seed):
        model = [priors.Custom(1e-2, lambda patches: patches.var(axis=(1, 2, 3)))]
        return unblur.deblur(shaken(grey(48)), method="l0", kernel_size=13, priors=model, quality="fast", seed=seed)

    with ThreadPoolExecutor(3) as pool:
        for seed, result in enumerate(pool.map(job, range(3), timeout=PATIENCE)):
            np.testing.assert_array_equal(result.image, job(seed).image)


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
@pytest.mark.parametrize("start", [way for way in ("fork", "spawn") if way in multiprocessing.get_all_start_methods()])
def test_a_pool_started_after_a_call_gives_the_same_result(start):
    job, photo = partial(unblur.deblur, method="l0", kernel_size=13, threads=2), shaken(grey(48))
    expected = job(photo)
    with multiprocessing.get_context(start).Pool(2) as pool:
        for result in pool.map_async(job, [photo, photo]).get(PATIENCE):
            np.testing.assert_array_equal(result.image, expected.image)


def test_a_result_can_be_pickled():
    result = unblur.deconvolve(shaken(grey(32)), kernels.roll((32, 32), 5), trace=True)
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.kernel, copy.noise, copy.verdict) == (result.kernel, result.noise, result.verdict)
    np.testing.assert_array_equal(copy.image, result.image)
    np.testing.assert_equal(vars(copy.trace), vars(result.trace))


def test_priors_and_options_can_be_pickled():
    built_in = [getattr(priors, name)(1e-3) for name in priors.__all__ if name != "Custom"]
    options = [*built_in, priors.Custom(1e-3, np.ravel, radius=0), unblur.Poisson(100, 2)]
    assert pickle.loads(pickle.dumps(options)) == options
