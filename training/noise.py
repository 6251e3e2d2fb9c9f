"""The model that reads a photo's noise from its quietest blocks. `rust/observe/noise.rs` measures what it sees."""

from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from . import tables
from .engine import engine
from .networks import Perceptron
from .simulator import shakes
from .simulator.chance import Floats, Random, between, happens
from .simulator.scenes import Library
from .simulator.shots import Shot, take

STEPS = [12_000]
TYPICAL = 0.005
# The model's outputs, which follow its inputs in a row. Last there comes whether the photo was compressed.
LEVEL, DECAY, IS_ENCODED, IS_UNPROCESSED = range(4)
TOLD = -5
# One photo in this many shows a scene that is kept out of training.
VALIDATION_EVERY = 8
EPOCHS, BATCH, RATE, WEIGHT_DECAY, JITTER = 150, 128, 0.004, 0.1, 0.04


class Model(nn.Module):
    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.layers = Perceptron(inputs, 96, 96, 4)


def _decay(shot: Shot) -> float:
    """By how many octaves the noise falls when the photo is halved."""
    halved = cv2.resize(shot.photo - shot.noiseless, None, None, 0.5, 0.5, cv2.INTER_AREA)
    return float(np.log2((shot.noise + 1e-6) / (np.sqrt(np.mean(halved**2)) + 5e-7)))


def _rows(library: Library, random: Random) -> Floats:
    side = 8 * round(between(random, 10, 50))
    blur = shakes.any_blur(random, side / 4) if happens(random, 0.85) else shakes.STILL
    shot = take(library, random, (side, side), blur, wrapped=True, tries=1)
    features = engine().noise_features(shot.stored)
    camera, level = shot.camera, np.log(max(shot.noise, 1e-4) / TYPICAL)
    told = level, _decay(shot), shot.is_encoded, camera.is_unprocessed
    return np.array([*features, *told, bool(camera.qualities)], np.float32)


def _fitted(rows: Tensor) -> Model:
    inputs = rows[:, :TOLD]
    mean, spread = inputs.mean(0), inputs.std(0).clamp(min=0.05)
    model, steps = Model(len(mean)), EPOCHS * len(rows) // BATCH + 1
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=WEIGHT_DECAY)
    for step in range(steps):
        optimiser.param_groups[0]["lr"] = RATE * (1 - step / steps)
        chosen = torch.randint(len(rows), (BATCH,))
        outputs = model.layers((inputs[chosen] - mean) / spread + JITTER * torch.randn(BATCH, len(mean)))
        (sizes, odds), (true_sizes, facts) = (own.split(IS_ENCODED, 1) for own in (outputs, rows[chosen, TOLD:-1]))
        loss = 2 * functional.smooth_l1_loss(sizes, true_sizes, beta=0.1)
        (loss + 0.6 * functional.binary_cross_entropy_with_logits(odds, facts)).backward()
        optimiser.step()
        optimiser.zero_grad()
    first = model.requires_grad_(False).layers[0]
    first.weight /= spread
    first.bias -= first.weight @ mean
    return model


def train(folder: Path, steps: int, checkpoint: Path, seed: int) -> nn.Module:
    libraries, is_held_out = (
        (Library(folder), Library(folder, validation=True)),
        np.arange(steps) % VALIDATION_EVERY == 1,
    )

    def make(number: int) -> list[Floats]:
        return [_rows(libraries[int(is_held_out[number])], np.random.default_rng([seed, 1, number]))]

    rows = torch.from_numpy(np.concatenate(tables.stored(checkpoint.with_suffix(""), steps, make)))
    model, unseen = _fitted(rows[~is_held_out]), rows[is_held_out]
    outputs, true, compressed = model.layers(unseen[:, :TOLD]), unseen[:, TOLD:-1], unseen[:, -1] > 0
    miss, is_right = (outputs - true).abs(), ((outputs > 0) == (true > 0)).float().mean(0)
    close = (miss[:, LEVEL] < np.log(1.5)).float()
    print(f"within a factor of 1.5: {close.mean():.1%} of {len(close)}, {close[compressed].mean():.1%} of the JPEGs")
    print(f"its fall with each halving is off by {miss[:, DECAY].mean():.2f} octaves")
    print(f"told right: the curve {is_right[IS_ENCODED]:.1%}, processing {is_right[IS_UNPROCESSED]:.1%}")
    return model
