"""The saves that the page has asked for, one at a time or for many photos. None is lost without a word."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from .._assessment import Candidate
from .._cli.console import complain
from .._kernel import Kernel
from .._options import Callback
from .areas import with_place
from .entries import Blur, Entry, stamp
from .photos import Photos
from .saving import Consent, Saver
from .worker import Task, Worker

SAVING = "Saving"

Attempt = tuple[Blur, float]
"""A blur and a strength."""


@dataclass
class Batch:
    """One press of Save all."""

    number: int
    tasks: list[Task] = field(default_factory=list)
    outcomes: dict[int, str] = field(default_factory=dict)
    """For each photo that has had its turn: "saved", "skipped" or "failed"."""

    def state(self, live: list[Task]) -> dict[str, Any]:
        waiting = [task for task in live if task.rank == Task.BATCH]
        left = sum(1 - task.fraction for task in waiting)
        facts = {"number": self.number, "total": len(self.tasks), "left": len(waiting)}
        return facts | {"fraction": 1 - left / len(self.tasks), **Counter(list(self.outcomes.values()))}


class Saves:
    def __init__(self, photos: Photos, saver: Saver, worker: Worker, options: Mapping[str, Any]) -> None:
        self.photos, self.saver, self.worker, self.options = photos, saver, worker, options
        self.batch: Batch | None = None
        self.is_ending = self.has_lost_one = False
        self._due: dict[int, Entry] = {}
        """By the number of the task that is yet to save it."""

    def one(self, index: int, attempt: Attempt, *, replaces: bool) -> None:
        entry = self.photos.entries[index]
        replaces, area = replaces or entry.is_upload, attempt[0].area_besides
        consent = self.saver.consent(entry.job, area, replaces=replaces, with_kernel=not entry.is_upload)
        entry.tell("")
        self._add(index, partial(self._save, attempt, consent, not entry.is_upload), None)

    def many(self, attempts: Mapping[int, Attempt | None]) -> None:
        """A photo with no attempt gets what the command would give. One whose result exists is skipped, as there."""

        def save(index: int, progress: Callback) -> None:
            entry, attempt = self.photos.entries[index], attempts[index]
            if entry.saves > earlier_saves[index]:  # it was saved by itself meanwhile, which is the later wish
                return
            try:
                consent = self.saver.consent(entry.job, None, replaces=entry.is_upload, with_kernel=False)
            except FileExistsError:
                batch.outcomes[index] = "skipped"
                return
            if attempt is None and (suggested := entry.offer.suggested) is not None and not entry.is_stale():
                attempt = entry.blurs[suggested], self.options.get("strength", 1.0)
            self._save(attempt, consent, False, index, progress)

        if any(task.rank == Task.BATCH for task in self.worker.tasks()):
            raise ValueError("Save all is already under way.")
        if not attempts:
            raise ValueError("There is no photo to save.")
        earlier_saves = {index: self.photos.entries[index].saves for index in attempts}
        batch = Batch(self.batch.number + 1 if self.batch else 1)
        batch.tasks += [self._add(index, save, batch) for index in attempts]
        self.batch = batch

    def cancel(self, task: Task) -> None:
        self._due.pop(task.number, None)

    def wind_up(self) -> None:
        """Nobody could download a result any more."""
        self.is_ending = True
        self.worker.cancel(lambda task: task.label != SAVING or self.photos.entries[task.photo].is_upload)

    def close(self) -> None:
        self.is_ending = True
        for entry in self._due.values():
            self._lose(entry, "stopped before it was saved")

    def _add(self, index: int, save: Callable[[int, Callback], None], batch: Batch | None) -> Task:
        def work(progress: Callback) -> None:
            entry.is_unsaved = not self.photos.guarded(save, index, progress)
            self._due.pop(task.number, None)
            if batch:
                batch.outcomes.setdefault(index, "failed" if entry.is_unsaved else "saved")
            if entry.is_unsaved:
                self._lose(entry, entry.message)

        entry, task = self.photos.entries[index], Task(SAVING, index, work, Task.BATCH if batch else Task.URGENT)
        self._due[task.number] = entry
        self.worker.add(task)
        return task

    def _lose(self, entry: Entry, cause: str) -> None:
        """It is told in the terminal too, since the tab may be closed."""
        self.has_lost_one |= self.is_ending
        complain(f"{entry.path}: {cause}")

    def _save(
        self, attempt: Attempt | None, consent: Consent, with_kernel: bool, index: int, progress: Callback
    ) -> None:
        def watching(fraction: float, stage: str) -> None:
            """The file is read anew to be saved, so it must still be the one that was checked."""
            progress(fraction, stage)
            if stamp(entry.job.source) != checked:
                raise ValueError("Not saved: the photo was changed by another program meanwhile.")

        entry = self.photos.entries[index]
        checked, options = stamp(entry.job.source), self.options
        kernel: Kernel | Candidate | None = self.saver.kernel
        if attempt:
            previewer = self.photos.previewer(index)
            entry.check_current(attempt[0])
            kernel, options = previewer.for_whole(attempt[0], previewer.options_for(*attempt))
        elif entry.edition and not entry.is_stale():
            options = with_place(dict(options), entry.place)
        area = attempt[0].area_besides if attempt else None
        try:
            outcome, command = self.saver.save(
                entry.job, kernel, area, options, consent, watching, with_kernel=with_kernel
            )
        except FileExistsError as error:
            raise ValueError(f"Not saved: {error.filename} was written meanwhile, and is kept.") from None
        entry.note_saved(command)
        entry.tell(f"Warning: {outcome.message}" if outcome.message else "")
