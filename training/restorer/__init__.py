"""The network that improves a restoration, one pass at a time, and predicts the error that is left."""

from collections.abc import Iterator
from functools import cache
from itertools import count
from pathlib import Path

import numpy as np
from torch import nn

from .. import loop
from ..simulator.chance import happens
from . import validation
from .examples import Examples, Sampler
from .loss import gain_of, loss_of
from .model import Restorer, State

MODEL = Restorer
STEPS, RATE = [44_000, 64_000], 0.001
# The side of a batch's tiles and their number. The larger ones hold longer blurs.
USUAL_BATCH, LARGE_BATCH, LARGE_SHARE = (96, 6), (160, 2), 0.2
# Making an example costs about as much as learning from it. So the steps between two checkpoints share this many
# batches, which are turned another way each time.
BATCHES = 80
# The default's two passes are trained as one, and the first counts this much beside the second.
FIRST_PASS = 0.4
# So often, the next step trains the third and the fourth pass.
GOES_ON = 0.1


def _learn(model: Restorer, batch: Examples, state: State) -> tuple[float, State]:
    """Leaves the gradients of two passes in the model."""
    first = model(batch.problem, state)
    second = model(batch.problem, first)
    gain = gain_of(batch, second)
    loss = FIRST_PASS * loss_of(batch, state, first, gain, is_last=False)
    loss = (loss + loss_of(batch, first, second, gain, is_last=True)) / (1 + FIRST_PASS)
    loss.backward()
    return loss.item(), second.detached()


def train(folder: Path, steps: int, checkpoint: Path, seed: int) -> nn.Module:
    model, sampler = Restorer(), Sampler(folder, checkpoint.with_name("proposals"), steps)

    def steps_from(done: int) -> Iterator[float]:
        for start in count(done, loop.CHECKPOINT_EVERY):
            random, batches, left = np.random.default_rng([seed, start]), [], None
            for step in range(loop.CHECKPOINT_EVERY):
                if left is not None:
                    yield _learn(model, *left)[0]
                    left = None
                    continue
                if step < BATCHES:
                    batches.append(
                        sampler.batch(random, *(LARGE_BATCH if happens(random, LARGE_SHARE) else USUAL_BATCH))
                    )
                batch = batches[-1] if step < BATCHES else batches[step % len(batches)].turned(random)
                loss, state = _learn(model, batch, State.of(batch.start))
                left = (batch, state) if happens(random, GOES_ON) else None
                yield loss

    @cache
    def held_out() -> validation.Groups:
        unseen = Sampler(folder, checkpoint.with_name("proposals"), steps, validation=True)
        return validation.groups(unseen, min(steps, validation.EXAMPLES))

    loop.train(model, steps_from, lambda: validation.report(model, held_out()), steps, RATE, checkpoint)
    return model
