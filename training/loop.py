"""The loop that trains a network. It can be stopped and run again, and a finished run can be made longer."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import torch
from torch import nn

from .optimiser import Optimiser

WARM_UP = 100
# The rate is level, and then falls to nothing over this share of the steps.
COOLING = 0.25
CHECKPOINT_EVERY = 250
VALIDATE_EVERY = 5000

Losses = Callable[[int], Iterator[float]]
"""Takes the number of steps that are done. Each item is a loss whose gradients have been left in the model."""


def train(
    model: nn.Module, steps_from: Losses, validate: Callable[[], str], steps: int, rate: float, checkpoint: Path
) -> None:
    """`checkpoint` holds the last state at the level rate, so that a longer run can go on from it."""
    optimiser, done, level_steps = Optimiser(model), 0, (1 - COOLING) * steps
    cooling = checkpoint.with_stem(f"{checkpoint.stem}-{steps}")
    if cooling.exists() or checkpoint.exists():
        state = torch.load(cooling if cooling.exists() else checkpoint)
        model.load_state_dict(state["model"])
        optimiser.restore(state["optimiser"])
        done = state["done"]
    if done > level_steps and not cooling.exists():
        raise ValueError(f"{checkpoint} is from a run of more than {steps} steps: give more, or another --work folder")
    losses, start = [], time.process_time()
    for step, loss in zip(range(done + 1, steps + 1), steps_from(done), strict=False):
        optimiser.step(rate * min(step / WARM_UP, 1, (steps + 1 - step) / (COOLING * steps)))
        losses.append(loss)
        if step % CHECKPOINT_EVERY == 0 or step == steps:
            state = {"model": model.state_dict(), "optimiser": optimiser.state(), "done": step}
            torch.save(state, checkpoint.with_suffix(".new"))
            checkpoint.with_suffix(".new").replace(checkpoint if step <= level_steps else cooling)
            with torch.no_grad():
                report = validate() if step % VALIDATE_EVERY == 0 or step == steps else ""
            print(f"step {step}, {time.process_time() - start:.0f} s: loss {np.mean(losses):.4f} {report}", flush=True)
            losses.clear()
