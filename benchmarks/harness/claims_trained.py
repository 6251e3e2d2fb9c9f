"""The claims about the trained restorer."""

import io
from collections.abc import Iterator

import numpy as np
import unblur
from numpy.typing import NDArray
from PIL import Image
from unblur import metrics

from . import camera
from .photos import Scenes
from .tables import Finding, noted

_KINDS = ("day", "indoor", "night", "defocus", "still")
_PHOTOS_A_SCENE = 200 / 6


def _any_kernel(rng: np.random.Generator) -> NDArray:
    """Of a kind and a size that have nothing to do with the photo's."""
    kind = rng.choice(_KINDS[:-1])
    (least, most), *_ = camera.KINDS[kind]
    size = rng.integers(least, most + 1)
    return camera.draw(camera.disk(rng, size) if kind == "defocus" else camera.path(rng, size), rng.uniform(0.25, 0.5))


def unrelated_kernel(scenes: Scenes) -> Iterator[Finding]:
    """JPEGs from the simulated camera, a fifth of them held still. Each is given a kernel that is not its own."""
    pictures, losses = scenes.pictures(320, 400), {kind: [] for kind in _KINDS}
    count = round(_PHOTOS_A_SCENE * scenes.count)
    for number in range(count):
        rng, kind, file = np.random.default_rng([7, number]), _KINDS[number % len(_KINDS)], io.BytesIO()
        photo, truth, _ = camera.photograph(pictures[number % scenes.count], kind, rng)
        Image.fromarray(photo).save(file, "JPEG", quality=int(rng.integers(80, 97)))
        photo = np.asarray(Image.open(file))
        restored = unblur.deconvolve(photo, _any_kernel(rng), gamma="srgb").image
        losses[kind].append(metrics.aligned_psnr(photo, truth) - metrics.aligned_psnr(restored, truth))
    every, blurred = (np.concatenate([losses[kind] for kind in kinds]) for kinds in (_KINDS, _KINDS[:-1]))
    detail = f"blurred photos {blurred.mean():.2f}; sharp ones {np.mean(losses['still']):.2f}; worst {every.max():.2f}"
    yield noted(
        f'{count} photos, each given an unrelated kernel with `gamma="srgb"`: loss', every.mean(), " dB", detail
    )
