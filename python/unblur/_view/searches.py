"""Finding a photo's blurs: at first as the command would, and then from what the user marks."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

import unblur

from .._kernel import Kernel
from .._options import Callback
from .areas import Area, Place, with_place
from .choices import offered, telling_window
from .entries import Blur, Entry, Lens, Offer, Window
from .gestures import Gesture
from .photos import Photos
from .preview import Previewer

MESSAGES = {
    "restored": "",
    "already-sharp": "This photo looks sharp. If a part is not, choose Subject. Strength adds a little crispness.",
    "no-reliable-blur": "No blur was safe to remove. Try a choice below, or choose Subject and click what is blurred.",
}
SHARP_AREA = "That part looks sharp. Paint over more of the subject, with its blurred outline."


class Searches:
    def __init__(self, photos: Photos, options: Mapping[str, Any], kernel: Kernel | None, strength: float) -> None:
        self.photos, self.options, self.kernel, self.strength = photos, options, kernel, strength

    def first(self, index: int, progress: Callback) -> None:
        entry, previewer = self.photos.entries[index], self.photos.previewer(index)
        if entry.is_searched:
            return
        earlier = "" if entry.verdict else entry.message
        remarks = [earlier, *(f"Warning: {each}." for each in previewer.photo.remarks)]
        verdict, blur_size = self._search(entry, previewer, previewer.place, remarks, progress)
        if previewer.edition == entry.edition:
            entry.verdict, entry.blur_size, entry.is_searched = verdict, blur_size, True

    def within(self, place: Place, index: int, progress: Callback) -> None:
        entry, previewer = self.photos.entries[index], self.photos.previewer(index)
        if place == entry.place and place not in entry.offers:
            self._search(entry, previewer, place, [], progress)

    def marked(self, gesture: Gesture, place: Place, index: int, progress: Callback) -> None:
        entry, previewer = self.photos.entries[index], self.photos.previewer(index)
        drawn, changes = gesture.options(previewer.photo.image, place)
        found, blurs = self._assess(previewer, gesture.source, place, changes, progress)
        if drawn is not None:
            blurs.append(Blur(drawn, gesture.source, "as marked", None, previewer.edition, place=place))
        if not blurs:
            entry.tell("No blur was found there. Choose a part with clear edges.")
            return
        crop = entry.offers.get(place, Offer()).crop
        if "region" in changes or not crop:
            crop = self._crop(previewer, blurs[0], blurs[0].length, changes.get("region"), progress)
        if _noted(entry, blurs, crop, suggests=True) and found.candidates and found.verdict != "restored":
            entry.tell("None of these is sure to help, so look closely.")

    def _search(
        self, entry: Entry, previewer: Previewer, place: Place, remarks: list[str], progress: Callback
    ) -> tuple[str, float]:
        """As the command would with this `--where`. Gives the verdict and the blur's size."""
        if self.kernel is not None:
            verdict, size = "restored", 0.0
            blurs = [Blur(self.kernel, "Given", "blur", None, previewer.edition, place=place)]
        else:
            source = "Subject" if isinstance(place, Area) else "Background too" if place else "Whole photo"
            found, blurs = self._assess(previewer, source, place, {}, progress)
            verdict, size = found.verdict, found.blur_size
            if verdict != "restored":
                blurs.append(replace(Lens.of(previewer.edition, place)))
        earlier = entry.offers.get(place, Offer())
        is_untouched = earlier.suggested is None  # or the user has gone ahead with a tool
        length = blurs[0].length if verdict == "restored" else size
        crop = earlier.crop or self._crop(previewer, blurs[0], length, None, progress)
        if _noted(entry, blurs, crop, suggests=is_untouched and verdict == "restored") and is_untouched:
            is_sharp_area = isinstance(place, Area) and verdict == "already-sharp"
            entry.tell(" ".join(filter(None, [*remarks, SHARP_AREA if is_sharp_area else MESSAGES[verdict]])))
        return verdict, size

    def _assess(
        self, previewer: Previewer, source: str, place: Place, changes: dict[str, Any], progress: Callback
    ) -> tuple[unblur.Assessment, list[Blur]]:
        photo = previewer.photo
        options = with_place(photo.options(self.options) | changes, place)
        found = unblur.assess(photo.image, **options, progress=progress)
        # The picture of each choice would take a restoration of the whole photo.
        candidates = found.candidates[: 1 if place == "all" else None]
        return found, [Blur.of_candidate(each, source, previewer.edition, place) for each in candidates]

    def _crop(
        self, previewer: Previewer, best: Blur, length: float, box: tuple[int, ...] | None, progress: Callback
    ) -> Window:
        """Of a local restoration, where it changes most, since the strongest edges may be those that were sharp."""
        image = previewer.photo.image
        if best.is_local and not isinstance(best, Lens):
            restored = previewer.whole(*best.at(self.strength), progress)
            after, before = (np.atleast_3d(each)[..., 0] for each in (restored, image))
            image = np.subtract(after, before, dtype=np.float32)
        return telling_window(image, length, best.place.box if isinstance(best.place, Area) else box)


def _noted(entry: Entry, blurs: list[Blur], crop: Window, *, suggests: bool) -> bool:
    """Takes the blurs of one search, best first. Whether they are for what the page shows now."""
    first, place = len(entry.blurs), blurs[0].place
    if blurs[0].edition != entry.edition:
        return False
    for blur in blurs:
        blur.search = first
    entry.blurs += blurs
    suggested = first if suggests else entry.offers.get(place, Offer()).suggested
    entry.offers[place] = Offer(suggested, offered(entry.blurs, entry.edition, suggested, place), crop)
    return place == entry.place
