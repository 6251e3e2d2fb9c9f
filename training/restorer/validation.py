"""The gains on scenes that were kept out of training, by the kind of kernel."""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import avg_pool2d

from .. import stream
from ..simulator.scenes import Library
from . import kernels
from .examples import Examples, example
from .loss import LEAST_ERROR, cell_errors, gain_of, mean, predictions
from .model import CELL, Restorer, State
from .proposals import Search

SIDE, GROUPS, PASSES = 128, 128, 3
# Each group has one example of each.
KINDS = ("proposed", "known", "misjudged", "mistaken")


def groups(library: Library, count: int) -> list[Examples]:
    def group(number: int) -> list[Tensor]:
        random = np.random.default_rng([4, number])
        given = [(kernels.simulated(kind, random, 0.9 * SIDE), None) for kind in KINDS[1:]]
        pairs = [Search(library, random).any(random, SIDE), *given]
        return Examples.joined([example(library, random, SIDE, *pair) for pair in pairs]).tensors()

    made = [Examples.of([own.to(stream.device()) for own in all_]) for all_ in stream.simulated(group, range(count))]
    return [Examples.joined(made[start : start + 8]) for start in range(0, count, 8)]


def _gains(model: Restorer, batch: Examples) -> Tensor:
    """In dB: over the photo after each pass, and then what the second pass should predict and what it does."""
    states, shares = [State.of(batch.start)], avg_pool2d(batch.scored, CELL)
    for _ in range(PASSES):
        states.append(model(batch.problem, states[-1]))
    before = mean(batch.photo_errors + LEAST_ERROR, shares)
    ratios = [before / mean(cell_errors(state.result, batch) + LEAST_ERROR, shares) for state in states[1:]]
    logarithms = *(own.log() for own in ratios), gain_of(batch, states[2]), predictions(batch, states[2])[0]
    return 10 / np.log(10) * torch.stack(logarithms, 1)


def report(model: Restorer, batches: list[Examples]) -> str:
    gains = torch.cat([_gains(model, batch) for batch in batches]).unflatten(0, (-1, len(KINDS)))
    miss = (gains[:, 0, -1] - gains[:, 0, -2]).abs().mean()
    means = gains[..., :PASSES].mean(0).tolist()
    each = (f"{kind} {' '.join(f'{gain:.2f}' for gain in own)}" for kind, own in zip(KINDS, means, strict=True))
    return f"gain in dB after each pass: {'; '.join(each)}; a proposal's is predicted to within {miss:.2f}"
