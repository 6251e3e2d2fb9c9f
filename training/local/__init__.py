"""The blur map and the local restorer, which learn from the same examples, on a GPU if there is one."""

import itertools
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from .. import loop, stream
from ..simulator.scenes import Library
from . import inputs, loss, validation
from .examples import Examples, simulate, turned
from .model import Local

MODEL = Local
STEPS, RATE, COOLING = [31_500], 0.0012, 0.45
# Each step simulates a few examples, and draws its batch from the latest ones.
BATCH, FRESH, KEPT = 40, 2, 12_000
VALIDATION = 320


def _batches(library: Library, seed: int, done: int, steps: int) -> Iterator[Examples]:
    replay = stream.Replay(KEPT)
    for fresh in stream.simulated(partial(simulate, library, [seed, 0], FRESH), range(done, steps + KEPT)):
        replay.add(fresh)
        if replay.count >= min(KEPT // 8, steps * FRESH):
            yield Examples(*replay.draw(BATCH))


def train(folder: Path, steps: int, checkpoint: Path, seed: int) -> nn.Module:
    device, held_out = stream.device(), partial(simulate, Library(folder, validation=True), [0, 1], 8)
    model, unseen = Local().to(device), stream.simulated(held_out, range(min(VALIDATION // 8, steps)))
    unseen = [Examples(*(tensor.to(device) for tensor in batch)) for batch in unseen]

    def total_loss(batch: Examples, wiener: Tensor) -> Tensor:
        outputs = inputs.run(model, batch.photo, wiener)
        return loss.restorer_loss(outputs, batch) + 0.5 * loss.map_loss(outputs.logits, batch)

    if device.type == "cuda":
        torch.backends.cudnn.benchmark = True
        total_loss = torch.compile(total_loss, mode="reduce-overhead", dynamic=False)

    def steps_from(done: int) -> Iterator[Tensor]:
        random, orders = np.random.default_rng([seed, done]), list(itertools.permutations(range(3)))
        for batch in _batches(Library(folder), seed, done, steps):
            batch = turned(batch, int(random.integers(8)))
            if random.random() < 0.25:
                order = orders[random.integers(len(orders))]
                photo, change = (torch.stack([own[:, channel] for channel in order], 1) for own in batch[:2])
                batch = batch._replace(photo=photo, change=change)
            is_offered = (torch.rand_like(batch.offered) < batch.offered)[:, None, None, None]
            total = total_loss(batch, inputs.wiener_changes(batch.photo, batch.kernel) * is_offered)
            total.backward()
            yield total.detach().clone()

    loop.train(model, steps_from, lambda: validation.report(model, unseen), steps, RATE, checkpoint, COOLING)
    return model.cpu()
