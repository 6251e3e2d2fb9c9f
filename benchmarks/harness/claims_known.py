"""The papers' claims about restoring with a known kernel."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import unblur
from numpy.typing import NDArray
from PIL import Image, ImageFilter
from unblur import priors, simulate

from .convex import least_energy
from .custom_tv import compiled_tv, numpy_tv
from .photos import DisplayedShot, Scenes, Shot, shaken
from .tables import Finding, noted
from .tuning import tune

_SHAPE = (128, 160)
_KERNEL = 13


def convergence(scenes: Scenes) -> Iterator[Finding]:
    """Gregson 2013, Fig. 10, at its weight and its 300 proposals per pixel."""
    weight, excess = 1e-3, []
    prior = priors.TotalVariation(weight, isotropic=False)
    for shot in shaken(scenes.pictures(96, 96, grey=True), _KERNEL, 0.01):
        walk = unblur.deconvolve(
            shot.photo, shot.kernel, priors=[prior], warm_start=False, sweeps=300, saturation=False, trace=True
        )
        excess.append(100 * (walk.trace.energy[-1] / least_energy(shot.photo, shot.kernel, weight) - 1))
    what = "Cold walk, anisotropic TV: energy off a converged convex solver's, worst photo"
    yield noted(what, np.abs(excess).max(), "%", f"mean {np.mean(excess):+.2f}%")


def poisson(scenes: Scenes) -> Iterator[Finding]:
    """Xiao 2015, Fig. 13, which has 0.46 dB."""
    # Photons are counted in linear light, where brightness, and so the noise, differs far more over a picture.
    for values, exponent in {"the pictures' own values": 1, "linear light": 2.2}.items():
        shots = photon_counted(shaken([scene**exponent for scene in scenes.pictures(*_SHAPE, grey=True)], _KERNEL, 0))
        yield anscombe_gain(f"known kernel, {values}", shots, shots)


def photon_counted(shots: list[Shot]) -> list[Shot]:
    return [replace(shot, photo=simulate.add_poisson_noise(shot.photo, 500, seed=i)) for i, shot in enumerate(shots)]


def anscombe_gain(setting: str, for_gaussian: list[Shot], for_anscombe: list[Shot]) -> Finding:
    start, unclipped = {priors.SparseGradient: 0.0057}, {"saturation": False, "white_level": 1.0}
    gaussian = tune(for_gaussian, start, **unclipped)
    anscombe = tune(for_anscombe, start, noise=unblur.Poisson(500), **unclipped)
    what = f"Poisson noise at peak 500, {setting}: Anscombe over the Gaussian term"
    return noted(what, anscombe.psnr - gaussian.psnr, " dB", f"{anscombe}; {gaussian}")


def saturation(scenes: Scenes) -> Iterator[Finding]:
    """Xiao 2015, Fig. 12."""
    random, scores = np.random.default_rng(0), []
    for shot in shaken([_with_lights(scene, random) for scene in scenes.pictures(192, 240, grey=True)], 17, 0.005):
        photo = simulate.clip(shot.photo)
        sides = ({}, {"saturation": False}, {"saturation": False, "mask": photo < 1})
        scores.append([shot.psnr(unblur.deconvolve(photo, shot.kernel, **side).image) for side in sides])
    phases, ignored, masked = np.mean(scores, axis=0)
    what = "Lights 20 to 70 times white: two phases over"
    yield noted(f"{what} `saturation=False`", phases - ignored, " dB", f"{phases:.2f}; {ignored:.2f}")
    yield noted(f"{what} plain masking", phases - masked, " dB", f"{phases:.2f}; {masked:.2f}")


def _with_lights(picture: NDArray, random: np.random.Generator) -> NDArray:
    scene, (rows, columns) = 0.7 * picture, np.indices(picture.shape)
    for row, column in random.uniform(25, np.subtract(picture.shape, 25), (5, 2)):
        scene[np.hypot(rows - row, columns - column) < random.uniform(1, 2.5)] = random.uniform(20, 70)
    return scene


def cross_channel(scenes: Scenes) -> Iterator[Finding]:
    """Xiao 2015, Eq. 19 and Fig. 8."""
    shots = shaken(scenes.pictures(96, 128), _KERNEL, 0.02)
    alone = tune(shots, {priors.SparseGradient: 0.004})
    joined = tune(shots, {priors.SparseGradient: 0.002, priors.CrossChannel: 0.008})
    what = "Cross-channel prior at 2% noise"
    yield noted(f"{what}: gain over the sparse gradient", joined.psnr - alone.psnr, " dB", f"{joined}; {alone}")
    before, after = (np.mean(list(map(_colour_error, shots, side.images))) for side in (alone, joined))
    detail = f"RMS chroma error {after:.2%}; {before:.2%}"
    yield noted(f"{what}: less colour fringing by", 100 * (1 - after / before), "%", detail)


def _colour_error(shot: Shot, image: NDArray) -> float:
    """The error that is left when the part common to all channels is taken out."""
    return float(np.sqrt((simulate.clip(image) - shot.sharp).var(axis=2).mean()))


def gamma(scenes: Scenes) -> Iterator[Finding]:
    """Gregson 2013: differences of displayed values are a better prior for linear light than its own differences."""
    shots = shaken([scene**2 for scene in scenes.pictures(*_SHAPE, grey=True)], _KERNEL, 0.005)
    shots = [DisplayedShot(shot.sharp, shot.kernel, shot.photo) for shot in shots]
    plain, curved = tune(shots, {priors.TotalVariation: 0.001}), tune(shots, {priors.GammaDifferences: 0.00018})
    yield noted(
        "Gamma prior on linear light, as displayed: gain over TV", curved.psnr - plain.psnr, " dB", f"{curved}; {plain}"
    )


def palette(scenes: Scenes) -> Iterator[Finding]:
    """Gregson 2013, Fig. 9, which has 0.7 dB."""
    shots = shaken([_five_colours(picture) for picture in scenes.pictures(96, 128)], _KERNEL, 0.01)
    plain = tune(shots, {priors.TotalVariation: 0.004})
    helped = tune(shots, {priors.TotalVariation: 0.002, priors.Palette: 0.008})
    what = "Palette prior on five-colour images: gain over the best TV"
    yield noted(what, helped.psnr - plain.psnr, " dB", f"{helped}; {plain}")


def _five_colours(picture: NDArray) -> NDArray:
    smooth = Image.fromarray(np.rint(picture * 255).astype(np.uint8)).filter(ImageFilter.MedianFilter(5))
    return np.asarray(smooth.quantize(5).convert("RGB")) / 255


def custom(scenes: Scenes) -> Iterator[Finding]:
    """Both papers: a new prior needs only its energy."""
    shots, weight = shaken(scenes.pictures(192, 240, grey=True), _KERNEL, 0.01), 0.002
    for setting, options in {"by default": {}, "in a cold walk": {"warm_start": False, "sweeps": 40}}.items():
        built_in, built_in_seconds = _timed(shots, priors=[priors.TotalVariation(weight)], **options)
        for name, energy in (("in NumPy", numpy_tv), ("compiled", compiled_tv)):
            psnr, seconds = _timed(shots, priors=[priors.Custom(weight, energy)], **options)
            what = f"`Custom` TV {name}, {setting}"
            yield noted(f"{what}: off the built-in", abs(psnr - built_in), " dB", f"{psnr:.2f}; {built_in:.2f}")
            yield noted(f"{what}: time over the built-in's", seconds / built_in_seconds, "×")


def _timed(shots: list[Shot], **options: object) -> tuple[float, float]:
    """The mean PSNR, and the seconds of the faster of two runs."""
    seconds = []
    for _ in range(2):
        start = time.perf_counter()
        images = [unblur.deconvolve(shot.photo, shot.kernel, **options).image for shot in shots]
        seconds.append(time.perf_counter() - start)
    return float(np.mean(list(map(Shot.psnr, shots, images)))), min(seconds)
