"""Training examples for the blur map and the local restorer."""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
import scipy.signal
import torch
from torch import Tensor

from ..simulator import layers, shakes
from ..simulator.apertures import Aperture
from ..simulator.camera import Camera
from ..simulator.chance import Floats, Random, between, happens
from ..simulator.overlays import Overlay
from ..simulator.scenes import Library
from .model import CELL

SIDE, MARGIN, KERNEL_SIDE = 256, 32, 65
# The camera sees so much beyond the example, so that its filters have no edge in it.
RIM = 8
# The share of its noise that a blurred place keeps. With none, it looks painted. A sharp place keeps all.
KEPT_NOISE = 0.45


class Examples(NamedTuple):
    """One example, or a batch of them. Pictures have their channels first."""

    photo: Tensor
    change: Tensor
    """What should be added to the photo."""
    moments: Tensor
    """Of each cell, as `layers.Exposure` has them."""
    weight: Tensor
    """Of each cell: how far its truth can be trusted."""
    kernel: Tensor
    """As a search might find it for one of the layers."""
    offered: Tensor
    """The probability with which the restorer is given that kernel."""


def _camera(random: Random, dark: bool) -> Camera:
    kind = random.choice(["real", "phone", "laboratory", "raw", "film"], p=[0.71, 0.08, 0.13, 0.05, 0.03])
    if kind == "laboratory":
        return replace(Camera.laboratory(random), white_noise=between(random, 0.0005, 0.02), grey=happens(random, 0.15))
    if kind == "raw":
        return Camera.raw(random, developed=True)
    if kind == "film":
        return Camera.film(random)
    camera = (Camera.real if kind == "real" else Camera.phone)(random, dark)
    if camera.curve is not None and happens(random, 0.4):  # a long shoulder, which holds some stops of highlights
        shoulder = np.float32(random.uniform(0.2, 0.75))
        camera = replace(camera, curve=camera.curve * (1 - shoulder) / (1 - shoulder * camera.curve))
    # A large photo is reduced before it is restored, which averages its noise.
    return replace(camera, photons=camera.photons * between(random, 1, 5), reduction=min(camera.reduction, 1.7))


def _found(exposure: layers.Exposure, random: Random) -> tuple[Floats, float]:
    """A kernel that is right for one layer, nearly so, or wrong, and how often one is known for such a blur."""
    moving = [blur for blur in exposure.blurs if blur[1].size]
    radius, motion = (moving or exposure.blurs)[random.integers(len(moving or exposure.blurs))]
    paths = [path for path in (motion, exposure.shake) if path.size]
    offered, amount = 0.55 if paths else 0.15, random.random() ** 1.5 * happens(random, 0.85)
    if happens(random, 0.1) or (not paths and abs(radius) < 1.5):
        kernel = shakes.any_blur(random, 45).kernel()
    else:
        kernel = Aperture().spot(radius * random.lognormal(0, 0.1 * amount))
        for path in paths:
            kernel = scipy.signal.fftconvolve(kernel, shakes.misjudged(path, random, amount))
    kernel = np.pad(kernel, KERNEL_SIDE // 2)
    start = (len(kernel) - KERNEL_SIDE) // 2
    kernel = kernel[start : start + KERNEL_SIDE, start : start + KERNEL_SIDE].clip(0)
    kernel[KERNEL_SIDE // 2, KERNEL_SIDE // 2] += 1e-6
    return shakes.normalised(kernel), offered


def example(library: Library, random: Random) -> Examples:
    dark = happens(random, 0.1)
    camera = _camera(random, dark)
    exposure = layers.expose(library, random, camera, SIDE + 2 * MARGIN, dark)
    # The example starts anywhere in the mosaic and in JPEG's blocks.
    top, left = RIM - random.integers(8, size=2)
    seen = np.s_[MARGIN - top : MARGIN - top + SIDE + 2 * RIM, MARGIN - left : MARGIN - left + SIDE + 2 * RIM]
    still, moved = (np.ascontiguousarray(light[seen]) for light in (exposure.still, exposure.moved))
    overlay = Overlay.any(random, moved.shape[:2], camera.grey) if happens(random, 0.06) else None
    ideals = [overlay.over(values) if overlay else values for values in map(camera.ideal, (moved, still))]
    photo, noiseless, truth = (
        np.broadcast_to(values, moved.shape)[top : top + SIDE, left : left + SIDE]
        for values in (camera.record(moved, random, overlay), *ideals)
    )
    inside = (slice(MARGIN // 4, -MARGIN // 4),) * 2
    moments = exposure.moments[inside]
    is_sharp = np.exp(-(moments[..., 0] / 2 + moments[..., 1]) / 1.5)
    kept = KEPT_NOISE + (1 - KEPT_NOISE) * cv2.resize(cv2.GaussianBlur(is_sharp, (0, 0), 1), (SIDE, SIDE))
    change = truth - noiseless - (1 - kept[..., None]) * (photo - noiseless)
    weight = cv2.resize(exposure.crispness[inside], (SIDE // CELL,) * 2, interpolation=cv2.INTER_AREA)
    kernel, offered = _found(exposure, random)
    pictures = (photo, change, moments[1 :: CELL // 4, 1 :: CELL // 4], weight[..., None], kernel[..., None])
    tensors = (torch.from_numpy(np.ascontiguousarray(own.transpose(2, 0, 1), np.float32)).half() for own in pictures)
    return Examples(*tensors, torch.tensor(offered))


def simulate(library: Library, seeds: list[int], count: int, index: int) -> Examples:
    """The batch of this index in a stream of examples."""
    randoms = (np.random.default_rng([*seeds, count * index + own]) for own in range(count))
    return Examples(*map(torch.stack, zip(*(example(library, random) for random in randoms), strict=True)))


def turned(batch: Examples, way: int) -> Examples:
    """In one of the eight ways to turn and mirror a square."""
    transposed, axes = bool(way & 4), [axis for axis, bit in ((2, 1), (3, 2)) if way & bit]
    photo, change, moments, weight, kernel = (
        (own.mT if transposed else own).flip(axes).float().contiguous() for own in batch[:-1]
    )
    moments[:, 2] *= (-1) ** transposed
    moments[:, 3] *= (-1) ** len(axes)
    return Examples(photo, change, moments, weight, kernel, batch.offered)
