"""Finding a photo's blurs: at first as the command would, and then from what the user marks."""

from collections.abc import Mapping
from typing import Any

import unblur

from .._kernel import Kernel
from .._options import Callback
from .choices import offered, telling_window
from .entries import Blur, Entry, Lens
from .gestures import Gesture
from .photos import Photos

MESSAGES = {
    "restored": "",
    "already-sharp": "This photo looks sharp. Raise the strength for a little more crispness, and judge it at 1:1.",
    "no-reliable-blur": "No blur was safe to remove. See whether a choice below helps, or show where the blur is.",
}
FIRST_SEARCH = "Whole photo"


class Searches:
    def __init__(self, photos: Photos, options: Mapping[str, Any], kernel: Kernel | None) -> None:
        self.photos, self.options, self.kernel = photos, options, kernel

    def first(self, index: int, progress: Callback) -> None:
        entry, previewer = self.photos.entries[index], self.photos.previewer(index)
        photo, edition = previewer.photo, previewer.edition
        if entry.is_searched:
            return
        if self.kernel is not None:
            given = Blur(self.kernel, "Given", "blur", None, edition)
            entry.crop = telling_window(photo.image, given.length, None)
            _note(entry, [given], suggests=True)
            entry.verdict, entry.is_searched = "restored", True
            return
        found = unblur.assess(photo.image, **photo.options(self.options), progress=progress)
        if edition != entry.edition:
            return
        is_untouched = entry.suggested is None  # or the user has gone ahead with a tool
        blurs = _blurs(found, FIRST_SEARCH, edition)
        if found.verdict != "restored":
            blurs.append(Lens.of(edition))
        entry.crop = entry.crop or telling_window(photo.image, found.blur_size, None)
        _note(entry, blurs, suggests=is_untouched and found.verdict == "restored")
        if is_untouched:
            earlier, warnings = "" if entry.verdict else entry.message, [f"Warning: {each}." for each in photo.remarks]
            entry.tell(" ".join(filter(None, [earlier, MESSAGES[found.verdict], *warnings])))
        entry.verdict, entry.blur_size, entry.is_searched = found.verdict, found.blur_size, True

    def marked(self, gesture: Gesture, index: int, progress: Callback) -> None:
        entry, previewer = self.photos.entries[index], self.photos.previewer(index)
        photo, edition = previewer.photo, previewer.edition
        drawn, changes = gesture.options(photo.image)
        found = unblur.assess(photo.image, **(photo.options(self.options) | changes), progress=progress)
        if edition != entry.edition:
            return
        blurs = _blurs(found, gesture.source, edition)
        if drawn is not None:
            blurs.append(Blur(drawn, gesture.source, "as marked", None, edition))
        if not blurs:
            entry.tell("No blur was found there. Choose a part with clear edges.")
            return
        if "region" in changes or not entry.crop:
            entry.crop = telling_window(photo.image, blurs[0].length, changes.get("region"))
        _note(entry, blurs, suggests=True)
        if found.candidates and found.verdict != "restored":
            entry.tell("None of these is sure to help, so look closely.")


def _blurs(found: unblur.Assessment, source: str, edition: str) -> list[Blur]:
    return [Blur(each.kernel, source, each.kind, each.gain, edition, candidate=each) for each in found.candidates]


def _note(entry: Entry, blurs: list[Blur], *, suggests: bool) -> None:
    """The blurs of one search, best first."""
    first = len(entry.blurs)
    for blur in blurs:
        blur.search = first
    entry.blurs += blurs
    entry.suggested = first if suggests else entry.suggested
    entry.choices = offered(entry.blurs, entry.edition, entry.suggested)
