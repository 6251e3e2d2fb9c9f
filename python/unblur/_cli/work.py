"""One photo, from its file to the file of its result."""

import dataclasses
import shutil
import time
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import unblur

from .._assessment import Candidate
from .._files import threads
from .._files.compression import check_possible
from .._files.disk import check_vacant, naming, writing
from .._files.formats import TIFF, Format, output_format
from .._files.photos import codec, not_kept, write_with
from .._files.pixels import Pixels, check_fits
from .._kernel import Kernel, kernel_extent
from .._result import Result
from .batch import Room
from .gain_map import restored_gain_map
from .outcome import Outcome
from .photo import Photo, Reserve
from .plan import Job

if TYPE_CHECKING:
    from .._files.metadata import Metadata

Observer = Callable[[Pixels, Result, "Metadata"], None]


def carry_out(
    job: Job,
    kernel: Kernel | Candidate | None,
    options: Mapping[str, Any],
    *,
    overwrite: bool,
    observer: Observer | None = None,
    room: Room | None = None,
) -> Outcome:
    """Restore the photo and write it. Any failure but an interruption is returned, so that a batch goes on."""
    if job.settled:
        return job.settled
    try:
        with threads.at_most(options.get("threads")), (room or Room()).lent() as reserve:
            return _restore(job, kernel, options, overwrite, observer, reserve)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the core is not an Exception
        if isinstance(error, FileExistsError) and error.filename == str(job.target):  # another run was quicker
            return Outcome.skipped(job.source, job.target)
        return Outcome.failure(job.source, error)


def _restore(
    job: Job,
    kernel: Kernel | Candidate | None,
    options: Mapping[str, Any],
    overwrite: bool,
    observer: Observer | None,
    reserve: Reserve,
) -> Outcome:
    start = time.perf_counter()
    check_vacant(job.target, overwrite=overwrite)
    photo = Photo.read(job.source, reserve)
    image, metadata, remarks, options = photo.image, photo.metadata, list(photo.remarks), photo.options(options)
    with naming(job.target):
        target_kind = output_format(job.target)
        check_fits(image, target_kind, options.get("white_level"))
        check_possible(job.compression, target_kind)
    codec(target_kind)  # a missing extra is better found before the work than after

    result = unblur.deblur(image, **options) if kernel is None else unblur.deconvolve(image, kernel, **options)

    job.target.parent.mkdir(parents=True, exist_ok=True)
    if result.verdict != "restored" and target_kind is photo.format:  # encoding it again could only lose something
        target = writing(job.target, overwrite=overwrite, made_from=[job.origin], dated_as=job.source)
        with job.source.open("rb") as original, target as copy:
            shutil.copyfileobj(original, copy)
        remarks += _left_behind(job, target_kind)
    else:
        remarks += _write(job, result, metadata, options, overwrite)
    seconds = round(time.perf_counter() - start, 3)
    if observer:
        observer(image, result, metadata)
    size, message = kernel_extent(result.kernel), "; ".join(remarks) or None
    return Outcome(
        str(job.source), "done", str(job.target), result.verdict, size, float(result.noise), seconds, message
    )


def _left_behind(job: Job, kind: Format) -> list[str]:
    """The warning for a copy, which does not take in its photo's sidecars."""
    from .._files.sidecars import all_beside, name_of

    loss = not_kept(kind, [name_of(file) for file in all_beside(job.source)])
    return [loss] if loss else []


def _write(job: Job, result: Result, metadata: "Metadata", options: Mapping[str, Any], overwrite: bool) -> list[str]:
    """Returns the warnings about what is not kept, or not restored."""
    if metadata.gain_map and result.verdict == "restored":
        gain_map = restored_gain_map(
            metadata.gain_map, result.field or result.kernel, result.image.shape, options.get("threads")
        )
        metadata = dataclasses.replace(metadata, gain_map=gain_map)
    loss = write_with(
        job.target,
        result.image,
        metadata,
        compression=job.compression,
        made_from=[job.origin],
        dated_as=job.source,
        overwrite=overwrite,
        white=options.get("white_level"),
    )
    extras = metadata.native.get(TIFF.name)
    bands = extras and extras.spare is not None and result.image.ndim == 2  # as a satellite or a microscope has them
    return list(filter(None, ["only the first channel is restored" if bands else None, loss]))
