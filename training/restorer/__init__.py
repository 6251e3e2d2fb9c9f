"""The network that improves a restoration, one pass at a time, and predicts the error that is left."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np
from torch import Tensor, nn

from .. import loop, stream
from ..simulator.chance import happens
from ..simulator.scenes import Library
from . import validation
from .examples import Examples, simulate
from .loss import gain_of, loss_of
from .model import Restorer, State

MODEL = Restorer
STEPS, RATE = [44_000, 64_000], 0.001
# For each side of a tile: so many are in a batch, and so many are kept to draw it from. Larger ones hold longer blurs.
BATCHES, KEPT = {96: 72, 160: 26}, {96: 16_000, 160: 4_000}
# One batch in so many has the larger tiles, and so has one group of examples. One is simulated every so many steps.
LARGE_EVERY, FRESH_EVERY = 5, 5
# So many groups are simulated before the first step.
FIRST_GROUPS = 100
# The default's two passes are trained as one, and the first counts this much beside the second.
FIRST_PASS = 0.4
# So often, the next step trains the third and the fourth pass.
GOES_ON = 0.1


def _learn(model: Restorer, batch: Examples, state: State) -> tuple[Tensor, State]:
    """Leaves the gradients of two passes in the model."""
    first = model(batch.problem, state)
    second = model(batch.problem, first)
    gain = gain_of(batch, second)
    loss = FIRST_PASS * loss_of(batch, state, first, gain, is_last=False)
    loss = (loss + loss_of(batch, first, second, gain, is_last=True)) / (1 + FIRST_PASS)
    loss.backward()
    return loss.detach(), second.detached()


def _side(number: int) -> int:
    return min(BATCHES) if number % LARGE_EVERY else max(BATCHES)


def train(folder: Path, steps: int, checkpoint: Path, seed: int) -> nn.Module:
    model, library = Restorer().to(stream.device()), Library(folder)
    unseen = validation.groups(Library(folder, validation=True), min(steps, validation.GROUPS))

    def group(number: int) -> list[Tensor]:
        return simulate(library, np.random.default_rng([seed, 2, number]), _side(number)).tensors()

    def steps_from(done: int) -> Iterator[Tensor]:
        random, replays = np.random.default_rng([seed, done]), {side: stream.Replay(KEPT[side]) for side in KEPT}
        groups = stream.simulated(group, range(done, 2 * steps + LARGE_EVERY + FIRST_GROUPS))
        for step in count(-FRESH_EVERY * max(min(steps, FIRST_GROUPS), LARGE_EVERY)):
            if step % FRESH_EVERY == 0:
                fresh = next(groups)
                replays[fresh[0].shape[-1]].add(fresh)
            if step >= 0:
                batch = Examples.of(replays[_side(step)].draw(BATCHES[_side(step)])).turned(random)
                loss, state = _learn(model, batch, State.of(batch.start))
                yield loss
                if happens(random, GOES_ON):
                    yield _learn(model, batch, state)[0]

    loop.train(model, steps_from, lambda: validation.report(model, unseen), steps, RATE, checkpoint)
    return model.cpu()
