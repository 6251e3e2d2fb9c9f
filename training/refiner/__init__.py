"""The step that improves a kernel. It is trained from coarse to fine on its own results."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from .. import loop, stream
from ..simulator.chance import Floats, Random
from ..simulator.scenes import Library
from .loss import compare
from .model import Refiner
from .searches import FROM_SCRATCH, Photo, Search, Task

MODEL = Refiner
STEPS, RATE = [40_000], 0.0007
BATCH, VALIDATION = 48, 96
# At least so many searches are under way, so that a batch seldom has one photo twice.
UNDER_WAY = 100 * BATCH


def _learn(model: Refiner, tasks: Iterable[Task]) -> tuple[Tensor, Tensor, Floats]:
    """The losses, the correlations with the truth, and the kernels."""
    patches, given, truths = (torch.from_numpy(np.stack(own)).to(stream.device()) for own in zip(*tasks, strict=True))
    refined = model(patches, given)
    kernels = refined.detach().cpu().numpy()
    return *compare(refined, truths), kernels


def _losses(model: Refiner, searches: Iterator[Search], under_way: int, random: Random) -> Iterator[Tensor]:
    """A batch has one size of patch and of window, so each search waits for others like it."""
    queues: dict[tuple[int, ...], list[tuple[Search, Task]]] = defaultdict(list)

    def advance(search: Search, kernel: Floats | None) -> None:
        with suppress(StopIteration):
            task = search.send(kernel)
            queues[len(task[0]), *task[1].shape].append((search, task))

    while True:
        while sum(map(len, queues.values())) < under_way or max(map(len, queues.values())) < BATCH:
            advance(next(searches), None)
        lengths = np.array([len(queue) * (len(queue) >= BATCH) for queue in queues.values()])
        queue = list(queues.values())[random.choice(len(lengths), p=lengths / lengths.sum())]
        batch = [queue.pop(index) for index in sorted(random.choice(len(queue), BATCH, replace=False), reverse=True)]
        losses, _, kernels = _learn(model, (task for _, task in batch))
        losses.mean().backward()
        for (search, _), kernel in zip(batch, kernels, strict=True):
            advance(search, kernel)
        yield losses.detach().mean()


def _last_correlation(model: Refiner, search: Search) -> float:
    kernel, correlation = None, np.nan
    with suppress(StopIteration):
        while True:
            _, [correlation], [kernel] = _learn(model, [search.send(kernel)])
    return float(correlation)


def train(folder: Path, steps: int, checkpoint: Path, seed: int) -> nn.Module:
    model = Refiner().to(stream.device())

    def photos(indices: range, *, validation: bool) -> Iterator[Photo]:
        library, seeds = Library(folder, validation=validation), [0, 1] if validation else [seed, 0]
        return stream.simulated(lambda index: Photo.any(library, np.random.default_rng([*seeds, index])), indices)

    unseen = list(photos(range(min(steps, VALIDATION)), validation=True))

    def steps_from(done: int) -> Iterator[Tensor]:
        random, seen = np.random.default_rng([seed, done]), photos(range(done * BATCH, 2**31), validation=False)
        searches = (photo.search(index, random) for photo in seen for index in range(len(FROM_SCRATCH)))
        return _losses(model, searches, min(UNDER_WAY, steps * BATCH), random)

    def validate() -> str:
        def match(index: int) -> float:
            searches = (photo.search(index, np.random.default_rng(0)) for photo in unseen)
            return float(np.nanmean([_last_correlation(model, search) for search in searches]))

        return f"correlation with the true kernel: {match(0):.3f} from nothing, {match(1):.3f} from a proposal"

    loop.train(model, steps_from, validate, steps, RATE, checkpoint)
    return model.cpu()
