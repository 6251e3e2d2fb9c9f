"""The photos that the inputs stand for."""

import glob
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from .._files.disk import Unusable
from .._files.formats import UNSUPPORTED_SUFFIXES, named_by, sniff

MARK = "-unblurred"
# Folders in which network drives, systems and archives keep deleted files, snapshots and thumbnails, in lower case.
# Hidden ones start with a dot.
HOUSEKEEPING = (
    *("#recycle", "@recycle", "@recycle.bin", "#synorecycle", "@sharebin", "trashbox", "network trash folder"),
    *("#snapshot", "@recently-snapshot", "@sharesnap", "~snapshot", "@eadir", "@__thumb", "@transcode"),
    *("$recycle.bin", "recycler", "system volume information", "__macosx", "lost+found"),
)


@dataclass(frozen=True)
class Found:
    path: Path
    subfolder: Path = Path()
    """Where it is in the folder that was given."""
    error: OSError | None = None
    """Set for a subfolder that cannot be listed."""


def identity(path: Path) -> object:
    """Equal for two names of one file, through links or a file system that ignores case."""
    try:
        status = path.stat()
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))


def expanded(path: Path) -> list[Path]:
    """What a name with * or ? matches, since the shells of Windows leave that to the program."""
    if os.path.lexists(path) or not {"*", "?"} & set(str(path)):
        return [path]
    return [Path(name) for name in sorted(glob.glob(str(path).replace("[", "[[]")))] or [path]


def found_photos(inputs: Sequence[Path], *, recursive: bool, passed_over: Iterable[object] = ()) -> dict[object, Found]:
    """Each photo once, by its identity. There is at least one."""
    found: dict[object, Found] = {}
    for path in (match for pattern in inputs for match in expanded(pattern)):
        for photo in photos_in(path, set(passed_over), recursive=recursive) if os.path.isdir(path) else [Found(path)]:
            found.setdefault(identity(photo.path), photo)
    if not found:
        hint = "" if recursive else " (subfolders are searched only with --recursive)"
        raise ValueError(f"no photos in {', '.join(map(str, inputs))}{hint}")
    return found


def photos_in(folder: Path, passed_over: set[object], *, recursive: bool, subfolder: Path = Path()) -> Iterator[Found]:
    """Pictures, readable or not. Hidden files, results and whatever is in `passed_over` are left out.

    Each folder that is entered joins `passed_over`, so that links cannot lead in a circle.
    """
    passed_over.add(identity(folder))
    paths = [path for path in sorted(folder.iterdir()) if not path.name.startswith(".")]
    folders = {path for path in paths if os.path.isdir(path)}
    for path in paths:
        if not (path in folders or path.stem.endswith(MARK) or identity(path) in passed_over) and _is_picture(path):
            yield Found(path, subfolder)
    for path in sorted(folders, key=lambda path: (path.is_symlink(), path)) if recursive else ():
        if path.name.lower() not in HOUSEKEEPING and identity(path) not in passed_over:
            try:
                yield from photos_in(path, passed_over, recursive=True, subfolder=subfolder / path.name)
            except OSError as error:
                yield Found(path, subfolder, error)


def _is_picture(path: Path) -> bool:
    """By its name or its content. One that cannot be read deserves an error."""
    if named_by(path) or path.suffix.lower() in UNSUPPORTED_SUFFIXES:
        return True
    if not os.path.isfile(path):
        return False
    try:
        with path.open("rb") as stream:
            return sniff(stream) is not None
    except Unusable:
        return True
    except OSError:
        return False
