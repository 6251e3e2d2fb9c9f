"""A stack, from its file to the file of its result."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._assessment import Candidate
from .._files.disk import naming, writing
from .._files.metadata import Source
from .._files.photos import check_holds_stack, not_kept
from .._files.stacks import StackRestoration
from .._kernel import Kernel, kernel_extent
from .._result import Result
from .outcome import Outcome
from .photo import in_pixels
from .plan import Job


def restored_stack(
    job: Job, source: Source, kernel: Kernel | Candidate, options: Mapping[str, Any], *, overwrite: bool
) -> tuple[Outcome, Result]:
    """The result has no image."""
    start = time.perf_counter()
    with naming(job.target):
        check_holds_stack(job.target, source)
    restoration = StackRestoration(job.source, source, kernel, in_pixels(options, source.shape))
    stack = restoration.stack
    job.target.parent.mkdir(parents=True, exist_ok=True)
    with writing(job.target, overwrite=overwrite, made_from=[job.origin], dated_as=job.source) as stream:
        stack.write(stream, restoration.planes(), stack.dtype)
    result, seconds = restoration.result(np.empty(0)), round(time.perf_counter() - start, 3)
    message = "; ".join(filter(None, [*source.remarks, not_kept(source.format, stack.lost)])) or None
    size = kernel_extent(result.kernel)
    return Outcome(
        str(job.source), "done", str(job.target), result.verdict, size, result.noise, seconds, message
    ), result
