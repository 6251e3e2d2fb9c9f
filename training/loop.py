"""The loop that trains a network, and can be stopped and run again."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import torch
from torch import nn

from .optimiser import Optimiser
from .simulator.chance import Random

WARM_UP = 100
# The rate is level, and then falls to nothing over this share of the steps. Until then a run can be made longer.
COOLING = 0.6
CHECKPOINT_EVERY = 250
VALIDATE_EVERY = 1000

Lessons = Callable[[Random], Iterator[float]]
"""Each item is a loss whose gradients have been left in the model."""


def train(
    model: nn.Module, lessons: Lessons, validate: Callable[[], str], steps: int, rate: float, checkpoint: Path
) -> None:
    optimiser, done = Optimiser(model), 0
    if checkpoint.exists():
        state = torch.load(checkpoint)
        model.load_state_dict(state["model"])
        optimiser.restore(state["optimiser"])
        done = state["done"]
    losses, start = [], time.process_time()
    for step, loss in zip(range(done + 1, steps + 1), lessons(np.random.default_rng(done)), strict=False):
        optimiser.step(rate * min(step / WARM_UP, 1, (steps + 1 - step) / (COOLING * steps)))
        losses.append(loss)
        if step % CHECKPOINT_EVERY == 0 or step == steps:
            torch.save(
                {"model": model.state_dict(), "optimiser": optimiser.state(), "done": step},
                checkpoint.with_suffix(".new"),
            )
            checkpoint.with_suffix(".new").replace(checkpoint)
            with torch.no_grad():
                report = validate() if step % VALIDATE_EVERY == 0 or step == steps else ""
            print(f"step {step}, {time.process_time() - start:.0f} s: loss {np.mean(losses):.4f} {report}", flush=True)
            losses.clear()
