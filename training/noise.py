"""The model that reads a photo's noise from its quietest blocks. `rust/camera/noise.rs` measures what it sees."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from . import tables
from .engine import engine
from .simulator import shakes
from .simulator.chance import Floats, Random, between, happens
from .simulator.scenes import Library
from .simulator.shots import take

STEPS = [12_000]
TYPICAL = 0.005


def _rows(library: Library, random: Random) -> Floats:
    side = 8 * round(between(random, 10, 50))
    blur = shakes.any_blur(random, side / 4) if happens(random, 0.85) else shakes.STILL
    shot = take(library, random, (side, side), blur, wrapped=True, tries=1)
    features = engine().noise_features(shot.stored)
    camera, level = shot.camera, np.log(max(shot.noise, 1e-4) / TYPICAL)
    return np.array([*features, level, shot.is_encoded, camera.is_unprocessed, bool(camera.qualities)], np.float32)


def train(folder: Path, steps: int, checkpoint: Path, seed: int) -> nn.Module:
    seen, unseen = map(torch.stack, tables.gather(_rows, folder, steps, checkpoint.with_suffix(""), seed))

    def loss(said: Tensor, chosen: Tensor) -> Tensor:
        level = functional.smooth_l1_loss(said[:, 0], seen[chosen, -4], beta=0.1)
        return level + 0.6 * functional.binary_cross_entropy_with_logits(said[:, 1:], seen[chosen, -3:-1])

    model = tables.fit(seen[:, :-4], loss, (96, 96, 3), epochs=150, jitter=0.04)
    said, compressed = model.layers(unseen[:, :-4]), unseen[:, -1] > 0
    close = ((said[:, 0] - unseen[:, -4]).abs() < np.log(1.5)).float()
    print(f"within a factor of 1.5: {close.mean():.1%} of {len(close)}, {close[compressed].mean():.1%} of the JPEGs")
    curve, unprocessed = ((said[:, 1:] > 0) == (unseen[:, -3:-1] > 0)).float().mean(0)
    print(f"told right: the curve {curve:.1%}, processing {unprocessed:.1%}")
    return model
