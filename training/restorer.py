"""The network that improves a restoration, one pass at a time. It is trained on what its own earlier passes left."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor, nn

from . import light, loop
from .networks import Perceptron, UNet, zeroed
from .simulator import shakes
from .simulator.chance import Floats, Random, between, happens
from .simulator.scenes import Library
from .simulator.shots import take

STEPS, RATE = 25000, 0.001
SIDE, BATCH = 96, 6
WIDTHS = (32, 48, 64)
# Making an example costs as much as a pass over it, so each is used about this often, turned another way.
USES, SHELF = 3, 4000
# The weight of the result's agreement with the photo once it is blurred again. It charges for a lamp's lost light.
AGREEMENT = 0.5
# A smaller error than this is not worth the effort that the logarithm would spend on it.
UNSEEN_ERROR = 0.007


@dataclass
class Examples:
    """Each tensor has the examples on its first axis, and then channels, rows and columns."""

    photo: Tensor
    seen: Tensor
    kernel: Tensor
    """Wrapped around the corner of a plane of the photo's size."""
    noise: Tensor
    doubt: Tensor
    power: Tensor
    grey: Tensor
    scene: Tensor
    passes: Tensor
    truth: Tensor
    noiseless: Tensor
    true_kernel: Tensor
    scored: Tensor

    @staticmethod
    def joined(parts: list["Examples"]) -> "Examples":
        return Examples(*(torch.cat([getattr(part, field.name) for part in parts]) for field in fields(Examples)))

    def turned(self, random: Random) -> "Examples":
        """Mirrored about pixel zero, which keeps a wrapped kernel in its corner."""
        axes, swap = [axis for axis in (2, 3) if happens(random, 0.5)], happens(random, 0.5)
        planes = (getattr(self, field.name) for field in fields(self))
        mirrored = (plane.flip(axes).roll([1] * len(axes), axes) if axes else plane for plane in planes)
        return Examples(*(plane.mT if swap else plane for plane in mirrored))


class Restorer(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.net = UNet(10, 4, WIDTHS)
        self.steering = Perceptron(5, 32, 2 * WIDTHS[0] + 1)
        zeroed(self.steering[-1])

    def forward(self, batch: Examples) -> Tensor:
        """The scene after one more pass."""
        level = torch.log(batch.noise.clamp(0.001, 0.1) / 0.01)
        facts = torch.cat([level, 4 * batch.doubt, batch.power - 1.7, batch.grey, 2 / (1 + batch.passes) - 1], 1)
        steering = self.steering(facts.flatten(1))
        damping = 0.02 * torch.exp(level + 3 * batch.doubt + steering[:, -1:, None, None])
        response = torch.fft.rfft2(batch.kernel)
        residual = (batch.photo - _photographed(batch.scene, response, batch.power)) * batch.seen
        step = light.convolve(residual, response.conj() / (response.real**2 + response.imag**2 + damping))
        planes = torch.cat([2 * batch.scene - 1, 6 * step, 10 * residual, batch.seen - 1], 1)
        out = self.net(planes, steering[:, :-1])[0]
        scene = batch.scene + step * (0.5 + out[:, 3:]) + 0.25 * out[:, :3]
        return torch.lerp(scene, scene.mean(1, keepdim=True), batch.grey)


def _photographed(scene: Tensor, response: Tensor, power: Tensor) -> Tensor:
    return light.encode(light.convolve(light.decode(scene, power), response).clamp(max=1), power)


def _masks(random: Random) -> tuple[Floats, Floats]:
    """The pixels that were seen, and those that are scored: beyond a frame neither, and in a hole only the latter."""
    scored = np.ones((SIDE, SIDE), np.float32)
    if happens(random, 0.15):
        scored[: random.integers(4, 36)] = 0
        scored[:, : random.integers(36) * happens(random, 0.3)] = 0
        scored = np.roll(scored, random.integers(SIDE, size=2), (0, 1))
    if not happens(random, 0.04):
        return scored, scored
    grain = cv2.GaussianBlur(random.random((SIDE, SIDE), np.float32), (0, 0), between(random, 0.2, 4))
    return scored * (grain > np.quantile(grain, between(random, 0.01, 0.4))), scored


def _filled(photo: Floats, seen: Floats) -> Floats:
    def spread(planes: Floats) -> Floats:
        return cv2.GaussianBlur(planes, (0, 0), 1.5) + 1e-3 * cv2.blur(planes, (75, 75))

    return (
        photo
        if seen.all()
        else np.where(seen[..., None], photo, spread(photo * seen[..., None]) / spread(seen)[..., None])
    )


def example(library: Library, random: Random) -> Examples:
    blur = shakes.any_blur(random) if happens(random, 0.98) else shakes.STILL
    shot = take(library, random, (SIDE, SIDE), blur, wrapped=True, tries=random.integers(1, 4))
    true_response = response = shakes.transfer(blur.kernel(), (SIDE, SIDE))
    doubt = abs(random.normal(0, 0.04))
    if happens(random, 0.7):
        wrong = shakes.misjudged(blur, random, between(random, 0.18, 1.15))
        match, shift = shakes.alignment(wrong, blur.kernel())
        turns = np.fft.fftfreq(SIDE)[:, None] * shift.imag + np.fft.rfftfreq(SIDE) * shift.real
        response = shakes.transfer(wrong, (SIDE, SIDE)) * np.exp(-2j * np.pi * turns)
        doubt = min(np.sqrt(1 - match) * random.lognormal(0, 0.3), 0.8)
    seen, scored = _masks(random)

    def tensor(array: object) -> Tensor:
        return torch.tensor(np.atleast_3d(np.asarray(array, np.float32)).transpose(2, 0, 1).copy())[None]

    photo, power = tensor(_filled(shot.photo, seen)), light.POWER if shot.bent else 1.0
    kernel, true_kernel = (tensor(np.fft.irfft2(each, (SIDE, SIDE))) for each in (response, true_response))
    iterations = round(between(random, 12, 36) if photo.max() > light.CLIPPED else between(random, 6, 18))
    channels = photo[:, : 1 if shot.camera.grey else 3]
    scene = light.richardson_lucy(channels, torch.fft.rfft2(kernel), tensor(seen), power, iterations).expand_as(photo)
    numbers = (shot.noise * random.lognormal(0, 0.2), doubt, power, shot.camera.grey)
    truths = (tensor(shot.truth), tensor(shot.noiseless), true_kernel, tensor(scored))
    return Examples(photo, tensor(seen), kernel, *map(tensor, numbers), scene, tensor(0), *truths)


def _mean(squares: Tensor, weights: Tensor) -> Tensor:
    return (squares * weights).mean((1, 2, 3)) / weights.mean((1, 2, 3))


def _loss(scene: Tensor, batch: Examples) -> Tensor:
    # Above white only the agreement says how bright a pixel is; a slight slope remains where the truth is darker.
    shown = scene.clamp(max=1) + 0.2 * (scene - 1).relu() * (batch.truth < 0.9)
    again = _photographed(scene, torch.fft.rfft2(batch.true_kernel), batch.power)
    error = _mean((shown - batch.truth) ** 2, batch.scored) + AGREEMENT * _mean(
        (again - batch.noiseless) ** 2, batch.seen
    )
    return torch.log(error + UNSEEN_ERROR**2).mean()


def advanced(batch: Examples, scene: Tensor) -> Examples:
    return replace(batch, scene=scene.detach().clamp(light.DARKEST, light.BRIGHTEST), passes=batch.passes + 1)


def train(folder: Path, steps: int, checkpoint: Path) -> nn.Module:
    model, library = Restorer(), Library(folder)

    def lessons(random: Random) -> Iterator[float]:
        shelf: list[Examples] = []

        def draw() -> Examples:
            if len(shelf) < BATCH or happens(random, max(1 / USES, 1 - len(shelf) / 500)):
                shelf[:] = [*shelf[-SHELF:], example(library, random)]
                return shelf[-1]
            return shelf[random.integers(len(shelf))].turned(random)

        slots = [draw() for _ in range(BATCH)]
        while True:
            batch = Examples.joined(slots)
            scene = model(batch)
            loss = _loss(scene, batch)
            loss.backward()
            yield loss.item()
            goes_on = (happens(random, (0.9, 0.85, 0.3)[min(int(slot.passes), 2)]) for slot in slots)
            slots = [
                advanced(slot, own[None]) if on else draw() for slot, own, on in zip(slots, scene, goes_on, strict=True)
            ]

    @cache
    def held_out() -> list[Examples]:
        unseen, random = Library(folder, validation=True), np.random.default_rng(0)
        return [Examples.joined([example(unseen, random) for _ in range(BATCH)]) for _ in range(min(steps, 12))]

    def validate() -> str:
        gains = []
        for batch in held_out():
            pictures = [batch.photo, batch.scene]
            for _ in range(4):
                batch = advanced(batch, model(batch))
                pictures.append(batch.scene)
            errors = torch.stack([_mean((each.clamp(0, 1) - batch.truth) ** 2, batch.scored) for each in pictures])
            gains.append(10 * torch.log10((errors[0] + 1e-5) / (errors[1:] + 1e-5)).mean(1))
        return f"gain in dB before and after each pass {np.mean(gains, 0).round(2)}"

    loop.train(model, lessons, validate, steps, RATE, checkpoint)
    return model
