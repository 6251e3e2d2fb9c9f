"""Which photos to work on and where each result goes, settled before any work starts."""

import errno
import os
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from .._files.disk import check_vacant, naming
from .._files.formats import TIFF, WRITABLE, Format, named_by, output_format, sniff
from .._files.photos import opened
from .outcome import Outcome

MARK = "-unblurred"


@dataclass(frozen=True)
class Job:
    source: Path
    target: Path
    settled: Outcome | None = None
    """Set if there is nothing to do: the photo is skipped, or cannot be done."""


def identity(path: Path) -> object:
    """Equal for two names of one file, through links or a file system that ignores case."""
    try:
        status = path.stat()
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))


def plan(inputs: Sequence[Path], output: str | None, *, overwrite: bool, helpers: Iterable[Path] = ()) -> list[Job]:
    """A job for each photo. `helpers` are other files that the run reads, which are neither photos nor replaceable.

    What is wrong with one photo settles its job. What is wrong with the whole request raises.
    """
    helping = {identity(path) for path in helpers}
    found: dict[object, Path] = {}
    for path in inputs:
        for photo in _photos_in(path, helping) if path.is_dir() else [path]:
            found.setdefault(identity(photo), photo)
    if not found:
        raise ValueError(f"no photos in {', '.join(map(str, inputs))} (subfolders are not searched)")
    protected = helping | set(found)

    if output is not None and _names_a_file(output):
        if len(found) > 1:
            raise ValueError(f"{output} names one file, but there are {len(found)} photos; give a folder")
        with naming(Path(output)):
            output_format(Path(output))
        check_output(Path(output), protected, overwrite=overwrite)
        return [Job(source, Path(output)) for source in found.values()]

    folder = None if output is None else Path(output)
    if folder is not None:
        _check_folder(folder)
    jobs = [Job(source, (folder or source.parent) / _output_name(source)) for source in found.values()]
    # A shell's *.jpg brings along the results of an earlier run. They are outputs, not photos to restore again.
    earlier = {identity(job.source.with_name(job.target.name)) for job in jobs if _is_plain(job.source, job.target)}
    jobs = [job for job in jobs if identity(job.source) not in earlier]
    if not overwrite:  # then they only mark their photos as done
        protected -= earlier
    claimed: dict[object, Path] = {}
    return [_vetted(job, protected, claimed, overwrite=overwrite) for job in jobs]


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
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise OSError(error.errno, f"cannot write in this folder ({error.strerror})", str(existing)) from None


def _names_a_file(output: str) -> bool:
    path = Path(output)
    if output.endswith(("/", os.sep)) or path.is_dir():
        return False
    # "2024.06" and "v1.2" are folders, but "out.gif" is a file whose format must be refused.
    return named_by(path) is not None or path.suffix[1:].isalpha()


def _photos_in(folder: Path, helping: set[object]) -> list[Path]:
    """Files that are photos, or are named as such and so deserve an error. Hidden files and results are left out."""
    return [
        path
        for path in sorted(folder.iterdir())
        if not (path.name.startswith(".") or path.stem.endswith(MARK) or identity(path) in helping)
        and path.is_file()
        and (named_by(path) or _content(path))
    ]


def _content(path: Path) -> Format | None:
    if not path.is_file():
        return None
    try:
        with path.open("rb") as stream:
            kind = sniff(stream)
        if kind is TIFF and named_by(path) is not TIFF:  # it may be RAW
            with opened(path) as source:
                return source.format
    except (OSError, ValueError, ImportError):
        return None  # reading it will say why
    return kind


def _output_name(source: Path) -> str:
    """The result keeps the photo's format, so that it can hold the same. RAW becomes TIFF."""
    kind = _content(source) or named_by(source)
    if kind is None or kind not in WRITABLE:
        kind = TIFF
    stem = source.stem if named_by(source) else source.name
    return stem + MARK + (source.suffix if named_by(source) is kind else kind.suffixes[0])


def _is_plain(source: Path, target: Path) -> bool:
    """False if the name of the result is only a link back to the photo."""
    return identity(source.with_name(target.name)) != identity(source)


def _vetted(job: Job, protected: set[object], claimed: dict[object, Path], *, overwrite: bool) -> Job:
    try:
        job.source.stat()
        owner = claimed.setdefault(identity(job.target), job.source)
        if owner != job.source:
            raise ValueError(f"{job.target} is already the output for {owner}; rename one, or give it another output")
        check_output(job.target, protected, overwrite=overwrite)
    except FileExistsError:
        return replace(job, settled=Outcome(str(job.source), "skipped", str(job.target), message="its output exists"))
    except (OSError, ValueError) as error:
        return replace(job, settled=Outcome.failure(job.source, error))
    return job
