"""`--report`, for an ordinary run and for `--check`."""

import argparse
import os

from .._files.access import Origin
from .._files.disk import writing
from .._files.metadata import Metadata
from .._files.pixels import Pixels
from .._report import Item, Report, comparison, notice, portrayal
from .._result import Result
from .console import facts, printable
from .outcome import Outcome
from .photo import Photo
from .plan import check_output


class Reporter:
    def __init__(self, arguments: argparse.Namespace, taken: set[object], photos: int) -> None:
        self.path, self.is_check = arguments.report, arguments.check
        if self.path.suffix.lower() not in (".html", ".htm"):
            raise ValueError(f"{self.path}: the name of the report must end in .html")
        self.report = Report(self.path, resume=not arguments.force, expected=photos)
        self.origins: list[Origin] = []
        check_output(self.path, taken, overwrite=self.report.may_replace)

    def add(self, outcome: Outcome, origin: Origin, item: Item | None) -> None:
        """Without an item, the photo failed or was skipped."""
        self.origins += [origin] if item or os.path.isfile(origin) else []
        item = item or notice(printable(outcome.input), outcome.status, printable(outcome.message or ""))
        self.report.add(outcome.input, item, is_check=self.is_check)

    def write(self) -> None:
        """Call it after an interruption too, or the next run would skip photos that the report lacks."""
        if self.report.is_changed:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with writing(self.path, overwrite=self.report.may_replace, made_from=self.origins) as stream:
                stream.write(self.report.html())

    @staticmethod
    def done(outcome: Outcome, image: Pixels, result: Result, metadata: Metadata) -> Item:
        name, profile = printable(outcome.input), metadata.shown_profile(image)
        if result.verdict != "restored":
            return portrayal(name, result.verdict, 0, image, profile, printable(outcome.message or ""))
        table = {"size": f"{image.shape[0]}x{image.shape[1]} px", **facts(outcome)}
        if result.field:
            table["kernel"] += ", changing across the frame"
        table |= {"camera": metadata.camera(), "saved as": outcome.output or "", "warning": outcome.message or ""}
        return comparison(name, image, result, {key: printable(text) for key, text in table.items()}, profile)

    @staticmethod
    def checked(outcome: Outcome, blur_size: float, photo: Photo) -> Item:
        verdict = "blurred" if outcome.verdict == "restored" else str(outcome.verdict)
        profile, remarks = photo.metadata.shown_profile(photo.image), printable(outcome.message or "")
        return portrayal(printable(outcome.input), verdict, blur_size, photo.image, profile, remarks)
