"""Who may read a new file: nobody who cannot read the files that it is made from, or the one that it replaces."""

import os
import stat
import struct
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

Origin = Path | int
"""A file, or the descriptor of an open one."""

READ, SEARCH = 4, 1
# Linux's access control list, and the tags of its entries for the owner and for others.
ACL, ACL_OWNER, ACL_OTHERS = "system.posix_acl_access", 0x01, 0x20


class Limit(NamedTuple):
    """A file or a folder that keeps somebody out."""

    owner: int
    group: int
    mode: int
    """What it leaves to that group and to others."""


def created(temporary: Path, path: Path, made_from: Iterable[Origin]) -> BinaryIO:
    """A new file that is to become `path`. At no moment is it more open than it ends."""
    if sys.platform == "win32":  # there, a file takes its folder's permissions
        return temporary.open("x+b")
    old = path.stat() if path.exists() else None
    limits = [*_limit(path, READ)] if old else []
    for origin in made_from:
        limits += [*_limit(origin, READ), *(_folder_limits(origin, path) if isinstance(origin, Path) else ())]
    if not (old or limits):
        return temporary.open("x+b")
    mode = stat.S_IMODE(old.st_mode) if old else _usual_mode(temporary)
    stream = open(temporary, "x+b", opener=lambda name, flags: os.open(name, flags, 0o600))  # noqa: SIM115
    with suppress(OSError):  # as far as the user and the file system may
        os.fchown(stream.fileno(), -1, old.st_gid if old else limits[0].group)
    with suppress(OSError):
        if old and all(limit.owner == old.st_uid for limit in limits):
            os.fchown(stream.fileno(), old.st_uid, -1)
    with suppress(OSError):
        for limit in limits:
            mode &= 0o700 | (limit.mode if limit.group == os.fstat(stream.fileno()).st_gid else 0)
        if sys.platform == "linux" and limits and _acl(temporary):  # the folder's default one may name anybody
            os.removexattr(stream.fileno(), ACL)
        os.fchmod(stream.fileno(), mode)
    return stream


def _usual_mode(vacant: Path) -> int:
    """That of a new file there. The umask cannot be asked for without changing it for all threads."""
    vacant.touch(exist_ok=False)
    try:
        return stat.S_IMODE(vacant.stat().st_mode)
    finally:
        vacant.unlink()


def _limit(origin: Origin, right: int) -> Iterator[Limit]:
    """One, unless everybody has the right."""
    try:
        status = os.stat(origin)
    except OSError:  # it is gone, and may have been private
        yield Limit(-1, -1, 0)
        return
    if not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):  # a pipe tells nothing of its source
        return
    denies = any(tag not in (ACL_OWNER, ACL_OTHERS) and not rights & right for tag, rights in _acl(origin))
    group, others = (not denies and bool(status.st_mode >> shift & right) for shift in (3, 0))
    if not (group and others):
        held = status.st_mode if right == READ else 0o777
        yield Limit(status.st_uid, status.st_gid, held & (0o070 * group | 0o007 * others))


def _folder_limits(origin: Path, path: Path) -> list[Limit]:
    """Those that the new file is taken out of, unless it goes into a private folder of its own."""
    left, entered = set(Path(os.path.realpath(origin)).parents), set(Path(os.path.realpath(path.parent), "_").parents)
    if any(not limit.mode for folder in entered - left for limit in _limit(folder, SEARCH)):
        return []
    return [limit for folder in sorted(left - entered) for limit in _limit(folder, SEARCH)]


def _acl(origin: Origin) -> list[tuple[int, int]]:
    """The tag and the rights of each entry."""
    if sys.platform == "linux":
        with suppress(OSError):
            return list(struct.iter_unpack("<HH4x", os.getxattr(origin, ACL)[4:]))
    return []
