"""`--check`: how blurred each photo is. Nothing is written but a report."""

import argparse
import dataclasses
import json
import sys
import time
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import unblur

from .._files import threads
from .._kernel import kernel_extent
from .._options import Callback
from .batch import Room, Task, in_order, photos_at_once
from .console import complain, say
from .finding import Found, found_photos, identity
from .outcome import Outcome
from .photo import Photo
from .pipes import STANDARD_INPUT, Pipes

if TYPE_CHECKING:
    from .._report import Item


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
    start = time.perf_counter()
    try:
        if found.error:
            raise found.error
        with threads.at_most(options.get("threads")), (room or Room()).lent() as reserve:
            photo = Photo.read(found.path, reserve)
            assessment = unblur.assess(photo.image, **photo.options(options))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the core is not an Exception
        return Checked(**dataclasses.asdict(Outcome.failure(found.path, error)))
    best = assessment.candidates[0] if assessment.blur_size else None
    record = Checked(
        str(found.path),
        "done",
        verdict=assessment.verdict,
        kernel_size=kernel_extent(best.kernel) if best else (1, 1),
        seconds=round(time.perf_counter() - start, 3),
        message="; ".join(photo.remarks) or None,
        blur_size=round(assessment.blur_size, 1),
        gain=round(best.gain, 2) if best else 0.0,
    )
    if observer:
        observer(record, photo)
    return record


class Check:
    def __init__(self, arguments: argparse.Namespace, options: Mapping[str, Any], pipes: Pipes) -> None:
        self.arguments, self.options, self.pipes, self.room = arguments, options, pipes, Room()
        helpers = [identity(path) for path in arguments.pictures]
        self.photos = list(found_photos(arguments.inputs, recursive=arguments.recursive, passed_over=helpers).values())
        self.items: dict[Found, Item] = {}
        self.report = None
        if arguments.report:
            from .reporting import Reporter

            taken = {*helpers, *(identity(photo.path) for photo in self.photos)}
            self.report = Reporter(arguments, taken, len(self.photos))

    def everything(self) -> bool:
        try:
            return self._check_all()
        finally:
            if self.report:
                self.report.write()

    def _check_all(self) -> bool:
        count, records = len(self.photos), []
        tasks = [
            Task(f"{number}/{count} {photo.path.name}", partial(self._photo, photo))
            for number, photo in enumerate(self.photos, 1)
        ]
        with closing(in_order(tasks, 1 if self.arguments.threads else photos_at_once())) as outcomes:
            for photo, task, outcome in zip(self.photos, tasks, outcomes, strict=True):
                records.append(self.pipes.named(task.with_remarks(outcome)))
                if self.report:
                    origin = STANDARD_INPUT if self.arguments.reads_pipe else photo.path
                    self.report.add(records[-1], origin, self.items.pop(photo, None))
                self._announce(records[-1])
        if count > 1:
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

    def _announce(self, record: Checked) -> None:
        if record.message:
            complain(f"{record.input}: {'warning: ' * (record.status == 'done')}{record.message}")
        if self.arguments.json:
            say(json.dumps(dataclasses.asdict(record)), sys.stdout)
        elif record.verdict:
            figures = f"blur {record.blur_size:.0f} px, predicted gain {record.gain:.1f} dB"
            say(f"{record.input}: {_worded(record.verdict)}, {figures}", sys.stdout)


def _worded(verdict: str) -> str:
    return "would be restored" if verdict == "restored" else verdict
