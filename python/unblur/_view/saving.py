"""Saving a try as the command would, with its kernel and the command that repeats it."""

import argparse
import errno
import os
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._assessment import Candidate
from .._cli.finding import MARK, identity
from .._cli.outcome import Outcome, described
from .._cli.plan import Job, check_output, vetted, wanted_jobs
from .._cli.work import carry_out
from .._files.disk import writing
from .._files.kernels import write_kernel
from .._files.recipes import recipe_arrays
from .._kernel import Kernel
from .._noise import Poisson
from .._options import Callback
from .areas import Area
from .entries import Stamp, stamp
from .shell import command_line

Consent = Mapping[Path, Stamp]
"""The files that may be replaced, each as it was when the user agreed."""


class Saver:
    def __init__(self, arguments: argparse.Namespace, kernel: Kernel | None) -> None:
        self.arguments, self.kernel = arguments, kernel
        helpers = [path for path in (arguments.kernel, *arguments.pictures) if path]
        self.jobs: list[Job] = []
        self.protected: set[object] = set()
        if arguments.inputs:
            self.jobs, self.protected, _ = wanted_jobs(
                arguments.inputs,
                arguments.output,
                arguments.recursive,
                arguments.format,
                arguments.compression,
                helpers,
            )
        self.written: list[Job] = []

    def job_for(self, upload: Path) -> Job:
        """Its result goes beside it."""
        return wanted_jobs([upload], None, False, self.arguments.format, self.arguments.compression, ())[0][0]

    def consent(self, job: Job, area: Area | None, *, replaces: bool, with_kernel: bool) -> Consent:
        """Raises a FileExistsError if the user must be asked, and another error if the photo cannot be saved."""
        self._check(job, overwrite=True)
        besides = _besides(job, area) if with_kernel else []
        for path in besides:
            check_output(path, self.protected, overwrite=True)
        present = [path for path in (job.target, *besides) if os.path.lexists(path)]
        if present and not (replaces or self.arguments.force):
            raise _exists(" and ".join(map(str, present)))
        return {path: stamp(path) for path in present}

    def save(
        self,
        job: Job,
        blur: Kernel | Candidate | None,
        area: Area | None,
        options: Mapping[str, Any],
        consent: Consent,
        progress: Callback,
        *,
        with_kernel: bool,
    ) -> tuple[Outcome, str | None]:
        """And the command that repeats it. Raises a FileExistsError for a file that the consent does not cover."""

        def may_replace(path: Path) -> bool:
            return self.arguments.force or (path in consent and consent[path] == stamp(path))

        def watching(fraction: float, stage: str) -> None:
            progress(fraction, stage)
            if os.path.lexists(job.target) and not may_replace(job.target):
                raise _exists(str(job.target))

        kernel_path, *area_paths = besides = _besides(job, area)
        self._check(job, overwrite=may_replace(job.target))
        for path in besides if with_kernel else ():
            check_output(path, self.protected, overwrite=may_replace(path))
        outcome = carry_out(job, blur, {**options, "progress": watching}, overwrite=may_replace(job.target))
        if outcome.status != "done":
            raise _exists(str(job.target)) if outcome.status == "skipped" else ValueError(outcome.message)
        self.written.append(job)
        if blur is None or not with_kernel:
            return outcome, None
        kernel, recipe = (blur.kernel, recipe_arrays(blur)) if isinstance(blur, Candidate) else (blur, {})
        try:
            sources = [job.origin, *(path for path in [self.arguments.kernel] if path and os.path.isfile(path))]
            write_kernel(kernel_path, kernel, made_from=sources, overwrite=may_replace(kernel_path), besides=recipe)
            if area and area_paths:
                with writing(area_paths[0], overwrite=may_replace(area_paths[0]), made_from=[job.origin]) as stream:
                    stream.write(area.png)
        except OSError as error:
            cause = f"{error.filename} exists" if isinstance(error, FileExistsError) else described(error)
            message = "; ".join(filter(None, [outcome.message, f"the kernel is not saved: {cause}"]))
            return replace(outcome, message=message), None
        # A recipe holds its own place, and --where would set the recipe aside.
        where = area and (area_paths[0] if area_paths else ",".join(map(str, area.box)))
        flags = self._flags({**options, "where": where})
        words = ["unblur", job.source, "--kernel", kernel_path, *flags, "-o", job.target, "--force"]
        return outcome, command_line(words)

    def _check(self, job: Job, *, overwrite: bool) -> None:
        """An output belongs to the first photo that wants it. Two names may turn out to be one once it is written."""
        name = _folded(job.target.name)
        rivals = [other for other in self.written + self.jobs if _folded(other.target.name) == name]
        owners = {identity(other.target): other.source for other in reversed(rivals)}
        if refusal := vetted(job, self.protected, owners, overwrite=overwrite).settled:
            raise _exists(str(job.target)) if refusal.status == "skipped" else ValueError(refusal.message)

    def _flags(self, options: Mapping[str, Any]) -> list[str | Path]:
        flags: list[str | Path] = []
        for name, value in {**options, "compression": self.arguments.compression}.items():
            flag = name.replace("_", "-")
            if name == "mask":
                flags += ["--mask", self.arguments.mask]
            elif isinstance(value, Path):
                flags += [f"--{flag}", value]
            elif isinstance(value, Poisson):
                flags += ["--poisson", f"{value.peak},{value.read_noise}"]
            elif value is False:
                flags += [f"--no-{flag}"]
            elif name == "gamma" or (value is not None and (name, value) != ("strength", 1)):
                flags += [f"--{flag}", str(value).lower()]
        return flags


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()


def _besides(job: Job, area: Area | None) -> list[Path]:
    """The kernel's file, and that of an area which is no box. Its mark keeps it from being taken for a photo."""
    endings = [".npz", f".where{MARK}.png"] if area and not area.is_box else [".npz"]
    return [job.target.with_name(job.target.name + ending) for ending in endings]


def _exists(name: str) -> FileExistsError:
    return FileExistsError(errno.EEXIST, "the file exists", name)
