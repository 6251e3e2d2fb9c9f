"""The model that reads a photo's noise from its quietest blocks. `rust/camera/grain.rs` measures what it sees."""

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

STEPS = 5000
TYPICAL = 0.005


def _rows(library: Library, random: Random) -> Floats:
    side = 8 * round(between(random, 10, 50))
    blur = shakes.any_blur(random, side / 4) if happens(random, 0.85) else shakes.STILL
    shot = take(library, random, (side, side), blur, wrapped=True, tries=1)
    features = engine().grain_features(shot.stored)
    return np.array(
        [*features, np.log(max(shot.noise, 1e-4) / TYPICAL), shot.bent, bool(shot.camera.qualities)], np.float32
    )


def train(folder: Path, steps: int, checkpoint: Path, seed: int) -> nn.Module:
    seen, unseen = map(torch.stack, tables.gather(_rows, folder, steps, checkpoint.with_suffix(""), seed))

    def loss(said: Tensor, chosen: Tensor) -> Tensor:
        level = functional.smooth_l1_loss(said[:, 0], seen[chosen, -3], beta=0.1)
        return level + 0.3 * functional.binary_cross_entropy_with_logits(said[:, 1], seen[chosen, -2])

    model = tables.fit(seen[:, :-3], loss, (64, 64, 2), epochs=200, jitter=0.04)
    said, compressed = model.layers(unseen[:, :-3]), unseen[:, -1] > 0
    close = ((said[:, 0] - unseen[:, -3]).abs() < np.log(1.5)).float()
    print(f"within a factor of 1.5: {close.mean():.1%} of {len(close)}, {close[compressed].mean():.1%} of the JPEGs")
    print(f"curve told right: {((said[:, 1] > 0) == (unseen[:, -2] > 0)).float().mean():.1%}")
    return model
