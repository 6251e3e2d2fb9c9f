"""The gains on scenes that were kept out of training, by the kind of kernel."""

import numpy as np
import torch
from torch.nn.functional import avg_pool2d

from .examples import Examples, Sampler
from .loss import LEAST_ERROR, cell_errors, gain_of, mean, predictions
from .model import CELL, Restorer, State

SIDE, EXAMPLES, PASSES = 128, 48, 4
# A kind of kernel, and whether the photo is uneven and whether it has an overlay.
GROUPS = {
    "known": ("known", False, False),
    "proposed": ("proposed", False, False),
    "mistaken": ("mistaken", False, False),
    "uneven": ("misjudged", True, False),
    "overlaid": ("known", False, True),
}

Groups = dict[str, list[Examples]]


def groups(sampler: Sampler, count: int) -> Groups:
    def group(number: int, kind: str, is_uneven: bool, overlaid: bool) -> list[Examples]:
        randoms = (np.random.default_rng([4, number, index]) for index in range(count * (2 if number < 2 else 1)))
        return [sampler.example(random, SIDE, kind, is_uneven=is_uneven, overlaid=overlaid) for random in randoms]

    return {name: group(number, *settings) for number, (name, settings) in enumerate(GROUPS.items())}


def _gains(model: Restorer, example: Examples) -> list[float]:
    """In dB: over the photo after each pass, and then what the first pass should predict and what it does."""
    states, shares = [State.of(example.start)], avg_pool2d(example.scored, CELL)
    for _ in range(PASSES):
        states.append(model(example.problem, states[-1]))
    before = mean(example.photo_errors + LEAST_ERROR, shares)
    ratios = [before / mean(cell_errors(state.result, example) + LEAST_ERROR, shares) for state in states[1:]]
    logarithms = torch.cat(ratios).log(), gain_of(example, states[2]), predictions(example, states[1])[0]
    return (10 / np.log(10) * torch.cat(logarithms)).tolist()


def report(model: Restorer, held_out: Groups) -> str:
    gains = {name: np.array([_gains(model, example) for example in group]) for name, group in held_out.items()}
    miss = np.abs(gains["proposed"][:, -1] - gains["proposed"][:, -2]).mean()
    each = (f"{name} {' '.join(f'{gain:.2f}' for gain in own[:, :PASSES].mean(0))}" for name, own in gains.items())
    return f"gain in dB after each pass: {'; '.join(each)}; predicted to within {miss:.2f}"
