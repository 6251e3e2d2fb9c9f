"""The blur map and the local restorer, which learn from the same examples, on a GPU if there is one."""

import itertools
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.utils.data import DataLoader

from .. import loop
from . import inputs, loss, validation
from .examples import Examples, Simulated, turned
from .model import Local

MODEL = Local
STEPS, RATE, COOLING = [31_500], 0.0012, 0.7
# Each step simulates a few examples, and draws its batch from the latest ones. The simulator could not keep up with
# a GPU otherwise.
BATCH, FRESH, KEPT = 40, 3, 9000
VALIDATION = 320


def _simulated(examples: Simulated, indices: range, batch: int, device: torch.device) -> Iterator[Examples]:
    workers = max((os.cpu_count() or 1) - 1, 1)
    options = {"num_workers": workers, "prefetch_factor": 6, "pin_memory": device.type == "cuda"}
    loader = DataLoader(examples, batch, sampler=indices, **options)
    for own in loader:
        yield Examples(*(tensor.to(device, non_blocking=True) for tensor in own))


def _batches(examples: Simulated, done: int, steps: int, device: torch.device) -> Iterator[Examples]:
    kept, count = None, 0
    for fresh in _simulated(examples, range(done * FRESH, steps * FRESH + KEPT), FRESH, device):
        kept = kept or Examples(*(own.new_empty(KEPT, *own.shape[1:]) for own in fresh))
        for store, own in zip(kept, fresh, strict=True):
            store[count % KEPT :][:FRESH] = own
        count += FRESH
        if count >= min(KEPT // 8, steps * FRESH):
            chosen = torch.randint(min(count, KEPT), (BATCH,), device=device)
            yield Examples(*(store[chosen] for store in kept))


def train(folder: Path, steps: int, checkpoint: Path, seed: int) -> nn.Module:
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    model = Local().to(device)
    unseen = list(_simulated(Simulated(folder, 0, validation=True), range(min(VALIDATION, steps)), 8, device))

    def total_loss(batch: Examples, wiener: Tensor) -> Tensor:
        outputs = inputs.run(model, batch.photo, wiener)
        return loss.restorer_loss(outputs, batch) + 0.5 * loss.map_loss(outputs.logits, batch)

    if device.type == "cuda":
        torch.backends.cudnn.benchmark = True
        total_loss = torch.compile(total_loss, mode="reduce-overhead", dynamic=False)

    def steps_from(done: int) -> Iterator[Tensor]:
        random, orders = np.random.default_rng([seed, done]), list(itertools.permutations(range(3)))
        for batch in _batches(Simulated(folder, seed), done, steps, device):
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
