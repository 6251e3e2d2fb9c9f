"""Opening files so that an error names the file, and a failure leaves nothing half written."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .access import Origin, created

PathLike = str | os.PathLike[str]


class Unusable(ValueError):
    """Why a file cannot be read or written, worded to follow its name. `naming` turns it into a plain ValueError."""


def as_path(value: PathLike, name: str = "path") -> Path:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a file name, not {type(value).__name__}")
    return Path(value)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name in front of a refusal."""
    try:
        yield
    except Unusable as error:
        raise ValueError(f"{path}: {error}") from None


@contextmanager
def reading(path: Path) -> Iterator[BinaryIO]:
    """Open a file that is not empty. Whatever a decoder raises on its content becomes a ValueError that names it."""
    with naming(path):
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise Unusable("not a regular file")  # opening a pipe would wait for ever
        with path.open("rb") as stream, decoding(stream, path):
            yield stream


@contextmanager
def decoding(stream: BinaryIO, path: Path) -> Iterator[None]:
    if not stream.read(1):
        raise Unusable("the file is empty")
    stream.seek(0)
    try:
        yield
    except (Unusable, MemoryError):
        raise
    except ImportError as error:
        raise ImportError(f"{path}: {error}", name=error.name) from None
    except Exception as error:  # decoders raise anything from SyntaxError to IndexError
        raise ValueError(f"{path}: the file is damaged or truncated ({str(error).strip()})") from error


def check_vacant(path: Path, *, overwrite: bool) -> None:
    """Raise unless `path` is free, or is an ordinary file that may be replaced."""
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "is a folder, not a file", str(path))
    if path.exists() and not path.is_file():
        raise ValueError(f"{path}: not a regular file")
    if os.path.lexists(path) and not overwrite:
        raise FileExistsError(errno.EEXIST, "the file exists; pass overwrite=True to replace it", str(path))


@contextmanager
def writing(
    path: Path, *, overwrite: bool, made_from: Iterable[Origin] = (), dated_as: Path | None = None
) -> Iterator[BinaryIO]:
    """A temporary file that takes the name `path` once it is whole and on the disk, and is removed otherwise.

    It has the owner and permissions of the file that it replaces, less any that would show `made_from` to more
    people, and the modification date of `dated_as`.
    """
    check_vacant(path, overwrite=overwrite)
    temporary = temporary_in(path.parent)
    try:
        with naming(path), created(temporary, path, made_from) as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if dated_as:
            with suppress(OSError):  # some network drives refuse, which must not cost the photo
                dates = dated_as.stat()
                os.utime(temporary, ns=(dates.st_atime_ns, dates.st_mtime_ns))
        _publish(temporary, path, overwrite=overwrite)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        if temporary.exists():
            temporary.unlink()


def temporary_in(folder: Path) -> Path:
    return folder / f".unblur-{os.urandom(8).hex()}.tmp"


def _publish(temporary: Path, path: Path, *, overwrite: bool) -> None:
    if not overwrite:
        try:
            os.link(temporary, path)  # unlike a rename, this fails if the name was taken in the meantime
            return
        except OSError:  # it was, or this is a file system without links, such as a memory card's
            check_vacant(path, overwrite=False)
    os.replace(temporary, path)
