"""The photos of one run of the page, and the work that it asks for on them."""

import threading
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import unblur

from .._cli.arguments import BLIND_OPTIONS, KNOWN_KERNEL_OPTIONS
from .._cli.outcome import Outcome
from .._cli.photo import Photo
from .._files import threads
from .._kernel import Kernel
from .._options import Callback
from .entries import Blur, Entry
from .gestures import Gesture
from .preview import Previewer
from .saving import Saver
from .worker import Task, Worker

MESSAGES = {
    "restored": "",
    "already-sharp": "No blur was found. If you see one, mark it with a tool.",
    "no-reliable-blur": "No blur was safe to remove. Try a candidate, or mark the blur with a tool.",
}
FIRST_SEARCH = "Whole photo"


class Session:
    def __init__(self, saver: Saver, options: Mapping[str, Any], kernel: Kernel | None) -> None:
        self.saver, self.kernel = saver, kernel
        self.entries = [Entry(job) for job in saver.jobs]
        self.searching = {name: options[name] for name in options.keys() - {"strength", *KNOWN_KERNEL_OPTIONS}}
        self.restoring = {name: options[name] for name in options.keys() - {"strength", *BLIND_OPTIONS}}
        self.strength: float = options.get("strength", 1.0)
        self.worker, self.checks_all = Worker(self._unchecked), True
        self._open: tuple[int, Previewer] | None = None
        self._reading = threading.Lock()

    def start(self) -> None:
        self.worker.thread.start()

    def close(self) -> None:
        self.worker.close()

    def state(self, index: int, known: int) -> dict[str, Any]:
        # The tasks are read first, so that the results of any that has gone are there.
        tasks = [{name: getattr(task, name) for name in ("label", "photo", "fraction")} for task in self.worker.tasks()]
        return {
            "tasks": tasks,
            "photos": [entry.summary() for entry in self.entries],
            "photo": self.entries[index].details(known),
            "checks_all": self.checks_all,
            "strength": self.strength,
        }

    def previewer(self, index: int, *, keep: bool = False) -> Previewer:
        """Reads the photo, unless it is the one that is open. `keep` makes it that."""
        if (found := self._open) and found[0] == index:
            return found[1]
        with self._reading:
            if self._open and self._open[0] == index:
                return self._open[1]
            entry = self.entries[index]
            try:
                with threads.at_most(self.restoring.get("threads")):
                    previewer = Previewer(Photo.read(entry.job.source), self.restoring)
            except Exception as error:
                entry.verdict = "failed"
                entry.tell(Outcome.failure(entry.job.source, error).message or "", is_error=True)
                raise ValueError(entry.message) from None
            entry.size, entry.thumbnail = previewer.size, entry.thumbnail or previewer.thumbnail()
            self._open = (index, previewer) if keep else self._open
            return previewer

    def open(self, index: int) -> None:
        self.worker.cancel(lambda task: task.label == "Finding the blur")
        self.previewer(index, keep=True)
        if self.entries[index].verdict in (None, "failed"):
            self._add("Finding the blur", index, self._first_search)

    def search(self, index: int, gesture: Gesture) -> None:
        self._add(gesture.label, index, partial(self._search, gesture))

    def save(self, index: int, blur: Blur, strength: float) -> None:
        self._add("Saving", index, partial(self._save, blur, strength))

    def cancel(self) -> None:
        self.checks_all = False
        self.worker.cancel()

    def _add(self, label: str, index: int, work: Callable[[int, Callback], None]) -> None:
        self.entries[index].tell("")
        self.worker.add(Task(label, index, partial(self._guarded, work, index)))

    def _unchecked(self) -> Task | None:
        index = next((index for index, entry in enumerate(self.entries) if not entry.verdict), None)
        if index is None or not self.checks_all:
            return None
        return Task("Checking the folder", index, partial(self._guarded, self._first_search, index), is_urgent=False)

    def _guarded(self, work: Callable[[int, Callback], None], index: int, progress: Callback) -> None:
        entry = self.entries[index]
        try:
            work(index, progress)
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # a panic in the core is not an Exception
            entry.tell(Outcome.failure(entry.job.source, error).message or "", is_error=True)
            entry.verdict = entry.verdict or "failed"

    def _first_search(self, index: int, progress: Callback) -> None:
        entry, photo = self.entries[index], self.previewer(index).photo
        if entry.verdict not in (None, "failed"):
            return
        if self.kernel is not None:
            entry.blurs.append(Blur(self.kernel, "Given", 0, "blur", None))
            entry.suggested, entry.verdict = len(entry.blurs) - 1, "restored"
            return
        found = unblur.assess(photo.image, **photo.options(self.searching), progress=progress)
        is_untouched = not (entry.blurs or entry.message)  # or the user has gone ahead with a tool
        _note(entry, FIRST_SEARCH, found, suggests=is_untouched and found.verdict == "restored")
        if is_untouched:
            entry.tell(" ".join([MESSAGES[found.verdict], *(f"Warning: {each}." for each in photo.remarks)]).strip())
        entry.verdict = found.verdict

    def _search(self, gesture: Gesture, index: int, progress: Callback) -> None:
        entry, photo = self.entries[index], self.previewer(index).photo
        options = photo.options(self.searching)
        drawn, changes = gesture.options(photo.image)
        found = unblur.assess(photo.image, **(options | changes), progress=progress)
        first = len(entry.blurs)
        _note(entry, gesture.source, found, suggests=True)
        if drawn is not None:
            entry.blurs.append(Blur(drawn, gesture.source, first, "as marked", None))
            entry.suggested = entry.suggested if found.candidates else len(entry.blurs) - 1
        elif not found.candidates:
            entry.tell("No blur was found there. Choose a part with clear edges.")
        if found.candidates and found.verdict != "restored":
            entry.tell("None of these is sure to help, so look closely.")

    def _save(self, blur: Blur, strength: float, index: int, progress: Callback) -> None:
        entry, options = self.entries[index], self.previewer(index).options_for(blur, strength)
        entry.saved, warning = self.saver.save(entry.job, blur.kernel, options, progress)
        entry.tell(f"Warning: {warning}" if warning else "")


def _note(entry: Entry, source: str, found: unblur.Assessment, *, suggests: bool) -> None:
    first = len(entry.blurs)
    entry.blurs += [Blur(each.kernel, source, first, each.kind, each.gain) for each in found.candidates]
    if suggests and found.candidates:
        entry.suggested = first
