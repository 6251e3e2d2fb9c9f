"""Which photos to work on and where each result goes, settled before any work starts."""

import errno
import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from .._files.access import Origin
from .._files.compression import Compression, check_possible
from .._files.disk import check_vacant, naming, temporary_in
from .._files.formats import GIF, PNG, TIFF, WRITABLE, Format, named_by, output_format, sniff
from .._files.photos import opened
from .finding import MARK, Found, found_photos, identity
from .outcome import Outcome


@dataclass(frozen=True)
class Job:
    source: Path
    target: Path
    compression: Compression = None
    settled: Outcome | None = None
    """Set if there is nothing to do: the photo is skipped, or cannot be done."""
    descriptor: int | None = None
    """Set if `source` is only a copy of this open file."""

    @property
    def origin(self) -> Origin:
        """What says who may see the photo."""
        return self.source if self.descriptor is None else self.descriptor


def plan(
    inputs: Sequence[Path],
    output: str | None,
    *,
    overwrite: bool,
    recursive: bool = False,
    suffix: str | None = None,
    compression: Compression = None,
    helpers: Iterable[Path] = (),
) -> list[Job]:
    """A job for each photo. What is wrong with one settles its job. What is wrong with the whole request raises."""
    jobs, protected, earlier = wanted_jobs(inputs, output, recursive, suffix, compression, helpers)
    if output is not None and _names_a_file(output):
        check_output(Path(output), protected, overwrite=overwrite)
        return jobs
    if output is not None:
        _check_folder(Path(output))
    if not overwrite:  # then they only mark their photos as done
        protected -= earlier
    claimed: dict[object, Path] = {}
    return [job if job.settled else vetted(job, protected, claimed, overwrite=overwrite) for job in jobs]


def wanted_jobs(
    inputs: Sequence[Path],
    output: str | None,
    recursive: bool,
    suffix: str | None,
    compression: Compression,
    helpers: Iterable[Path],
) -> tuple[list[Job], set[object], set[object]]:
    """Each photo with its output; the files that the run reads; and those of them that are earlier results.

    `suffix` chooses the format of every result. `helpers` are other files that the run reads, which are no photos.
    """
    helping = {identity(path) for path in helpers}
    found = found_photos(inputs, recursive=recursive, passed_over=helping)
    protected = helping | set(found)
    if suffix:
        with naming(Path(f"*{suffix}")):
            check_possible(compression, output_format(Path(MARK + suffix)))

    if output is not None and _names_a_file(output):
        if len(found) > 1:
            raise ValueError(f"{output} names one file, but there are {len(found)} photos; give a folder")
        with naming(Path(output)):
            check_possible(compression, kind := output_format(Path(output)))
        if suffix and suffix not in kind.suffixes:
            raise ValueError(f"{output} names a {kind.name} file, but --format asks for {suffix}; give one of them")
        return [Job(photo.path, Path(output), compression) for photo in found.values()], protected, set()

    folder = None if output is None else Path(output)
    jobs = _told_apart([_job(photo, folder, suffix, compression) for photo in found.values()])
    # A shell's *.jpg brings along the results of an earlier run. They are outputs, not photos to restore again.
    earlier = {identity(job.source.with_name(job.target.name)) for job in jobs if _is_plain(job.source, job.target)}
    return [job for job in jobs if identity(job.source) not in earlier], protected, earlier


def _job(photo: Found, folder: Path | None, suffix: str | None, compression: Compression) -> Job:
    target = (folder / photo.subfolder if folder else photo.path.parent) / _output_name(photo.path, suffix)
    return Job(photo.path, target, compression, Outcome.failure(photo.path, photo.error) if photo.error else None)


def _told_apart(jobs: list[Job]) -> list[Job]:
    """Where a.jpg and a.dng would get one result, the one that changes its format gets its extension into the name."""
    names = [(job.source.parent, job.target.name.lower()) for job in jobs]
    counts, result = Counter(names), []
    for job, name in zip(jobs, names, strict=True):
        if counts[name] > 1 and job.source.suffix.lower() not in ("", job.target.suffix.lower()):
            longer = f"{job.source.stem}-{job.source.suffix[1:]}{MARK}{job.target.suffix}"
            job = replace(job, target=job.target.with_name(longer))
        result.append(job)
    return result


def check_output(path: Path, protected: set[object], *, overwrite: bool) -> None:
    """Raise unless `path` can be written, as far as can be known beforehand."""
    if identity(path) in protected:
        raise ValueError(f"{path} is an input or another output of this run, and is never overwritten")
    check_vacant(path, overwrite=overwrite)
    _check_folder(path.parent)


def _check_folder(folder: Path) -> None:
    """Try the folder, or the one in which it will be made. Permissions alone miss read-only disks."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, "not a folder", str(existing))
    try:  # not with tempfile, which on Windows takes a refusal for a name that is in use, and tries two billion more
        trial = temporary_in(existing)
        trial.touch(exist_ok=False)
        trial.unlink()
    except OSError as error:
        raise OSError(error.errno, f"cannot write in this folder ({error.strerror})", str(existing)) from None


def _names_a_file(output: str) -> bool:
    path = Path(output)
    if output.endswith(("/", os.sep)) or path.is_dir():
        return False
    # "2024.06" and "v1.2" are folders, but "out.gif" is a file whose format must be refused.
    return named_by(path) is not None or path.suffix[1:].isalpha()


def _content(path: Path) -> Format | None:
    if not os.path.isfile(path):
        return None
    try:
        with path.open("rb") as stream:
            kind = sniff(stream)
        if kind is TIFF and named_by(path) is not TIFF:  # it may be RAW
            with opened(path, refusal=None) as source:
                return source.format
    except (OSError, ValueError, ImportError):
        return None  # reading it will say why
    return kind


def _output_name(source: Path, suffix: str | None) -> str:
    """Unless `suffix` says otherwise, the result keeps the photo's format. GIF becomes PNG, and RAW becomes TIFF."""
    kind = _content(source) or named_by(source)
    if kind is None or kind not in WRITABLE:
        kind = PNG if kind is GIF else TIFF
    stem = source.stem if named_by(source) else source.name
    return stem + MARK + (suffix or (source.suffix if named_by(source) is kind else kind.suffixes[0]))


def _is_plain(source: Path, target: Path) -> bool:
    """False if the name of the result is only a link back to the photo."""
    return identity(source.with_name(target.name)) != identity(source)


def vetted(job: Job, protected: set[object], claimed: dict[object, Path], *, overwrite: bool) -> Job:
    try:
        job.source.stat()
        owner = claimed.setdefault(identity(job.target), job.source)
        if owner != job.source:
            raise ValueError(f"{job.target} is already the output for {owner}; rename one, or give it another output")
        check_output(job.target, protected, overwrite=overwrite)
    except FileExistsError:
        return replace(job, settled=Outcome.skipped(job.source, job.target))
    except (OSError, ValueError) as error:
        return replace(job, settled=Outcome.failure(job.source, error))
    return job
