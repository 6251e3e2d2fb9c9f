"""What the page knows of each photo. It is small, so a whole folder's can be kept."""

import os
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from .. import kernels
from .._assessment import Candidate, candidate_of, length
from .._cli.console import printable
from .._cli.outcome import Outcome
from .._cli.plan import Job
from .._kernel import Kernel
from .._report.pictures import kernel_picture
from .areas import Area, Place, place_name

CHANGED = "The photo was changed by another program, so the earlier tries no longer fit it."
# At strengths of 1/4, 1 and 4, the Gaussian has 0.35, 0.47 and 0.62 pixels: from unseen to the verge of halos.
LENS_SIGMA, LENS_GROWTH, LENS_STRENGTH = 0.47, 0.2, 4.0

Stamp = tuple[int, ...]


def stamp(path: Path) -> Stamp:
    """It changes whenever the file does."""
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


@dataclass(frozen=True)
class Window:
    """A part of the photo reduced by `step`, in that copy's pixels."""

    top: int
    left: int
    rows: int
    columns: int
    step: int


@dataclass(frozen=True)
class Offer:
    """What the searches of one place have found."""

    suggested: int | None = None
    """The blur that the last of them wants tried."""
    choices: list[int] = field(default_factory=list)
    crop: Window | None = None
    """The part in which the choices are shown."""


@dataclass(eq=False)
class Blur:
    kernel: Kernel
    source: str
    """The search or the gesture that gave it."""
    kind: str
    gain: float | None
    edition: str
    """That of the photo on which it was found."""
    gamma: float | str | None = "undecided"
    """The curve under which its parts are shown, from its first preview on."""
    candidate: Candidate | None = None
    """If a search found it. Its recipe lacks the mask of an area, which is as large as the photo."""
    search: int = 0
    """The number of the first blur of the same search."""
    place: Place = None

    @staticmethod
    def of_candidate(found: Candidate, source: str, edition: str, place: Place) -> "Blur":
        if found._recipe and isinstance(place, Area):
            found = candidate_of(found.kernel, found.gain, replace(found._recipe, place=None))
        return Blur(found.kernel, source, found.kind, found.gain, edition, candidate=found, place=place)

    def whole_candidate(self) -> Candidate | None:
        """As `assess` gave it."""
        if (found := self.candidate) and found._recipe and isinstance(self.place, Area):
            return candidate_of(found.kernel, found.gain, replace(found._recipe, place=self.place.mask()))
        return found

    @property
    def is_local(self) -> bool:
        """Whether a part of the result depends on where it lies in the photo."""
        recipe = self.candidate and self.candidate._recipe
        return isinstance(self.place, Area) or bool(recipe and recipe.locally)

    @property
    def area_besides(self) -> Area | None:
        """The area that must be given with the kernel, since no recipe holds it."""
        return self.place if isinstance(self.place, Area) and not self.candidate else None

    @cached_property
    def length(self) -> float:
        return length(self.kernel)

    @cached_property
    def shown(self) -> dict[str, Any]:
        facts = {name: getattr(self, name) for name in ("source", "search", "kind", "gain", "edition")}
        facts["place"] = place_name(self.place)
        return facts | {"length": round(self.length), "picture": kernel_picture(self.kernel)}

    def at(self, strength: float) -> "tuple[Blur, float]":
        """What to remove, and with what strength, for this strength of the page's."""
        return self, strength


class Lens(Blur):
    """The softness of any lens and sensor. Removing it makes a sharp photo crisper.

    The trained restorer would leave a sharp photo as it is, so it is removed with no curve. The page's strength widens
    it, while the restorer's stays high enough to keep all texture.
    """

    @staticmethod
    @lru_cache(16)  # a preview is remembered by its blur
    def of(edition: str, place: Place, strength: float = 1) -> "Lens":
        kernel = kernels.gaussian(LENS_SIGMA * strength**LENS_GROWTH)
        return Lens(kernel, "Crisper", "lens", None, edition, None, place=place)

    def at(self, strength: float) -> "tuple[Blur, float]":
        return Lens.of(self.edition, self.place, strength), LENS_STRENGTH


@dataclass(eq=False)
class Entry:
    job: Job
    is_upload: bool = False
    verdict: str | None = None
    """That of the first search, or "failed"."""
    is_searched: bool = False
    blur_size: float = 0
    stamp: Stamp | None = None
    """That of the file when it was last read."""
    edition: str | None = None
    """A digest of its pixels. A new caption or rating leaves it as it is."""
    size: tuple[int, int] | None = None
    is_stretched: bool = False
    thumbnail: bytes | None = None
    blurs: list[Blur] = field(default_factory=list)
    area: Area | None = None
    is_everywhere: bool = False
    """Whether the background is to be sharpened too. The area then rests."""
    offers: dict[Place, Offer] = field(default_factory=dict)
    message: str = ""
    is_error: bool = False
    saved: dict[str, Any] | None = None
    saves: int = 0
    is_unsaved: bool = False
    """Whether the last save failed."""

    @property
    def path(self) -> str:
        """As the user knows it."""
        return self._told(str(self.job.source))

    @property
    def place(self) -> Place:
        return "all" if self.is_everywhere else self.area

    @property
    def offer(self) -> Offer:
        return self.offers.get(self.place, Offer())

    def tell(self, message: str, *, is_error: bool = False) -> None:
        self.message, self.is_error = self._told(message), is_error

    def fail(self, error: BaseException) -> None:
        self.tell(Outcome.failure(self.job.source, error).message or "", is_error=True)

    def _told(self, text: str) -> str:
        return printable(text.replace(f"{self.job.source.parent}{os.sep}", "") if self.is_upload else text)

    def note_saved(self, command: str | None) -> None:
        self.saved = {"photo": self._told(str(self.job.target)), "command": command}
        self.saves += 1

    def is_stale(self) -> bool:
        return self.stamp not in (None, stamp(self.job.source))

    def renew(self, edition: str | None, place: Place = None) -> None:
        """Forgets what was known of other pixels than these."""
        if edition != self.edition:
            self.tell(CHANGED if self.edition else "")
            self.saved = None if self.edition else self.saved
            self.verdict = self.size = self.thumbnail = None
            self.area, self.is_everywhere = place if isinstance(place, Area) else None, place == "all"
            self.edition, self.offers, self.blur_size, self.is_searched = edition, {}, 0, False

    def check_current(self, blur: Blur) -> None:
        if blur.edition != self.edition:
            raise ValueError(CHANGED)

    def summary(self) -> dict[str, Any]:
        facts = {name: getattr(self, name) for name in ("verdict", "blur_size", "edition", "is_upload", "is_unsaved")}
        return facts | {"name": printable(self.job.source.name), "saves": self.saves if self.saved else 0}

    def details(self, known: int) -> dict[str, Any]:
        """Without the first `known` blurs, which the page has already. They are read last, so that none is missing."""
        names = ("path", "edition", "size", "is_stretched", "message", "is_error", "saved")
        place = self.place
        facts = {name: getattr(self, name) for name in names} | asdict(self.offers.get(place, Offer()))
        facts |= {"place": place_name(place), "box": place.box if isinstance(place, Area) else None}
        return facts | {"is_stale": self.is_stale(), "blurs": [blur.shown for blur in self.blurs[known:]]}
