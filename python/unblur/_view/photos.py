"""The photos of one run of the page, of which only a few are in memory."""

import threading
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from .._cli.photo import Photo
from .._cli.plan import Job
from .._files import threads
from .._options import Callback
from .entries import Entry, stamp
from .preview import Previewer

# So many of the photos that were looked at last stay in memory, for as many tabs.
KEPT_OPEN = 3


class Photos:
    def __init__(self, jobs: Iterable[Job], restoring: Mapping[str, Any]) -> None:
        self.entries, self.restoring = [Entry(job) for job in jobs], restoring
        self._open: dict[int, Previewer] = {}
        self._reading = threading.Lock()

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
                entry.fail(error)
                raise ValueError(entry.message) from None
            entry.renew(previewer.edition, previewer.place)
            entry.size, entry.thumbnail = previewer.size, entry.thumbnail or previewer.thumbnail()
            entry.is_stretched = previewer.shown.is_stretched(previewer.photo.image)
            if keep:
                self._open = dict([*self._open.items(), (index, previewer)][-KEPT_OPEN:])
            return previewer

    def guarded(self, work: Callable[[int, Callback], None], index: int, progress: Callback) -> bool:
        """Whether the work on this photo went well. If not, its entry says why."""
        try:
            work(index, progress)
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # a panic in the core is not an Exception
            self.entries[index].fail(error)
            return False
        return True
