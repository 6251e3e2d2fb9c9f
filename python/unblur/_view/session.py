"""The photos of one run of the page, and the work that it asks for on them."""

import threading
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import unblur

from .._cli.arguments import BLIND_OPTIONS, KNOWN_KERNEL_OPTIONS
from .._cli.console import complain
from .._cli.outcome import Outcome
from .._cli.photo import Photo
from .._files import threads
from .._kernel import Kernel
from .._options import Callback
from .entries import Blur, Entry, stamp
from .gestures import Gesture
from .preview import Previewer
from .saving import Consent, Saver
from .worker import Task, Worker

MESSAGES = {
    "restored": "",
    "already-sharp": "No blur was found. If you see one, mark it with a tool.",
    "no-reliable-blur": "No blur was safe to remove. Try a candidate, or mark the blur with a tool.",
}
FIRST_SEARCH = "Whole photo"
FINDING, CHECKING, SAVING = "Finding the blur", "Checking the folder", "Saving"
# So many of the photos that were looked at last stay in memory, for as many tabs.
KEPT_OPEN = 3


class Session:
    def __init__(self, saver: Saver, options: Mapping[str, Any], kernel: Kernel | None) -> None:
        self.saver, self.kernel = saver, kernel
        self.entries = [Entry(job) for job in saver.jobs]
        self.searching = {name: options[name] for name in options.keys() - {"strength", *KNOWN_KERNEL_OPTIONS}}
        self.restoring = {name: options[name] for name in options.keys() - {"strength", *BLIND_OPTIONS}}
        self.strength: float = options.get("strength", 1.0)
        self.worker, self.checks_all = Worker(self._unchecked), True
        self.is_ending = self.has_lost_a_save = False
        self._open: dict[int, Previewer] = {}
        self._unsaved: dict[int, int] = {}
        """The photo of each task that is yet to save one."""
        self._reading = threading.Lock()

    def start(self) -> None:
        self.worker.thread.start()

    def wind_up(self) -> int:
        """Gives up all but the saves, and counts those."""
        self.checks_all = False
        self.worker.cancel(lambda task: task.label != SAVING)
        return len(self.worker.tasks())

    def close(self) -> None:
        self.worker.close()
        for index in self._unsaved.values():
            self._lose(index, "stopped before it was saved")

    def state(self, index: int, known: int) -> dict[str, Any]:
        # The tasks are read first, so that the results of any that has gone are there.
        names = ("number", "label", "photo", "fraction")
        tasks = [{name: getattr(task, name) for name in names} for task in self.worker.tasks()]
        return {
            "tasks": tasks,
            "photos": [entry.summary() for entry in self.entries],
            "photo": self.entries[index].details(known),
            "checks_all": self.checks_all,
            "strength": self.strength,
        }

    def previewer(self, index: int, *, keep: bool = False) -> Previewer:
        """Reads the photo, unless it is open and its file is unchanged. `keep` leaves it open."""
        entry = self.entries[index]
        if not entry.is_stale() and (found := self._open.get(index)):
            return found
        with self._reading:
            if not entry.is_stale() and index in self._open:
                return self._open[index]
            self._open.pop(index, None)
            entry.stamp = stamp(entry.job.source)
            try:
                with threads.at_most(self.restoring.get("threads")):
                    previewer = Previewer(Photo.read(entry.job.source), self.restoring)
            except Exception as error:
                entry.renew(None)
                entry.verdict = "failed"
                entry.tell(Outcome.failure(entry.job.source, error).message or "", is_error=True)
                raise ValueError(entry.message) from None
            entry.renew(previewer.edition)
            entry.size, entry.thumbnail = previewer.size, entry.thumbnail or previewer.thumbnail()
            if keep:
                self._open = dict([*self._open.items(), (index, previewer)][-KEPT_OPEN:])
            return previewer

    def open(self, index: int, tab: str) -> None:
        self.worker.cancel(lambda task: task.tab == tab)
        self.previewer(index, keep=True)
        if self.entries[index].verdict in (None, "failed"):
            self.worker.add(Task(FINDING, index, partial(self._guarded, self._first_search, index), tab=tab))

    def search(self, index: int, gesture: Gesture) -> None:
        self.entries[index].tell("")
        self.worker.add(Task(gesture.label, index, partial(self._guarded, partial(self._search, gesture), index)))

    def save(self, index: int, blur: Blur, strength: float, *, replaces: bool) -> None:
        def work(progress: Callback) -> None:
            self._guarded(partial(self._save, blur, strength, consent), index, progress)
            self._unsaved.pop(task.number, None)
            if entry.is_error:
                self._lose(index, entry.message)

        entry, task = self.entries[index], Task(SAVING, index, work)
        consent = self.saver.consent(entry.job, replaces=replaces)
        entry.tell("")
        self._unsaved[task.number] = index
        self.worker.add(task)

    def cancel(self, number: int | None) -> None:
        """One task, or all."""
        for task in self.worker.tasks():
            if number in (None, task.number):
                self.checks_all &= task.label not in (FINDING, CHECKING)
                task.is_cancelled = True
                self._unsaved.pop(task.number, None)

    def _lose(self, index: int, cause: str) -> None:
        """It is told in the terminal too, since the tab may be closed."""
        self.has_lost_a_save |= self.is_ending
        complain(f"{self.entries[index].job.source}: {cause}")

    def _unchecked(self) -> Task | None:
        index = next((index for index, entry in enumerate(self.entries) if not entry.verdict), None)
        if index is None or not self.checks_all:
            return None
        return Task(CHECKING, index, partial(self._guarded, self._first_search, index), is_urgent=False)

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
        entry, previewer = self.entries[index], self.previewer(index)
        photo, edition = previewer.photo, previewer.edition
        if entry.verdict not in (None, "failed"):
            return
        if self.kernel is not None:
            entry.blurs.append(Blur(self.kernel, "Given", 0, "blur", None, edition))
            entry.suggested, entry.verdict = len(entry.blurs) - 1, "restored"
            return
        found = unblur.assess(photo.image, **photo.options(self.searching), progress=progress)
        if edition != entry.edition:
            return
        is_untouched = entry.suggested is None  # or the user has gone ahead with a tool
        _note(entry, FIRST_SEARCH, found, edition, suggests=is_untouched and found.verdict == "restored")
        if is_untouched:
            earlier, warnings = "" if entry.verdict else entry.message, [f"Warning: {each}." for each in photo.remarks]
            entry.tell(" ".join(filter(None, [earlier, MESSAGES[found.verdict], *warnings])))
        entry.verdict = found.verdict

    def _search(self, gesture: Gesture, index: int, progress: Callback) -> None:
        entry, previewer = self.entries[index], self.previewer(index)
        photo, edition = previewer.photo, previewer.edition
        options = photo.options(self.searching)
        drawn, changes = gesture.options(photo.image)
        found = unblur.assess(photo.image, **(options | changes), progress=progress)
        if edition != entry.edition:
            return
        first = len(entry.blurs)
        _note(entry, gesture.source, found, edition, suggests=True)
        if drawn is not None:
            entry.blurs.append(Blur(drawn, gesture.source, first, "as marked", None, edition))
            entry.suggested = entry.suggested if found.candidates else len(entry.blurs) - 1
        elif not found.candidates:
            entry.tell("No blur was found there. Choose a part with clear edges.")
        if found.candidates and found.verdict != "restored":
            entry.tell("None of these is sure to help, so look closely.")

    def _save(self, blur: Blur, strength: float, consent: Consent, index: int, progress: Callback) -> None:
        def watching(fraction: float, stage: str) -> None:
            """The file is read anew to be saved, so it must still be the one that was checked."""
            progress(fraction, stage)
            if stamp(entry.job.source) != checked:
                raise ValueError("Not saved: the photo was changed by another program meanwhile.")

        entry = self.entries[index]
        checked, previewer = stamp(entry.job.source), self.previewer(index)
        entry.check_current(blur)
        options = previewer.options_for(blur, strength)
        try:
            entry.saved, warning = self.saver.save(entry.job, blur.kernel, options, consent, watching)
        except FileExistsError as error:
            raise ValueError(f"Not saved: {error.filename} was written meanwhile, and is kept.") from None
        entry.tell(f"Warning: {warning}" if warning else "")


def _note(entry: Entry, source: str, found: unblur.Assessment, edition: str, *, suggests: bool) -> None:
    first = len(entry.blurs)
    entry.blurs += [Blur(each.kernel, source, first, each.kind, each.gain, edition) for each in found.candidates]
    if suggests and found.candidates:
        entry.suggested = first
