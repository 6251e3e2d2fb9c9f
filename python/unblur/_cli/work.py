"""One photo, from its file to the file of its result."""

import shutil
import time
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import unblur

from .._files.disk import naming, writing
from .._files.formats import RAW, output_format
from .._files.photos import codec, opened, upright_pixels, write_with
from .._files.pixels import Pixels, check_fits
from .._kernel import Kernel, kernel_extent
from .._result import Result
from .outcome import Outcome
from .plan import Job

if TYPE_CHECKING:
    from .._files.metadata import Metadata

Observer = Callable[[Pixels, Result, "Metadata"], None]


def carry_out(
    job: Job, kernel: Kernel | None, options: Mapping[str, Any], *, overwrite: bool, observer: Observer | None = None
) -> Outcome:
    """Restore the photo and write it. Any failure but an interruption is returned, so that a batch goes on."""
    if job.settled:
        return job.settled
    try:
        return _restore(job, kernel, options, overwrite, observer)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the core is not an Exception
        return Outcome.failure(job.source, error)


def _restore(
    job: Job, kernel: Kernel | None, options: Mapping[str, Any], overwrite: bool, observer: Observer | None
) -> Outcome:
    start = time.perf_counter()
    with opened(job.source) as source:
        image, kind, metadata = upright_pixels(source), source.format, source.metadata
    del source  # its decoder holds a second copy of the pixels
    with naming(job.target):
        target_kind = output_format(job.target)
        check_fits(image, target_kind)
    codec(target_kind)  # a missing extra is better found before the work than after
    if kind is RAW:
        options = {"gamma": "srgb", **options}

    result = unblur.deblur(image, **options) if kernel is None else unblur.deconvolve(image, kernel, **options)

    job.target.parent.mkdir(parents=True, exist_ok=True)
    if result.verdict != "restored" and target_kind is kind:  # encoding it again could only lose something
        with job.source.open("rb") as original, writing(job.target, overwrite=overwrite) as copy:
            shutil.copyfileobj(original, copy)
    else:
        write_with(job.target, result.image, metadata, overwrite=overwrite)
    seconds = round(time.perf_counter() - start, 3)
    if observer:
        observer(image, result, metadata)
    size = kernel_extent(result.kernel)
    return Outcome(str(job.source), "done", str(job.target), result.verdict, size, float(result.noise), seconds)
