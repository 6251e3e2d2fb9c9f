"""The claims about finding the blur from the photo alone."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import unblur
from numpy.typing import NDArray
from unblur import metrics, simulate

from .claims_known import anscombe_gain, photon_counted
from .datasets import cases, evaluate
from .photos import Shot, pictures, shaken
from .restorers import published
from .tables import Finding, above, at_least, noted

_SHAPE = (256, 320)
_KERNEL = 15
_BOUND = 21
_NOISE = 0.005


def _scores(shots: list[Shot], **options: object) -> NDArray:
    return np.array([shot.psnr(unblur.deblur(shot.photo, **options).image) for shot in shots])


def _gains(shots: list[Shot], **options: object) -> NDArray:
    return _scores(shots, **options) - [shot.psnr(shot.photo) for shot in shots]


def stochastic(data: Path | None) -> Iterator[Finding]:
    """Xiao 2015, Algorithm 1: the walk alone finds both image and kernel."""
    gains = _gains(shaken(pictures(*_SHAPE), _KERNEL, _NOISE), method="stochastic", kernel_size=_BOUND)
    yield above('`method="stochastic"`: gain over the input', gains.mean(), 0, " dB", f"worst {gains.min():.2f}")
    if data:
        for suite in ("levin", "kohler-uniform"):
            scores, _ = evaluate(published("stochastic"), cases(data, suite))
            yield at_least(f'`method="stochastic"` on {suite}', scores.mean(), 30.5, " dB")


def poisson_blind() -> Iterator[Finding]:
    """Xiao 2015, Eq. 23 and 24: each side estimates its own kernel."""
    shots = photon_counted(shaken(pictures(*_SHAPE, grey=True), _KERNEL, 0))
    for_gaussian, for_anscombe = (
        [replace(shot, kernel=unblur.estimate_kernel(shot.photo, kernel_size=_BOUND, noise=model)) for shot in shots]
        for model in (None, unblur.Poisson(500))
    )
    yield anscombe_gain("blind", for_gaussian, for_anscombe)


def chromatic() -> Iterator[Finding]:
    """Xiao 2015, Fig. 11."""
    shots = []
    for seed, sharp in enumerate(pictures(*_SHAPE)):
        kernel = np.dstack([simulate.shake_kernel(_KERNEL, seed=3 * seed + channel) for channel in range(3)])
        shots.append(Shot(sharp, kernel, simulate.add_gaussian_noise(simulate.blur(sharp, kernel), _NOISE, seed=seed)))
    separate, shared = (_scores(shots, kernel_size=_BOUND, chromatic=flag).mean() for flag in (True, False))
    what = "A different kernel in each channel: `chromatic=True` over a shared kernel"
    yield at_least(what, separate - shared, 2, " dB", f"{separate:.2f}; {shared:.2f}")


def noise() -> Iterator[Finding]:
    """Xiao 2015: the estimate survives noise."""
    for sigma in (0, 0.01, 0.02, 0.03, 0.05):
        gains = _gains(shaken(pictures(*_SHAPE), _KERNEL, sigma))
        what = f"Blind at {sigma:.0%} noise: gain over the input, worst photo"
        yield above(what, gains.min(), 0, " dB", f"mean {gains.mean():.2f}")


def roll() -> Iterator[Finding]:
    """Blur that changes over the frame, which Xiao 2015 leaves open."""
    scores = []
    for seed, sharp in enumerate(pictures(400, 560, grey=True)):
        photo = simulate.add_gaussian_noise(simulate.shake(sharp, _KERNEL, roll=1.5, seed=seed), _NOISE, seed=seed)
        images = (unblur.deblur(photo, varying=flag).image for flag in (True, False))
        scores.append([metrics.aligned_psnr(simulate.clip(image), sharp) for image in images])
    field, single = np.mean(scores, axis=0)
    what = "1.5° of roll and a shift: `varying=True` over `varying=False`"
    yield at_least(what, field - single, 2.5, " dB", f"{field:.2f}; {single:.2f}")


def half_sharp() -> Iterator[Finding]:
    """The left half is shaken and the right is not. "Kept" is taken as 35 dB, an error that is hard to see."""
    kept, gains, middle = [], [], 240
    for seed, shot in enumerate(shaken(pictures(320, 2 * middle, grey=True), _KERNEL, 0)):
        joined = np.hstack([shot.photo[:, :middle], shot.sharp[:, middle:]])
        photo = simulate.add_gaussian_noise(joined, _NOISE, seed=seed)
        restored = simulate.clip(unblur.deblur(photo, varying=True).image)
        kept.append(metrics.aligned_psnr(restored[:, middle:], shot.sharp[:, middle:]))
        before, after = (metrics.aligned_psnr(image[:, :middle], shot.sharp[:, :middle]) for image in (photo, restored))
        gains.append(after - before)
    what = "Half blurred, with `varying=True`"
    yield at_least(f"{what}: the sharp half, worst photo", min(kept), 35, " dB", f"mean {np.mean(kept):.2f}")
    yield noted(f"{what}: gain in the blurred half", np.mean(gains), " dB", f"worst {min(gains):.2f}")
