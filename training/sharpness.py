"""The network that tells how long a patch's blur is, without its kernel. `rust/map/mod.rs` mirrors it."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor, nn

from . import loop, tables
from .networks import Block, Perceptron, Stem, half_precision, rectified, zeroed
from .simulator import shakes, shots
from .simulator.chance import Floats, Random, between, happens
from .simulator.scenes import Library

STEPS, RATE = [16_000], 0.002
SIDE, BATCH = 96, 24
# Longer blurs are all alike to it, in pixels. They are measured on a smaller copy.
LONGEST = 32


class Sharpness(nn.Module):
    GRAPHS = ("encoded",)

    def __init__(self) -> None:
        super().__init__()
        self.stem = Stem(2, 32)
        self.down1, self.middle = nn.Conv2d(32, 32, 2, 2), Block(32)
        self.down2, self.coarse = nn.Conv2d(32, 48, 2, 2), Block(48)
        self.gather, self.head = nn.Conv2d(48, 64, 1), Perceptron(64, 64, 2)
        zeroed(self.head[-1])
        self.to(memory_format=torch.channels_last)

    def encoded(self, planes: Tensor) -> Tensor:
        middle = self.middle(self.down1(rectified(self.stem(planes))))
        return rectified(self.gather(self.coarse(self.down2(middle))))

    def forward(self, patches: Tensor) -> tuple[Tensor, Tensor]:
        """The logarithm of each patch's length, and that of the mean error to expect of it."""
        detail = patches - patches.mean((2, 3), keepdim=True)
        spread = detail.square().mean((2, 3), keepdim=True).sqrt()
        with half_precision("cpu"):
            features = self.encoded(torch.cat([2 * patches - 1, detail / (spread + 0.02)], 1))
        length, error = self.head(features.float().mean((2, 3))).unbind(1)
        return length + 1.5, error - 1


MODEL = Sharpness


def _length(blur: shakes.Blur) -> float:
    """Of the line that has the same spread as the blur has in its longest direction."""
    points = blur.points - blur.points.mean()
    return float(np.sqrt(6 * (np.mean(abs(points) ** 2) + abs(np.mean(points**2))) + 12 * blur.softness**2))


def _patches(library: Library, random: Random) -> Floats:
    """Two of a photo and one of its half-size copy, each in a row with the logarithm of its blur's length last."""
    blur = shakes.STILL if happens(random, 0.22) else shakes.any_blur(random, 100)
    if blur.size and happens(random, 0.3):
        blur = shakes.slight(blur, random)
    shape = (2 * SIDE, 2 * SIDE)
    staged = shots.stage(library, random, shape, tries=random.integers(1, 3))
    grey = shots.photograph(*staged, random, shape, blur, overlaid=happens(random, 0.12)).photo.mean(2)
    half = cv2.resize(grey, (SIDE, SIDE), interpolation=cv2.INTER_AREA)
    patches = ((grey[:SIDE, :SIDE], 1), (grey[SIDE:, SIDE:], 1), (half, 0.5))
    rows = [np.append(patch, np.log(min(np.hypot(zoom * _length(blur), 1), LONGEST))) for patch, zoom in patches]
    return np.array(rows, np.float16)


def _told(rows: Tensor) -> tuple[Tensor, Tensor]:
    return rows[:, :-1].float().view(-1, 1, SIDE, SIDE), rows[:, -1].float()


def train(folder: Path, steps: int, checkpoint: Path, seed: int) -> nn.Module:
    model = Sharpness()
    seen, unseen = map(torch.cat, tables.gather(_patches, folder, steps, checkpoint.with_suffix(""), seed))

    def steps_from(done: int) -> Iterator[float]:
        random = np.random.default_rng([seed, done])
        while True:
            (patches, lengths), way = _told(seen[random.integers(len(seen), size=BATCH)]), random.integers(8)
            patches = patches.rot90(int(way), (2, 3))
            patches = patches.mT if way >= 4 else patches
            output, error = model(patches * between(random, 0.85, 1) ** happens(random, 0.3))
            # The likelihood of a Laplace distribution, which is kept from narrowing without end.
            loss = (((output - lengths).abs() + 0.05) / error.exp() + error).mean()
            loss.backward()
            yield loss.detach()

    def validate() -> str:
        misses = torch.cat([model(patches)[0] - lengths for patches, lengths in map(_told, unseen.split(64))])
        return f"within a factor of 1.5: {(misses.abs() < np.log(1.5)).float().mean():.1%} of {len(misses)} patches"

    loop.train(model, steps_from, validate, steps, RATE, checkpoint)
    return model
