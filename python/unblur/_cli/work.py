"""One photo, from its file to the file of its result."""

import dataclasses
import shutil
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import unblur

from .._assessment import Candidate
from .._files.arguments import still_undefined
from .._files.compression import check_possible
from .._files.disk import check_vacant, naming, reading, writing
from .._files.formats import FITS, TIFF, output_format, sniff
from .._files.metadata import Metadata, Source
from .._files.photos import check_holds_stack, codec, not_kept, opened, write_with
from .._files.pixels import Pixels, check_fits
from .._files.sidecars import all_beside, name_of
from .._files.stacks import StackRestoration
from .._input import is_noisy
from .._kernel import Kernel, kernel_extent
from .._result import Result
from .batch import Room, attempted
from .gain_map import restored_gain_map
from .outcome import Outcome
from .photo import Photo, Reserve, in_pixels
from .plan import Job

Observer = Callable[[Pixels, Result, Metadata], None]
Remarks = list[str | None]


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

    def work(reserve: Reserve) -> Outcome:
        check_vacant(job.target, overwrite=overwrite)
        if kernel is not None and (source := _stack_in(job)):
            reserve(source.shape)
            result, remarks = _restore_stack(job, source, kernel, options, overwrite)
            if observer:
                observer(*_first_planes(job, result), source.metadata)
        else:
            photo = Photo.read(job.source, reserve)
            result, remarks = _restore_photo(job, photo, kernel, photo.options(options), overwrite)
            if observer:
                observer(photo.image, result, photo.metadata)
        size, message = kernel_extent(result.kernel), "; ".join(filter(None, remarks)) or None
        return Outcome(str(job.source), "done", str(job.target), result.verdict, size, result.noise, message=message)

    def failed(error: BaseException) -> Outcome:
        if isinstance(error, FileExistsError) and error.filename == str(job.target):  # another run was quicker
            return Outcome.skipped(job.source, job.target)
        return Outcome.failure(job.source, error)

    return job.settled or attempted(work, failed, options.get("threads"), room)


def _restore_stack(
    job: Job, source: Source, kernel: Kernel | Candidate, options: Mapping[str, Any], overwrite: bool
) -> tuple[Result, Remarks]:
    """The result has no image."""
    restoration = StackRestoration(job.source, source, kernel, in_pixels(options, source.shape))
    check_holds_stack(job.target, source)
    job.target.parent.mkdir(parents=True, exist_ok=True)
    stack = restoration.stack
    with writing(job.target, overwrite=overwrite, made_from=[job.origin], dated_as=job.source) as stream:
        stack.write(stream, restoration.planes(), stack.dtype)
    return restoration.result(np.empty(0)), [*source.remarks, not_kept(source.format, stack.lost)]


def _restore_photo(
    job: Job, photo: Photo, kernel: Kernel | Candidate | None, options: Mapping[str, Any], overwrite: bool
) -> tuple[Result, Remarks]:
    image, metadata, remarks = photo.image, photo.metadata, list(photo.remarks)
    with naming(job.target):
        target_kind = output_format(job.target)
        check_fits(image, target_kind, options.get("white_level"))
        check_possible(job.compression, target_kind)
    codec(target_kind)  # a missing extra is better found before the work than after

    result = unblur.deblur(image, **options) if kernel is None else unblur.deconvolve(image, kernel, **options)
    if target_kind in (FITS, TIFF):
        result = still_undefined(photo.format, image, result)
    if (bands := _bands(metadata, image)) is not None and result.verdict == "restored":
        if kernel is None or target_kind is not TIFF or not all(map(is_noisy, np.moveaxis(bands, 2, 0))):
            remarks.append("only the first channel is restored")
        else:
            quiet = {name: value for name, value in options.items() if name != "progress"}
            restored = unblur.deconvolve(bands, kernel, alpha=False, **quiet)
            metadata.native[TIFF.name].spare = restored.image

    job.target.parent.mkdir(parents=True, exist_ok=True)
    if result.verdict != "restored" and target_kind is photo.format:  # encoding it again could only lose something
        target = writing(job.target, overwrite=overwrite, made_from=[job.origin], dated_as=job.source)
        with job.source.open("rb") as original, target as copy:
            shutil.copyfileobj(original, copy)
        # A copy does not take in its photo's sidecars.
        return result, [*remarks, not_kept(target_kind, [name_of(file) for file in all_beside(job.source)])]
    return result, [*remarks, _write(job, result, metadata, options, overwrite)]


def _stack_in(job: Job) -> Source | None:
    with reading(job.source) as stream:
        if sniff(stream) not in (TIFF, FITS):
            return None
    with opened(job.source, refusal=None) as source:
        return source if source.stack else None


def _first_planes(job: Job, result: Result) -> tuple[Pixels, Result]:
    """Of a stack, before and after, as a report shows them."""
    planes = []
    for path in (job.source, job.target):
        with opened(path, refusal=None) as source:
            assert source.stack
            plane = next(source.stack.planes())
        planes.append(plane[..., 0] if plane.shape[2:] > (4,) else plane)
    return planes[0], dataclasses.replace(result, image=planes[1])


def _write(job: Job, result: Result, metadata: Metadata, options: Mapping[str, Any], overwrite: bool) -> str | None:
    """Returns the warning about what is not kept."""
    if metadata.gain_map and result.verdict == "restored" and not result.is_local:
        gain_map = restored_gain_map(
            metadata.gain_map, result.field or result.kernel, result.image.shape, options.get("threads")
        )
        metadata = dataclasses.replace(metadata, gain_map=gain_map)
    image = result.image
    if metadata.integers and output_format(job.target).name in metadata.native:
        image = metadata.integers.rounded(image)
    return write_with(
        job.target,
        image,
        metadata,
        compression=job.compression,
        made_from=[job.origin],
        dated_as=job.source,
        overwrite=overwrite,
        white=options.get("white_level"),
    )


def _bands(metadata: Metadata, image: Pixels) -> Pixels | None:
    """The further channels of a grey TIFF, as a satellite or a microscope has them."""
    extras = metadata.native.get(TIFF.name)
    return extras.spare if extras and image.ndim == 2 else None
