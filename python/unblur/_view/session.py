"""One run of the page: its photos, and the work that is under way on them."""

import argparse
import threading
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._cli.arguments import BLIND_OPTIONS, KNOWN_KERNEL_OPTIONS
from .._kernel import Kernel
from .._noise import Poisson
from .._options import Callback
from .areas import Area, Mask
from .entries import Entry
from .gestures import Gesture
from .photos import Photos
from .saves import Saves
from .saving import Saver
from .searches import Searches
from .uploads import MEGABYTE, MOST_EACH, Uploads
from .worker import Task, Worker

FINDING, CHECKING, SEEKING = "Finding the blur", "Checking the folder", "Restoring"


class Session:
    def __init__(self, arguments: argparse.Namespace, options: Mapping[str, Any], kernel: Kernel | None) -> None:
        searching = {name: options[name] for name in options.keys() - {"strength", *KNOWN_KERNEL_OPTIONS}}
        restoring = {name: options[name] for name in options.keys() - {"strength", *BLIND_OPTIONS}}
        self.strength: float = options.get("strength", 1.0)
        self.saver, self.uploads = Saver(arguments, kernel), Uploads()
        self.photos = Photos(self.saver.jobs, restoring)
        self.entries, self.searches = self.photos.entries, Searches(self.photos, searching, kernel, self.strength)
        self.worker, self.checks_all, self.is_ending = Worker(self._unchecked), True, False
        self.saves = Saves(self.photos, self.saver, self.worker, options)
        is_trained = options.get("method", "auto") == "auto" and not isinstance(options.get("noise"), Poisson)
        self.can_go_everywhere, self._placing = is_trained and kernel is None, threading.Lock()

    def start(self) -> None:
        self.worker.thread.start()

    def wind_up(self) -> int:
        """Gives up all but the saves, and counts those."""
        self.checks_all = False
        self.saves.wind_up()
        return len(self.worker.tasks())

    def close(self) -> None:
        try:
            self.worker.close()
            self.saves.close()
        finally:
            self.uploads.close()

    def state(self) -> dict[str, Any]:
        # The tasks are read first, so that the results of any that has gone are there.
        batch, live = self.saves.batch, self.worker.tasks()
        shown = [task for turn, task in enumerate(live) if not turn or task.rank != Task.BATCH]
        facts = ("number", "label", "photo", "fraction")
        return {
            "tasks": [
                {name: getattr(task, name) for name in facts} | {"is_batch": task.rank == Task.BATCH} for task in shown
            ],
            "batch": batch and batch.state(live),
            "photos": [entry.summary() for entry in self.entries],
            "checks_all": self.checks_all,
            "strength": self.strength,
            "can_go_everywhere": self.can_go_everywhere,
            "most_megabytes": MOST_EACH // MEGABYTE,
        }

    def add(self, upload: Path) -> int:
        """Its number."""
        self.entries.append(entry := Entry(self.saver.job_for(upload), is_upload=True))
        return self.entries.index(entry)

    def open(self, index: int, tab: str) -> None:
        self.worker.cancel(lambda task: task.tab == tab)
        self.photos.previewer(index, keep=True)
        if not self.entries[index].is_searched:
            self.worker.add(Task(FINDING, index, partial(self._find, index), tab=tab))

    def search(self, index: int, gesture: Gesture) -> None:
        self.entries[index].tell("")
        work = partial(self.photos.guarded, partial(self.searches.marked, gesture, self.entries[index].place), index)
        self.worker.add(Task(gesture.label, index, work))

    def paint(self, index: int, change: Callable[[Mask], Mask]) -> None:
        """Changes the area that is to be restored, and seeks the blur there."""
        entry, size = self.entries[index], self.photos.previewer(index, keep=True).size
        with self._placing:
            area = entry.area if not entry.is_everywhere else None
            entry.area = Area.of(change(area.mask() if area else np.zeros(size, np.bool_)))
            self.go_everywhere(index, wanted=False)

    def go_everywhere(self, index: int, *, wanted: bool) -> None:
        if wanted and not self.can_go_everywhere:
            raise ValueError("The background cannot be sharpened with --kernel, --poisson or a named --method.")
        entry = self.entries[index]
        entry.is_everywhere = wanted
        entry.tell("")
        self.worker.cancel(lambda task: (task.label, task.photo) == (SEEKING, index))
        work = partial(self.photos.guarded, partial(self.searches.within, entry.place), index)
        self.worker.add(Task(SEEKING, index, work))

    def cancel(self, number: int | None, *, batch: bool) -> None:
        """The task of this number, those of Save all, or else all."""
        for task in self.worker.tasks():
            if task.rank == Task.BATCH if batch else number in (None, task.number):
                self.checks_all &= task.label not in (FINDING, CHECKING)
                task.is_cancelled = True
                self.saves.cancel(task)

    def _find(self, index: int, progress: Callback) -> None:
        if not self.photos.guarded(self.searches.first, index, progress):
            self.entries[index].verdict = "failed"

    def _unchecked(self) -> Task | None:
        index = next((index for index, entry in enumerate(self.entries) if not entry.verdict), None)
        if index is None or not self.checks_all:
            return None
        return Task(CHECKING, index, partial(self._find, index), Task.IDLE)
