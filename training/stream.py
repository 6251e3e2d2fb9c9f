"""Examples that other processes simulate, and a buffer that replays them, since a GPU learns faster than that."""

import os
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import torch
from torch import Tensor
from torch.utils.data import DataLoader, Dataset

Item = TypeVar("Item")


def device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


class _Made(Dataset[Item]):
    def __init__(self, make: Callable[[int], Item]) -> None:
        self.make = make

    def __getitem__(self, index: int) -> Item:
        return self.make(index)


def simulated(make: Callable[[int], Item], indices: Sequence[int], ahead: int = 6) -> Iterator[Item]:
    """In their order. Each index must have its own random stream, so that any number of processes make the same.

    A process works so many items `ahead` of the slowest, and then waits for it.
    """
    yield from DataLoader(
        _Made(make),
        None,
        sampler=indices,
        num_workers=max((os.cpu_count() or 1) - 2 * torch.cuda.is_available(), 1),
        collate_fn=lambda item: item,
        pin_memory=torch.cuda.is_available(),
        worker_init_fn=lambda _: os.nice(10),  # the process that feeds the GPU must not wait for a core
        prefetch_factor=ahead,
    )


class Replay:
    """The latest examples, on the device. Each of their tensors has the examples along its first axis."""

    def __init__(self, capacity: int) -> None:
        self.capacity, self.count = capacity, 0
        self.stores: list[Tensor] = []

    def add(self, examples: Sequence[Tensor]) -> None:
        empty = (own.new_empty(self.capacity, *own.shape[1:], device=device()) for own in examples)
        self.stores = self.stores or list(empty)
        places = torch.arange(self.count, self.count + len(examples[0]), device=device()) % self.capacity
        for store, own in zip(self.stores, examples, strict=True):
            store[places] = own.to(device(), non_blocking=True)
        self.count += len(places)

    def draw(self, count: int) -> list[Tensor]:
        chosen = torch.randint(min(self.count, self.capacity), (count,), device=device())
        return [store[chosen] for store in self.stores]
