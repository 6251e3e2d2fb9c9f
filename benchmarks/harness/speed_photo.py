"""The time that a photo of ordinary size takes, whole and in the walk alone."""

import os
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import unblur
from numpy.typing import NDArray
from unblur import _core, kernels, priors, simulate

from .custom_tv import compiled_tv, numpy_tv
from .datasets import cases, evaluate
from .restorers import known, richardson_lucy
from .scores import luma
from .tables import Finding, noted
from .timing import THREADS, Bench

_NEEDS_DATA = "not measured: needs --data"


def deblur(bench: Bench, **options: Any) -> Iterator[Finding]:
    cost, seconds = bench.yardsticks(partial(unblur.deblur, bench.photo, threads=THREADS, **options))
    words = ", ".join(f"`{name}={value!r}`" for name, value in options.items()).replace("'", '"')
    yield noted(f"800×800 RGB, {words or 'no options'}", cost, " yardsticks", seconds)


def network(bench: Bench) -> Iterator[Finding]:
    """NumPy's matrix product is tuned, and uses all cores, so the network is given all of them too."""
    cores, side = os.cpu_count() or 1, 1024
    matrix, work = np.ones((side, side), np.float32), _core.run_network(side, cores)
    ours, product = bench.seconds(partial(_core.run_network, side, cores), lambda: [matrix @ matrix for _ in range(10)])
    rates = work / ours / 1e9, 10 * side**3 / product / 1e9
    detail = "{:.0f} and {:.0f} billion multiply-adds a second".format(*rates)
    yield noted("The restorer's network over a single-precision matrix product: rate", rates[0] / rates[1], "×", detail)


def varying(bench: Bench) -> Iterator[Finding]:
    run = partial(unblur.deblur, bench.photo, threads=THREADS)
    field, single = bench.seconds(run, partial(run, varying=False))
    yield noted(
        "The default's time over that of `varying=False`", field / single, "×", f"{field:.2f} s; {single:.2f} s"
    )


def field(bench: Bench) -> Iterator[Finding]:
    turning = kernels.roll(bench.photo.shape[:2], 2)
    runs = (
        partial(unblur.deconvolve, bench.photo, blur, gamma="srgb", threads=THREADS)
        for blur in (turning, turning.at(0.1, 0.1))
    )
    many, one = bench.seconds(*runs)
    yield noted("Restoring with a field over one kernel: time", many / one, "×", f"{many:.2f} s; {one:.2f} s")


def threads(bench: Bench) -> Iterator[Finding]:
    one, two = bench.seconds(*(partial(unblur.deblur, bench.photo, threads=count) for count in (1, 2)))
    yield noted("Speed of two threads over one", one / two, "×", f"{two:.2f} s; {one:.2f} s")


def against_richardson_lucy(bench: Bench) -> Iterator[Finding]:
    what = 'Known kernel on levin, `quality="fast"` over 30 Richardson-Lucy iterations'
    if not bench.data:
        yield Finding(what, _NEEDS_DATA)
        return
    chosen = cases(bench.data, "levin")
    ours, our_seconds = evaluate(known(quality="fast", threads=THREADS), chosen)
    theirs, their_seconds = evaluate(richardson_lucy(), chosen)
    times = f"{our_seconds * 1e3:.0f} ms; {their_seconds * 1e3:.0f} ms"
    yield noted(f"{what}: speed", their_seconds / our_seconds, "×", times)
    yield noted(f"{what}: PSNR", ours.mean() - theirs.mean(), " dB", f"{ours.mean():.2f}; {theirs.mean():.2f}")


def walk(bench: Bench) -> Iterator[Finding]:
    photo, options = _reblurred(bench, luma(bench.photo)), {"warm_start": False, "sweeps": 20, "threads": THREADS}
    run = partial(unblur.deconvolve, photo, bench.kernel, priors=[priors.SparseGradient(0.0005)], **options)
    cost, seconds = bench.yardsticks(run)
    yield noted("The walk alone: 800×800 grey, 27 px kernel, 20 sweeps", cost, " yardsticks", seconds)


def proposals(bench: Bench) -> Iterator[Finding]:
    """Each image prior under the Gaussian data term, then each other data term under total variation."""
    rows, columns = (slice(side // 4, 3 * side // 4) for side in bench.photo.shape[:2])
    photo, weight = _reblurred(bench, bench.photo[rows, columns]), 0.0005
    kinds = (
        priors.TotalVariation,
        priors.ColorTotalVariation,
        priors.SparseDerivatives,
        priors.SparseGradient,
        priors.SparseSecondDerivatives,
        priors.CrossChannel,
        priors.GammaDifferences,
        priors.Palette,
    )
    settings: dict[str, dict[str, Any]] = {f"`{kind.__name__}`": {"priors": [kind(weight)]} for kind in kinds}
    settings |= {
        "anisotropic `TotalVariation`": {"priors": [priors.TotalVariation(weight, isotropic=False)]},
        "`Custom` TV in NumPy": {"priors": [priors.Custom(weight, numpy_tv)]},
        "`Custom` TV, compiled": {"priors": [priors.Custom(weight, compiled_tv)]},
        "Anscombe data term": {"noise": unblur.Poisson(500)},
        "masked data term": {"mask": np.random.default_rng(0).random(photo.shape[:2]) > 0.1},
        "clipped data term": {"image": np.minimum(photo / np.quantile(photo, 0.95), 1), "saturation": True},
    }
    base = {"image": photo, "priors": [priors.TotalVariation(weight)], "saturation": False}
    for name, options in settings.items():
        vector, scalar = (_proposal_rate(bench, scalar=flag, **(base | options)) / 1e6 for flag in (False, True))
        yield noted(f"Proposals a second, {name}", vector, " million", f"scalar {scalar:.2f}; {vector / scalar:.1f}×")


def _proposal_rate(bench: Bench, image: NDArray, *, scalar: bool, **options: Any) -> float:
    """Counted over the photo's own pixels and timed over the whole call, so it errs on the low side."""
    run = partial(unblur.deconvolve, image, bench.kernel, warm_start=False, sweeps=10, threads=THREADS, **options)
    _core.force_scalar(scalar)
    try:
        return run(trace=True).trace.sweeps[-1] * image.size / bench.seconds(run)[0]
    finally:
        _core.force_scalar(False)


def _reblurred(bench: Bench, image: NDArray) -> NDArray[np.float32]:
    """An image that the bench's kernel explains, so that the walk accepts as many proposals as it would in use."""
    return simulate.clip(simulate.add_gaussian_noise(simulate.blur(image, bench.kernel), 0.01)).astype(np.float32)
