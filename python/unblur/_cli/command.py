"""The start and the end of the command."""

import argparse
import logging
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._files import read
from .._files.pixels import Pixels, has_alpha, without_alpha
from .._kernel import Kernel
from .arguments import parse
from .check import Check
from .console import complain, lost_output, replace_closed_streams
from .known_blur import kernel_in
from .outcome import described
from .pipes import Pipes, piped
from .run import Run
from .signals import ending_tidily

SUCCESS, FAILURE, BAD_USAGE, INTERRUPTED = 0, 1, 2, 130


@ending_tidily()
def main(argv: Sequence[str] | None = None) -> int:
    """Run the command on `argv`, or on the process's arguments, and return its exit status."""
    closed = replace_closed_streams()
    try:
        arguments = parse(argv)
        for decoder in ("tifffile", "imagecodecs"):  # their remarks name no file; what matters is raised
            logging.getLogger(decoder).addHandler(logging.NullHandler())
        with ExitStack() as stack:
            try:
                work = _prepared(arguments, stack.enter_context(piped(arguments, closed)))
            except Exception as error:
                complain(_worded(error))
                return BAD_USAGE
            return SUCCESS if work() and not lost_output.is_set() else FAILURE
    except KeyboardInterrupt:
        complain("interrupted; finished photos are kept, and the same command goes on from there")
        return INTERRUPTED
    except Exception as error:
        complain(_worded(error))
        return FAILURE


def _worded(error: Exception) -> str:
    return described(error).replace("pass overwrite=True", "use --force")


def _kernel(path: Path) -> Kernel:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        kernel = kernel_in(path)
    for warning in caught:
        complain(f"warning: {warning.message}")
    return kernel


def _is_white(picture: Pixels) -> NDArray[np.bool_]:
    brightest: Pixels = np.atleast_3d(picture).max(axis=2)
    return np.asarray(brightest > brightest.max() / 2)


def _prepared(arguments: argparse.Namespace, pipes: Pipes) -> Callable[[], bool]:
    """Checks all that can be checked, and writes nothing. What it returns does the work, and tells if all went well."""
    options, kernel = dict(arguments.options), _kernel(arguments.kernel) if arguments.kernel else None
    if arguments.mask:
        options["mask"] = _is_white(without_alpha(read(arguments.mask)))
    if isinstance(arguments.where, Path):  # strokes on a transparent layer are white only where they show
        painted = read(arguments.where)
        options["where"] = _is_white(without_alpha(painted)) & (
            _is_white(painted[..., -1]) if has_alpha(painted) else True
        )
    if arguments.view:
        from .._view import View

        return View(arguments, options, kernel).everything
    return (Check(arguments, options, pipes) if arguments.check else Run(arguments, options, kernel, pipes)).everything
