"""An ordinary run: check everything, then work through the photos."""

import argparse
import os
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._files.kernels import check_kernel_name, write_kernel
from .._files.metadata import Metadata
from .._files.pixels import Pixels
from .._files.recipes import saved_candidate
from .._kernel import Kernel, KernelField
from .._options import Callback
from .._result import Result
from .batch import Room, in_order, photos_at_once
from .console import announce, complain
from .finding import identity
from .outcome import Outcome
from .pipes import STANDARD_INPUT, Pipes
from .plan import Job, check_output, plan
from .reporting import Reporter
from .work import carry_out


class Run:
    def __init__(
        self, arguments: argparse.Namespace, options: Mapping[str, Any], kernel: Kernel | None, pipes: Pipes
    ) -> None:
        self.arguments, self.options, self.kernel, self.pipes = arguments, options, kernel, pipes
        self.candidate = None if kernel is None else saved_candidate(arguments.kernel, kernel)
        helpers = [path for path in (arguments.kernel, *arguments.pictures) if path]
        self.jobs = plan(
            arguments.inputs,
            arguments.output,
            overwrite=arguments.force,
            recursive=arguments.recursive,
            suffix=arguments.format,
            compression=arguments.compression,
            helpers=helpers,
        )
        if arguments.reads_pipe:
            self.jobs = [replace(job, descriptor=STANDARD_INPUT) for job in self.jobs]
        if pipes.writes and len(self.jobs) > 1:
            raise ValueError(f"-o - writes one photo to standard output, but there are {len(self.jobs)}")
        self.written: set[object] = set()
        self.seen: dict[Job, tuple[Pixels, Result, Metadata]] = {}
        self.room = Room()

        taken = {identity(path) for job in self.jobs for path in (job.source, job.target, *helpers)}
        if arguments.save_kernel:
            self._check_kernel_can_be_saved()
            check_output(arguments.save_kernel, taken, overwrite=arguments.force)
            taken.add(identity(arguments.save_kernel))
        self.report = Reporter(arguments, taken, len(self.jobs)) if arguments.report else None

    def _check_kernel_can_be_saved(self) -> None:
        arguments, (job, *others) = self.arguments, self.jobs
        if others:
            raise ValueError(f"--save-kernel needs a single photo, not {len(self.jobs)}")
        if job.settled and job.settled.status == "skipped":
            raise ValueError(f"{job.target} exists, so no kernel would be estimated; use --force or another -o")
        if self.kernel is None:  # the best quality tries a field by itself
            field, chromatic = bool(arguments.varying or arguments.quality == "best"), bool(arguments.chromatic)
        else:
            field = isinstance(self.kernel, KernelField)
            chromatic = isinstance(self.kernel, np.ndarray) and self.kernel.ndim == 3
        check_kernel_name(arguments.save_kernel, field=field, chromatic=chromatic)

    def everything(self) -> bool:
        try:
            outcomes = list(self._outcomes())
        finally:
            if self.report:
                self.report.write()
        tally = Counter(outcome.verdict or outcome.status for outcome in outcomes)
        if len(outcomes) > 1 or any(os.path.isdir(path) for path in self.arguments.inputs):
            complain(", ".join(f"{count} {kind}" for kind, count in tally.items()))
        return not tally["failed"]

    def _outcomes(self) -> Iterator[Outcome]:
        tasks = [(job.source, partial(self._photo, job)) for job in self.jobs]
        # Only the file system knows whether such names are one file, and only once the first is written.
        names = {unicodedata.normalize("NFD", str(job.target)).casefold() for job in self.jobs}
        at_once = photos_at_once() if len(names) == len(self.jobs) and not self.arguments.threads else 1
        with closing(in_order(tasks, at_once)) as outcomes:
            for job, outcome in zip(self.jobs, outcomes, strict=True):
                self.pipes.send(outcome)
                outcome, seen = self.pipes.named(outcome), self.seen.pop(job, None)
                if self.report:
                    self.report.add(outcome, job.origin, self.report.done(outcome, *seen) if seen else None)
                stream = sys.stderr if self.pipes.writes else sys.stdout
                announce(outcome, self.options, stream, as_json=self.arguments.json)
                if self.arguments.save_kernel and seen:
                    self._save_kernel(self.arguments.save_kernel, job, seen[1])
                yield outcome

    def _photo(self, job: Job, progress: Callback | None) -> Outcome:
        if not job.settled and identity(job.target) in self.written:
            return Outcome.failure(job.source, ValueError(f"{job.target} is already the output for another photo"))
        is_looked_at = self.arguments.report or self.arguments.save_kernel
        outcome = carry_out(
            job,
            self.candidate or self.kernel,
            {**self.options, "progress": progress},
            overwrite=self.arguments.force,
            observer=(lambda *parts: self.seen.update({job: parts})) if is_looked_at else None,
            room=self.room,
        )
        if outcome.status == "done":
            self.written.add(identity(job.target))
        return outcome

    def _save_kernel(self, path: Path, job: Job, result: Result) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        holds_field = path.suffix.lower() == ".npz"
        given = self.arguments.kernel
        made_from = [job.origin, given] if given and os.path.isfile(given) else [job.origin]
        kernel = result.field if result.field and holds_field else result.kernel
        write_kernel(path, kernel, made_from=made_from, overwrite=self.arguments.force)
        if result.field and not holds_field:
            complain(f"warning: the blur changes across the frame, and {path} holds only the middle; .npz holds it all")
        if result.is_local and not given:
            complain(f"warning: {path} holds the blur of one place, which is not the whole of this photo's blur")
        if result.verdict != "restored":
            complain(f"warning: no blur was found, so the kernel in {path} is a single pixel and removes nothing")
