"""`--check`: how blurred each photo is. Nothing is written but a report."""

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import unblur

from .._kernel import kernel_extent
from .._options import Callback
from .._report import Item
from .batch import Room, attempted, in_order, photos_at_once
from .console import complain, say, tell
from .finding import Found, found_photos, identity
from .outcome import Outcome
from .photo import Photo, Reserve
from .pipes import STANDARD_INPUT, Pipes
from .reporting import Reporter


@dataclass(frozen=True)
class Checked(Outcome):
    blur_size: float | None = None
    gain: float | None = None


def checked(
    found: Found,
    options: Mapping[str, Any],
    room: Room | None = None,
    observer: Callable[[Checked, Photo], None] | None = None,
) -> Checked:
    """Any failure but an interruption is returned, so that a batch goes on."""

    def work(reserve: Reserve) -> Checked:
        if found.error:
            raise found.error
        photo = Photo.read(found.path, reserve)
        assessment = unblur.assess(photo.image, **photo.options(options))
        best = assessment.candidates[0] if assessment.verdict == "restored" else None
        record = Checked(
            str(found.path),
            "done",
            verdict=assessment.verdict,
            kernel_size=kernel_extent(best.kernel) if best else (1, 1),
            message="; ".join(photo.remarks) or None,
            blur_size=round(assessment.blur_size, 1),
            gain=round(best.gain, 2) if best else 0.0,
        )
        if observer:
            observer(record, photo)
        return record

    return attempted(work, partial(Checked.failure, found.path), options.get("threads"), room)


class Check:
    def __init__(self, arguments: argparse.Namespace, options: Mapping[str, Any], pipes: Pipes) -> None:
        self.arguments, self.options, self.pipes, self.room = arguments, options, pipes, Room()
        helpers = [identity(path) for path in arguments.pictures]
        self.photos = list(found_photos(arguments.inputs, recursive=arguments.recursive, passed_over=helpers).values())
        self.items: dict[Found, Item] = {}
        taken = {*helpers, *(identity(photo.path) for photo in self.photos)}
        self.report = Reporter(arguments, taken, len(self.photos)) if arguments.report else None

    def everything(self) -> bool:
        tasks, records = [(photo.path, partial(self._photo, photo)) for photo in self.photos], []
        try:
            with closing(in_order(tasks, 1 if self.arguments.threads else photos_at_once())) as outcomes:
                for photo, outcome in zip(self.photos, outcomes, strict=True):
                    records.append(record := self.pipes.named(outcome))
                    if self.report:
                        origin = STANDARD_INPUT if self.arguments.reads_pipe else photo.path
                        self.report.add(record, origin, self.items.pop(photo, None))
                    tell(record, _line, sys.stdout, as_json=self.arguments.json)
        finally:
            if self.report:
                self.report.write()
        if len(records) > 1:
            blurred = [record for record in records if record.verdict == "restored" or record.blur_size]
            stream = sys.stderr if self.arguments.json else sys.stdout
            for line in ("", "blurred, worst first:") if blurred else ():
                say(line, stream)
            for record in sorted(blurred, key=lambda record: -(record.blur_size or 0)):
                say(f"{record.blur_size:5.0f} px  {record.input}", stream)
            tally = Counter(_worded(record.verdict or record.status) for record in records)
            complain(", ".join(f"{number} {kind}" for kind, number in tally.items()))
        return all(record.status == "done" for record in records)

    def _photo(self, photo: Found, progress: Callback | None) -> Checked:
        def portray(record: Checked, read: Photo) -> None:
            if self.report:
                self.items[photo] = self.report.checked(self.pipes.named(record), record.blur_size or 0, read)

        return checked(photo, {**self.options, "progress": progress}, self.room, portray)


def _line(record: Checked) -> str:
    figures = f"blur {record.blur_size:.0f} px, predicted gain {record.gain:.1f} dB"
    return f"{_worded(str(record.verdict))}, {figures}"


def _worded(verdict: str) -> str:
    return "would be restored" if verdict == "restored" else verdict
