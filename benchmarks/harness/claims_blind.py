"""The claims about finding the blur from the photo alone."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import unblur
from numpy.typing import NDArray
from unblur import metrics, simulate

from .claims_known import anscombe_gain, photon_counted
from .photos import Scenes, Shot, shaken
from .tables import Finding, noted

_SHAPE = (256, 320)
_KERNEL = 15
_BOUND = 21
_NOISE = 0.005
_SEEDS = 4
_XIAO = {"method": "stochastic", "kernel_size": _BOUND}


def _scores(shots: list[Shot], **options: object) -> NDArray:
    return np.array([shot.psnr(unblur.deblur(shot.photo, **options).image) for shot in shots])


def _gains(shots: list[Shot], **options: object) -> NDArray:
    return _scores(shots, **options) - [shot.psnr(shot.photo) for shot in shots]


def stochastic(scenes: Scenes) -> Iterator[Finding]:
    """Xiao 2015, Algorithm 1: the walk alone finds both image and kernel."""
    gains = _gains(shaken(scenes.pictures(*_SHAPE), _KERNEL, _NOISE), **_XIAO)
    yield noted('`method="stochastic"`: gain over the input', gains.mean(), " dB", f"worst {gains.min():.2f}")


def poisson_blind(scenes: Scenes) -> Iterator[Finding]:
    """Xiao 2015, Eq. 23 and 24: each side estimates its own kernel.

    The walk's seed moves a kernel's score by more than the data term does, so each photo counts under several.
    """
    shots = photon_counted(shaken(scenes.pictures(*_SHAPE, grey=True), _KERNEL, 0))
    for_gaussian, for_anscombe = (
        [
            replace(shot, kernel=unblur.estimate_kernel(shot.photo, noise=model, seed=seed, **_XIAO))
            for shot in shots
            for seed in range(min(len(shots), _SEEDS))
        ]
        for model in (None, unblur.Poisson(500))
    )
    yield anscombe_gain("blind", for_gaussian, for_anscombe)


def chromatic(scenes: Scenes) -> Iterator[Finding]:
    """Xiao 2015, Fig. 11."""
    shots = []
    for seed, sharp in enumerate(scenes.pictures(*_SHAPE)):
        kernel = np.dstack([simulate.shake_kernel(_KERNEL, seed=3 * seed + channel) for channel in range(3)])
        shots.append(Shot(sharp, kernel, simulate.add_gaussian_noise(simulate.blur(sharp, kernel), _NOISE, seed=seed)))
    separate, shared = (_scores(shots, chromatic=flag, **_XIAO).mean() for flag in (True, False))
    what = "Xiao's method, a different kernel in each channel: `chromatic=True` over a shared kernel"
    yield noted(what, separate - shared, " dB", f"{separate:.2f}; {shared:.2f}")


def noise(scenes: Scenes) -> Iterator[Finding]:
    """Xiao 2015, up to 5%, and Anger 2019, at 10%: the estimate survives noise."""
    for method, sigma in (("stochastic", 0.01), ("stochastic", 0.03), ("stochastic", 0.05), ("l0", 0.1)):
        gains = _gains(shaken(scenes.pictures(*_SHAPE), _KERNEL, sigma), method=method, kernel_size=_BOUND)
        what = f'`method="{method}"` at {sigma:.0%} noise: gain over the input'
        yield noted(what, gains.mean(), " dB", f"worst {gains.min():.2f}")


def roll(scenes: Scenes) -> Iterator[Finding]:
    """Blur that changes over the frame, which Xiao 2015 leaves open."""
    scores = []
    for seed, sharp in enumerate(scenes.pictures(400, 560, grey=True)):
        photo = simulate.add_gaussian_noise(simulate.shake(sharp, _KERNEL, roll=1.5, seed=seed), _NOISE, seed=seed)
        images = (unblur.deblur(photo, varying=flag).image for flag in (True, False))
        scores.append([metrics.aligned_psnr(simulate.clip(image), sharp) for image in images])
    field, single = np.mean(scores, axis=0)
    what = "1.5° of roll and a shift: `varying=True` over `varying=False`"
    yield noted(what, field - single, " dB", f"{field:.2f}; {single:.2f}")


def half_sharp(scenes: Scenes) -> Iterator[Finding]:
    """The left half is shaken and the right is not."""
    kept, gains, middle = [], [], 240
    for seed, shot in enumerate(shaken(scenes.pictures(320, 2 * middle, grey=True), _KERNEL, 0)):
        joined = np.hstack([shot.photo[:, :middle], shot.sharp[:, middle:]])
        photo = simulate.add_gaussian_noise(joined, _NOISE, seed=seed)
        restored = simulate.clip(unblur.deblur(photo, varying=True).image)
        kept.append(metrics.aligned_psnr(restored[:, middle:], shot.sharp[:, middle:]))
        before, after = (metrics.aligned_psnr(image[:, :middle], shot.sharp[:, :middle]) for image in (photo, restored))
        gains.append(after - before)
    what = "Half blurred, with `varying=True`"
    yield noted(f"{what}: the sharp half, worst photo", min(kept), " dB", f"mean {np.mean(kept):.2f}")
    yield noted(f"{what}: gain in the blurred half", np.mean(gains), " dB", f"worst {min(gains):.2f}")
