"""Small models that read a row of numbers: gathering the rows, and fitting to them."""

import copy
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from .networks import Perceptron
from .simulator.chance import Floats, Random
from .simulator.scenes import Library

# One photo in this many shows a scene that is kept out of training.
VALIDATION_EVERY = 8
BATCH, RATE = 128, 0.004
DECAY, DECAY_TO_START = 0.1, 3.0

Rows = Callable[[Library, Random], Floats]
Loss = Callable[[Tensor, Tensor], Tensor]
"""Takes the outputs for some items of the inputs, and their indices."""


def is_held_out(number: int) -> bool:
    return number % VALIDATION_EVERY == 1


def stored(store: Path, numbers: Sequence[int], make: Callable[[int], Sequence[Floats]]) -> dict[int, list[Floats]]:
    """The arrays of each number, made only if the folder lacks them. Several runs can fill one folder together."""
    store.mkdir(exist_ok=True)
    files = {number: store / f"{number}.npz" for number in numbers}
    # An empty file says that another run is at it, or was stopped there. Those are left for last.
    for is_wanted in (lambda file: not file.exists(), lambda file: not file.stat().st_size):
        for number, file in files.items():
            if is_wanted(file):
                file.touch()
                own = store / f"{os.getpid()}.new.npz"
                np.savez_compressed(own, *make(number))
                own.replace(file)
    return {number: list(np.load(file).values()) for number, file in files.items()}


def gather(rows: Rows, folder: Path, count: int, store: Path, seed: int) -> tuple[list[Tensor], list[Tensor]]:
    """The rows of each simulated photo, for training and for validation."""
    libraries, tables = (Library(folder), Library(folder, validation=True)), ([], [])

    def make(number: int) -> list[Floats]:
        return [rows(libraries[is_held_out(number)], np.random.default_rng([seed, 1, number]))]

    for number, [own] in stored(store, range(count), make).items():
        tables[is_held_out(number)].append(torch.from_numpy(own))
    return tables


class Model(nn.Module):
    def __init__(self, *widths: int) -> None:
        super().__init__()
        self.layers = Perceptron(*widths)


class Start(NamedTuple):
    """Weights to go on from. They stand for the rows that they were fitted to, so the fit is drawn back to them."""

    weights: dict[str, Tensor]
    trust: Tensor
    """For each output, what a change of it costs."""


def fit(
    inputs: Tensor, loss: Loss, widths: tuple[int, ...], epochs: int, jitter: float, start: Start | None = None
) -> Model:
    """`jitter` is noise on the inputs. An item may have several rows, which then share it."""
    flat = inputs.flatten(0, -2)
    mean, spread = flat.mean(0), flat.std(0).clamp(min=0.05)
    model, steps = Model(flat.shape[1], *widths), epochs * len(inputs) // BATCH + 1
    first, optimiser = model.layers[0], torch.optim.Adam(model.parameters())
    if start:
        model.load_state_dict(start.weights)
        first.bias.data += first.weight.data @ mean
        first.weight.data *= spread
    before = copy.deepcopy(model).requires_grad_(False)
    for step in range(steps):
        optimiser.param_groups[0]["lr"] = rate = RATE * (1 - step / steps)
        chosen = torch.randint(len(inputs), (BATCH,))
        standard = (inputs[chosen] - mean) / spread
        given = standard + jitter * torch.randn(BATCH, *[1] * (inputs.ndim - 2), len(mean))
        outputs = model.layers(given)
        change = (start.trust * (outputs - before.layers(given)).square()).mean() if start else 0
        (loss(outputs, chosen) + change).backward()
        for own, anchor in zip(model.parameters(), before.parameters(), strict=True):
            own.data.lerp_(anchor * bool(start), rate * (DECAY_TO_START if start else DECAY))
        optimiser.step()
        optimiser.zero_grad()
    with torch.no_grad():
        first.weight /= spread
        first.bias -= first.weight @ mean
    return model.requires_grad_(False)
