"""Saving a try as the command would, with its kernel and the command that repeats it."""

import argparse
import os
import shlex
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._cli.console import printable
from .._cli.plan import Job, check_output, wanted_jobs
from .._cli.work import carry_out
from .._files import save_kernel
from .._kernel import Kernel
from .._noise import Poisson
from .._options import Callback


class Saver:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments = arguments
        helpers = [path for path in (arguments.kernel, arguments.mask) if path]
        self.jobs, self.protected, _ = wanted_jobs(
            arguments.inputs, arguments.output, arguments.recursive, arguments.format, arguments.compression, helpers
        )

    def check(self, job: Job, *, replaces: bool) -> None:
        """Raises a FileExistsError if the user must be asked."""
        for path in (job.target, _kernel_path(job)):
            check_output(path, self.protected, overwrite=replaces or self.arguments.force)

    def save(
        self, job: Job, kernel: Kernel, options: Mapping[str, Any], progress: Callback
    ) -> tuple[dict[str, str], str | None]:
        """What to show of it, and any warning. `check` has passed."""
        outcome = carry_out(replace(job, settled=None), kernel, {**options, "progress": progress}, overwrite=True)
        if outcome.status != "done":
            raise ValueError(outcome.message)
        save_kernel(_kernel_path(job), kernel, overwrite=True)
        words = ["unblur", _named(job.source), "--kernel", _named(_kernel_path(job)), *self._flags(options)]
        words += ["-o", _named(job.target), "--force"]
        command = subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
        shown = {"photo": str(job.target), "kernel": str(_kernel_path(job)), "command": command}
        return {name: printable(text) for name, text in shown.items()}, outcome.message

    def _flags(self, options: Mapping[str, Any]) -> list[str]:
        flags = []
        for name, value in {**options, "compression": self.arguments.compression}.items():
            flag = name.replace("_", "-")
            if name == "mask":
                flags += ["--mask", _named(self.arguments.mask)]
            elif isinstance(value, Poisson):
                flags += ["--poisson", f"{value.peak},{value.read_noise}"]
            elif value is False:
                flags += [f"--no-{flag}"]
            elif name == "gamma" or (value is not None and (name, value) != ("strength", 1)):
                flags += [f"--{flag}", str(value).lower()]
        return flags


def _kernel_path(job: Job) -> Path:
    return job.target.with_name(f"{job.target.name}.npz")


def _named(path: Path) -> str:
    """So that it is not taken for a flag."""
    return os.path.join(os.curdir, path) if str(path).startswith("-") else str(path)
