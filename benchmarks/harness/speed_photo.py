"""The time that a photo of ordinary size takes, whole and in the walk alone."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import unblur
from numpy.typing import NDArray
from unblur import _core, priors, simulate

from .custom_tv import compiled_tv, numpy_tv
from .datasets import cases, evaluate
from .restorers import blind, known, richardson_lucy
from .scores import luma
from .tables import Finding, above, at_least, at_most, noted
from .timing import THREADS, Bench

_NEEDS_DATA = "not measured: needs --data"


def deblur(bench: Bench, *, limit: float, **options: Any) -> Iterator[Finding]:
    cost, seconds = bench.yardsticks(partial(unblur.deblur, bench.photo, threads=THREADS, **options))
    words = ", ".join(f"`{name}={value!r}`" for name, value in options.items()).replace("'", '"')
    yield at_most(f"800×800 RGB, {words or 'no options'}", cost, limit, " yardsticks", seconds)


def fast_loss(bench: Bench) -> Iterator[Finding]:
    for suite in ("levin", "kohler"):
        what = f'`quality="fast"` below the default on {suite}'
        if not bench.data:
            yield Finding(what, _NEEDS_DATA)
            continue
        chosen = cases(bench.data, suite)
        default, fast = (evaluate(blind(quality=quality), chosen)[0].mean() for quality in ("balanced", "fast"))
        yield at_most(what, default - fast, 1, " dB", f"{fast:.2f}; {default:.2f}")


def varying(bench: Bench) -> Iterator[Finding]:
    run = partial(unblur.deblur, bench.photo, threads=THREADS)
    field, single = bench.seconds(partial(run, varying=True), run)
    yield at_most("`varying=True` over the default's time", field / single, 4, "×", f"{field:.2f} s; {single:.2f} s")


def threads(bench: Bench) -> Iterator[Finding]:
    one, two = bench.seconds(*(partial(unblur.deblur, bench.photo, threads=count) for count in (1, 2)))
    yield at_least("Speed of two threads over one", one / two, 1.7, "×", f"{two:.2f} s; {one:.2f} s")


def against_richardson_lucy(bench: Bench) -> Iterator[Finding]:
    what = 'Known kernel on levin, `quality="fast"` over 30 Richardson-Lucy iterations'
    if not bench.data:
        yield Finding(what, _NEEDS_DATA)
        return
    chosen = cases(bench.data, "levin")
    ours, our_seconds = evaluate(known(quality="fast", threads=THREADS), chosen)
    theirs, their_seconds = evaluate(richardson_lucy(), chosen)
    times = f"{our_seconds * 1e3:.0f} ms; {their_seconds * 1e3:.0f} ms"
    yield above(f"{what}: speed", their_seconds / our_seconds, 1, "×", times)
    yield at_least(f"{what}: PSNR", ours.mean() - theirs.mean(), 3, " dB", f"{ours.mean():.2f}; {theirs.mean():.2f}")


def walk(bench: Bench) -> Iterator[Finding]:
    photo, options = _reblurred(bench, luma(bench.photo)), {"warm_start": False, "sweeps": 20, "threads": THREADS}
    run = partial(unblur.deconvolve, photo, bench.kernel, priors=[priors.SparseGradient(0.0005)], **options)
    cost, seconds = bench.yardsticks(run)
    yield at_most("The walk alone: 800×800 grey, 27 px kernel, 20 sweeps", cost, 150, " yardsticks", seconds)


def proposals(bench: Bench) -> Iterator[Finding]:
    """Each image prior under the Gaussian data term, then each other data term under total variation."""
    photo, weight = _reblurred(bench, bench.photo[200:600, 200:600]), 0.0005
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
