"""The loop that trains a network. It can be stopped and run again, and a warm restart makes a finished run longer."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

import torch
from torch import Tensor, nn

from . import weights
from .optimiser import Optimiser

WARM_UP = 100
# The rate is level, and then falls to nothing over this share of the steps, those of earlier cycles included.
COOLING = 0.25
CHECKPOINT_EVERY = 500
VALIDATE_EVERY = 10_000

Losses = Callable[[int], Iterator[Tensor]]
"""Takes the number of steps that are done. Each item is a loss whose gradients have been left in the model."""


def train(
    model: nn.Module,
    steps_from: Losses,
    validate: Callable[[], str],
    steps: int,
    rate: float,
    checkpoint: Path,
    cooling: float = COOLING,
) -> None:
    """One cycle, up to `steps` in all. It goes on from its checkpoint, or else from the cycle before it."""
    optimiser, done, finished = Optimiser(model), 0, checkpoint.with_suffix(".safetensors")
    if finished.exists():
        weights.load(model, finished)
        done = int(weights.origin(finished)["steps"].split()[-1])
    first, checkpoint = done, checkpoint.with_stem(f"{checkpoint.stem}-{done}-{steps}")
    if checkpoint.exists():
        state = torch.load(checkpoint, next(model.parameters()).device)
        model.load_state_dict(state["model"])
        optimiser.restore(state["optimiser"])
        done = state["done"]
    elif finished.exists():
        with torch.no_grad():
            print(f"step {done}: {validate()}", flush=True)
    losses, start = [], time.monotonic()
    for step, loss in zip(range(done + 1, steps + 1), steps_from(done), strict=False):
        optimiser.step(rate * min((step - first) / WARM_UP, 1, (steps + 1 - step) / (cooling * steps)))
        losses.append(loss)
        if step % CHECKPOINT_EVERY == 0 or step == steps:
            state = {"model": model.state_dict(), "optimiser": optimiser.state(), "done": step}
            torch.save(state, checkpoint.with_suffix(".new"))
            checkpoint.with_suffix(".new").replace(checkpoint)
            with torch.no_grad():
                report = validate() if step % VALIDATE_EVERY == 0 or step == steps else ""
            mean = torch.stack(losses).mean()
            print(f"step {step}, {time.monotonic() - start:.0f} s: loss {mean:.4f} {report}", flush=True)
            losses.clear()
