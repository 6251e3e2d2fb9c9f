"""The policy that decides which proposer runs next, when to stop, which proposal wins, and the verdict.

It learns from the engine's own proposals, each restored and compared with the truth, so it is trained last. Each cycle
searches new photos with the last one's policy, and then fits anew to all of them.
"""

from pathlib import Path

import numpy as np
import torch
from safetensors.torch import load_file, save
from torch import nn

from .. import stream, tables
from ..engine import engine
from ..simulator.chance import Floats
from ..simulator.scenes import Library
from . import validation
from .episodes import Episode, episode
from .fitting import fit_judges, fit_planners, planned
from .model import PLANNER, STEP_NAMES, Policy
from .photos import any_photo

STEPS = [1200, 2900, 6500, 8200, 18100, 23100]
# How much is explored in the first cycle, whose policy takes no step, and in later ones.
FIRST_EFFORT, LATER_EFFORT = 1.0, 0.4
HASTE = 6
# A photo on which the last policy lost is taken so many times more, with other blurs and noise.
RETAKES = 3
# One photo is for validation for so many of training.
VALIDATION_EVERY = 24


def _file(policy: Policy) -> bytes:
    return save({name: tensor.half() for name, tensor in policy.state_dict().items()})


def _hasty(file: Path) -> bytes:
    """That policy, if it took each step to last several times as much. More photos teach more than longer searches."""
    tensors = load_file(file)
    for name, bias in tensors.items():
        if name.startswith("planners") and name.endswith(f"{len(PLANNER) - 2}.bias"):
            bias[len(STEP_NAMES) : -1] += np.log(HASTE)
    return save(tensors)


def train(folder: Path, steps: int, checkpoint: Path, seed: int) -> nn.Module:
    library, last = Library(folder), checkpoint.with_suffix(".safetensors")
    is_first = not last.exists()
    engine().use_policy(_file(Policy.first()) if is_first else _hasty(last))

    def take(number: int, again: int) -> Episode:
        scene, random = (np.random.default_rng([seed, 1, number, own]) for own in (0, 1 + again))
        return episode(any_photo(library, scene, random), random, FIRST_EFFORT if is_first else LATER_EFFORT)

    def make(number: int) -> list[Floats]:
        first = take(number, 0)
        retakes = [take(number, 1 + again) for again in range(RETAKES if first.has_lost and not is_first else 0)]
        return [array for own in (first, *retakes) for array in own]

    width = len(Episode._fields)
    stored = tables.stored(checkpoint.with_suffix(""), steps, make)
    episodes = [Episode(*own[at : at + width]) for own in stored for at in range(0, len(own), width)]
    torch.manual_seed(seed)  # starting the workers has drawn from it
    judges = fit_judges(episodes)
    policy, unseen = Policy(judges, fit_planners(*planned(judges, episodes))), Library(folder, validation=True)
    engine().use_policy(_file(policy))

    def outcome(number: int) -> tuple[float, ...]:
        return validation.outcome(any_photo(unseen, *(np.random.default_rng([2, number, own]) for own in (0, 1))))

    print(validation.report(list(stream.simulated(outcome, range(steps // VALIDATION_EVERY + 1)))))
    return policy
