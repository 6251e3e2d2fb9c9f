"""Saving a try as the command would, with its kernel and the command that repeats it."""

import argparse
import errno
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._cli.console import printable
from .._cli.finding import identity
from .._cli.outcome import described
from .._cli.plan import Job, check_output, vetted, wanted_jobs
from .._cli.work import carry_out
from .._files.kernels import write_kernel
from .._kernel import Kernel
from .._noise import Poisson
from .._options import Callback
from .entries import Stamp, stamp
from .shell import command_line

Consent = Mapping[Path, Stamp]
"""The files that may be replaced, each as it was when the user agreed."""


class Saver:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments = arguments
        helpers = [path for path in (arguments.kernel, arguments.mask) if path]
        self.jobs, self.protected, _ = wanted_jobs(
            arguments.inputs, arguments.output, arguments.recursive, arguments.format, arguments.compression, helpers
        )
        self.written: list[Job] = []

    def consent(self, job: Job, *, replaces: bool) -> Consent:
        """Raises a FileExistsError if the user must be asked, and another error if the photo cannot be saved."""
        self._check(job, overwrite=True)
        check_output(_kernel_path(job), self.protected, overwrite=True)
        present = [path for path in (job.target, _kernel_path(job)) if os.path.lexists(path)]
        if present and not (replaces or self.arguments.force):
            raise _exists(" and ".join(map(str, present)))
        return {path: stamp(path) for path in present}

    def save(
        self, job: Job, kernel: Kernel, options: Mapping[str, Any], consent: Consent, progress: Callback
    ) -> tuple[dict[str, str], str | None]:
        """What to show of it, and any warning. Raises a FileExistsError for a file that the consent does not cover."""

        def may_replace(path: Path) -> bool:
            return self.arguments.force or (path in consent and consent[path] == stamp(path))

        def watching(fraction: float, stage: str) -> None:
            progress(fraction, stage)
            if os.path.lexists(job.target) and not may_replace(job.target):
                raise _exists(str(job.target))

        self._check(job, overwrite=may_replace(job.target))
        check_output(kernel_path := _kernel_path(job), self.protected, overwrite=may_replace(kernel_path))
        outcome = carry_out(
            replace(job, settled=None), kernel, {**options, "progress": watching}, overwrite=may_replace(job.target)
        )
        if outcome.status != "done":
            raise _exists(str(job.target)) if outcome.status == "skipped" else ValueError(outcome.message)
        self.written.append(job)
        shown = {"photo": printable(str(job.target))}
        try:
            given = [path for path in [self.arguments.kernel] if path and os.path.isfile(path)]
            write_kernel(kernel_path, kernel, made_from=[job.origin, *given], overwrite=may_replace(kernel_path))
        except OSError as error:
            cause = f"{kernel_path} exists" if isinstance(error, FileExistsError) else described(error)
            return shown, "; ".join(filter(None, [outcome.message, f"the kernel is not saved: {cause}"]))
        words = ["unblur", job.source, "--kernel", kernel_path, *self._flags(options), "-o", job.target, "--force"]
        return shown | {"command": command_line(words)}, outcome.message

    def _check(self, job: Job, *, overwrite: bool) -> None:
        """An output belongs to the first photo that wants it. Two names may turn out to be one once it is written."""
        owners = {identity(other.target): other.source for other in reversed(self.written + self.jobs)}
        if refusal := vetted(replace(job, settled=None), self.protected, owners, overwrite=overwrite).settled:
            raise _exists(str(job.target)) if refusal.status == "skipped" else ValueError(refusal.message)

    def _flags(self, options: Mapping[str, Any]) -> list[str | Path]:
        flags: list[str | Path] = []
        for name, value in {**options, "compression": self.arguments.compression}.items():
            flag = name.replace("_", "-")
            if name == "mask":
                flags += ["--mask", self.arguments.mask]
            elif isinstance(value, Poisson):
                flags += ["--poisson", f"{value.peak},{value.read_noise}"]
            elif value is False:
                flags += [f"--no-{flag}"]
            elif name == "gamma" or (value is not None and (name, value) != ("strength", 1)):
                flags += [f"--{flag}", str(value).lower()]
        return flags


def _kernel_path(job: Job) -> Path:
    return job.target.with_name(f"{job.target.name}.npz")


def _exists(name: str) -> FileExistsError:
    return FileExistsError(errno.EEXIST, "the file exists", name)
