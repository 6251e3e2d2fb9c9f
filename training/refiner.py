"""The step that improves a kernel.

One network picks and sharpens edges, a least-squares fit turns them into a kernel, and a second network cleans that.
It is trained from coarse to fine on its own results, so it meets its own mistakes. `rust/propose/learned/` mirrors
it.
"""

import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.fft import irfft2, rfft2
from torch.nn import functional

from . import light, loop
from .misfit import Comparison, response
from .networks import UNet, half_precision
from .simulator import shakes
from .simulator.chance import Floats, Random, between, happens
from .simulator.scenes import Library
from .simulator.shots import Shot, take

STEPS, RATE = [40_000], 0.0007
PHOTO, PATCH, BATCH = 352, 160, 3
WIDTHS = (24, 40, 64)
# A search starts where the photo is about this wide.
COARSEST = 90
RIDGES = (0.03, 0.5)
# Taps below this share of the peak are dropped between steps.
FAINT = 0.015


@cache
def _fast_length(length: int) -> int:
    return min(
        size
        for odd in (1, 5, 7, 25)
        for twos in range(3, 12)
        for threes in range(5)
        if (size := odd * 2**twos * 3**threes) >= length
    )


def _extended(plane: Floats, shape: tuple[int, int]) -> Floats:
    """With smooth ramps from each edge to the opposite one, so that it wraps around."""
    for length in shape[::-1]:
        first, last = (
            cv2.GaussianBlur(plane[:, [at]], (1, 11), 1.5, borderType=cv2.BORDER_REPLICATE) for at in (0, -1)
        )
        share = np.linspace(0, 1, length - plane.shape[1] + 2, dtype=np.float32)[1:-1]
        plane = np.hstack([plane, last + (first - last) * share**2 * (3 - 2 * share)]).T
    return np.ascontiguousarray(plane)


def _gradient(plane: Tensor) -> Tensor:
    return torch.stack([functional.pad(plane.diff(dim=0), (0, 0, 0, 1)), functional.pad(plane.diff(dim=1), (0, 1))])


class Refiner(nn.Module):
    GRAPHS = ("edges", "cleaner")

    def __init__(self) -> None:
        super().__init__()
        self.edges, self.cleaner = UNet(4, 5, WIDTHS), UNet(3, 1, (16, 24, 32))

    def forward(self, patch: Floats, kernel: Tensor) -> Tensor:
        """A better kernel in the same window."""
        (rows, columns), (height, width) = patch.shape, kernel.shape
        shape = (_fast_length(rows + height), _fast_length(columns + width))
        with torch.no_grad():
            canvas, own, seen = torch.from_numpy(_extended(patch, shape)), response(kernel, shape), torch.zeros(shape)
            seen[:rows, :columns] = 1
            down, across = torch.fft.fftfreq(shape[0])[:, None], torch.fft.rfftfreq(shape[1])
            laplacian = 4 * (torch.sin(torch.pi * down) ** 2 + torch.sin(torch.pi * across) ** 2)
            spectrum = rfft2(canvas)
            filters = (1 / (1 + 60 * laplacian), own.conj() / (own.real**2 + own.imag**2 + 0.01 * laplacian))
            smooth, wiener = (irfft2(spectrum * each, shape)[:rows, :columns] for each in filters)
            lit = light.richardson_lucy(canvas, own, seen, light.POWER, 6)[:rows, :columns]
            photo = canvas[:rows, :columns]
            scale = 0.25 / ((wiener - smooth).abs().mean() + 0.005)
            planes = torch.stack([2 * photo - 1, *(scale * (each - smooth) for each in (photo, wiener, lit))])
            planes = planes / (1 + 0.15 * planes.abs())
            sharp, stored, linear = (
                0.5 * scale * _gradient(each) for each in (wiener, photo, light.decode(photo, light.POWER))
            )
            inner = torch.zeros(rows, columns)
            inner[height // 4 : -(height // 4), width // 4 : -(width // 4)] = 1
        with half_precision():
            (out,), _ = self.edges(planes[None])
        edges = (sharp * torch.sigmoid(2 * out[0] + 6 * sharp.square().sum(0).sqrt() - 3) + 0.3 * out[1:3]) * inner
        edges, blurred = rfft2(edges, shape), rfft2(stored * (1 + out[3]) + linear * out[4], shape)
        auto, cross = (edges.real**2 + edges.imag**2).sum(0), (edges.conj() * blurred).sum(0)
        power = auto.mean() + 1e-6
        fits = irfft2(torch.stack([cross / (auto + ridge * power) for ridge in RIDGES]), shape)
        fits = torch.cat([fits.roll((height // 2, width // 2), (1, 2))[:, :height, :width], kernel[None]])
        fits = (fits / fits.amax((1, 2), keepdim=True).clamp(min=1e-6)).clamp(min=-2)
        taps = functional.softplus(fits[0] + 0.5 * self.cleaner(2 * fits[None])[0][0, 0] - 0.1, beta=40) + 1e-9
        return taps / taps.sum()


MODEL = Refiner


def _framed(kernel: Floats, zoom: float, photo: int) -> Tensor:
    """Resized, and in the middle of a window that leaves it room to grow."""
    kernel = np.where(kernel > FAINT * kernel.max(), kernel, 0)
    (top, left), (bottom, right) = (extreme(np.nonzero(kernel), axis=1) for extreme in (np.min, np.max))
    rows, columns = (
        min(8 * math.ceil((1.15 * zoom * extent + 9) / 8), photo // 16 * 8) for extent in (bottom - top, right - left)
    )
    move = np.array(
        [[zoom, 0, columns // 2 - zoom * ((left + right) // 2)], [0, zoom, rows // 2 - zoom * ((top + bottom) // 2)]]
    )
    return torch.from_numpy(
        shakes.normalised(cv2.warpAffine(kernel, move.astype(float), (columns, rows)) + np.float32(1e-12))
    )


def _patch(plane: Floats, random: Random) -> Floats:
    side = min(PATCH, len(plane) // 8 * 8)
    patches = (
        plane[top : top + side, left : left + side] for top, left in random.integers(len(plane) - side + 1, size=(3, 2))
    )
    return max(patches, key=lambda patch: float(cv2.Laplacian(cv2.pyrDown(patch), -1).std()))


def _start(shot: Shot, random: Random, scratch: bool) -> tuple[int, Floats]:
    """A level of the √2 pyramid, and a kernel for it: none, another proposal's, or an unrelated one."""
    if scratch:
        return round(2 * math.log2(PHOTO / COARSEST)), shakes.Blur(shakes.STILL.points, 0.5).kernel()
    blur = shot.blur if shot.blur.size and happens(random, 0.85) else shakes.any_blur(random, 24)
    level = max(int(happens(random, 0.3)), math.ceil(2 * math.log2(blur.size / 44)))
    zoomed = shakes.Blur(blur.points * 2 ** (-level / 2), blur.softness * 2 ** (-level / 2))
    zoomed = shakes.straightened(zoomed, random) if happens(random, 0.15) else zoomed
    kernel = shakes.misjudged(zoomed, random, between(random, 0.15, 2))
    if happens(random, 0.3):  # as the l0 search leaves it: thin, grainy, and with a spike
        kernel = (kernel * random.lognormal(0, random.uniform(0, 0.5), kernel.shape)) ** random.uniform(1, 1.7)
        kernel.flat[kernel.argmax()] += between(random, 0.005, 0.25) * kernel.sum()
    return level, shakes.normalised(kernel)


def _shot(library: Library, random: Random) -> Shot:
    blur = shakes.any_blur(random, PHOTO / 5) if happens(random, 0.9) else shakes.STILL
    return take(library, random, (PHOTO, PHOTO), blur, tries=2, overlaid=happens(random, 0.05))


def coarse_to_fine(model: Refiner, shot: Shot, random: Random, scratch: bool) -> Iterator[tuple[Tensor, Comparison]]:
    """The loss and the outcome of each step on the way to a photo's kernel."""
    blur, grey, (first, kernel) = shot.blur, shot.photo.mean(2), _start(shot, random, scratch)
    for level in range(first, -1, -1):
        side = round(PHOTO * 2 ** (-level / 2))
        if blur.size * side / PHOTO > 50:
            return
        plane, truth = (
            cv2.resize(grey, (side, side), interpolation=cv2.INTER_AREA),
            torch.from_numpy(blur.kernel(side / PHOTO)),
        )
        for step in range(random.integers(1, 3) + (level == 0 and not scratch)):
            patch = _patch(plane, random)
            given = _framed(kernel, 2**0.5 if step == 0 and level < first else 1, len(patch))
            refined = model(patch, given)
            comparison = Comparison(refined, truth)
            yield torch.log(comparison.mismatch() + 0.2 * comparison.misfit() + 0.03), comparison
            kernel = refined.detach().numpy()


def train(folder: Path, steps: int, checkpoint: Path, seed: int) -> nn.Module:
    model, library = Refiner(), Library(folder)

    def steps_from(done: int) -> Iterator[float]:
        random = np.random.default_rng([seed, done])

        def losses() -> Iterator[Tensor]:
            while True:
                shot = _shot(library, random)
                for scratch in (False, True, False, False):
                    yield from (loss for loss, _ in coarse_to_fine(model, shot, random, scratch))

        for batch in zip(*(losses() for _ in range(BATCH)), strict=True):
            loss = sum(batch) / BATCH
            loss.backward()
            yield loss.item()

    @cache
    def held_out() -> list[Shot]:
        unseen, random = Library(folder, validation=True), np.random.default_rng(0)
        return [_shot(unseen, random) for _ in range(min(steps, 48))]

    def validate() -> str:
        def match(scratch: bool) -> float:
            searches = (
                list(coarse_to_fine(model, shot, np.random.default_rng(seed), scratch))
                for seed, shot in enumerate(held_out())
            )
            return 1 - np.mean([float(each[-1][1].mismatch()) for each in searches if each])

        return f"correlation with the true kernel: {match(True):.3f} from nothing, {match(False):.3f} from a proposal"

    loop.train(model, steps_from, validate, steps, RATE, checkpoint)
    return model
