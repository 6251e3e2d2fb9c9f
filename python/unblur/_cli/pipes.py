"""A dash for standard input or output. Each is a temporary file, since formats are read and written out of order."""

import argparse
import dataclasses
import shutil
import sys
import tempfile
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .outcome import Outcome, T

DASH = "-"
STANDARD_INPUT = 0


@dataclasses.dataclass(frozen=True)
class Pipes:
    """The folder that holds the temporary files, if there are any."""

    folder: Path | None = None
    writes: bool = False

    def send(self, outcome: Outcome) -> None:
        if self.writes and outcome.output:
            with suppress(BrokenPipeError), open(outcome.output, "rb") as result:
                shutil.copyfileobj(result, sys.stdout.buffer)
                sys.stdout.buffer.flush()

    def named(self, outcome: T) -> T:
        """With a dash for the name of each temporary file."""
        if self.folder is None:
            return outcome
        names = {name: DASH for name in (outcome.input, outcome.output) if name and self.folder in Path(name).parents}
        message = outcome.message and outcome.message.replace(str(self.folder), DASH)
        source, target = names.get(outcome.input, outcome.input), names.get(outcome.output or "", outcome.output)
        return dataclasses.replace(outcome, input=source, output=target, message=message)


@contextmanager
def piped(arguments: argparse.Namespace, closed: Container[str]) -> Iterator[Pipes]:
    """Points the arguments at the temporary files."""
    writes = arguments.output == DASH
    if not (writes or arguments.reads_pipe):
        yield Pipes()
        return
    if arguments.reads_pipe and "stdin" in closed:
        raise ValueError("standard input is closed, so there is no photo to read")
    if writes and "stdout" in closed:
        raise ValueError("standard output is closed, so the picture would be lost; give -o FILE")
    if writes and sys.stdout.isatty():
        raise ValueError("standard output is a terminal, which cannot show a picture; redirect it, or give -o FILE")
    with tempfile.TemporaryDirectory(prefix="unblur-") as name:
        if arguments.reads_pipe:
            arguments.inputs = [Path(name, "stdin")]
            with arguments.inputs[0].open("wb") as copy:
                shutil.copyfileobj(sys.stdin.buffer, copy)
        if writes:
            arguments.output = name
        yield Pipes(Path(name), writes)
