"""How much memory and how many cores this process may take, and how much a photo needs."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

# What the default takes at its peak, in bytes: for a whole tile, and for each pixel of the photo.
_TILE, _PER_COLOUR_PIXEL, _PER_GREY_PIXEL = 150 << 20, 42, 24
# A decoder and the conversions after it hold up to this many copies of the pixels.
_DECODED_COPIES = 5
# In each version of cgroups: the file of a group's limit, and the name of what it holds that is no cache.
_MEMORY_FILES = {2: ("memory.max", "anon"), 1: ("memory.limit_in_bytes", "total_rss")}
# The files that hold a group's time on processors, and the period for which it gets that.
_QUOTA_FILES = {2: ("cpu.max",), 1: ("cpu.cfs_quota_us", "cpu.cfs_period_us")}


def needed(shape: tuple[int, ...], threads: int = 2) -> int:
    """In bytes, for an image of this shape. Each thread restores a tile of its own."""
    planes = shape[0] * shape[1] * (_PER_COLOUR_PIXEL if shape[2:] >= (3,) else _PER_GREY_PIXEL)
    return planes + min(threads * _TILE, 4 * planes)


def cores() -> int:
    """No more than a container's share, which the system does not show as fewer processors."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min((visible, *_cores_by_cgroups()))


def installed() -> int:
    return psutil.virtual_memory().total


def allowed() -> int:
    """What a container and `ulimit` leave."""
    return min((sys.maxsize, *_left_by_cgroups(), *_left_by_ulimit()))


def fewer_threads(shape: tuple[int, ...], wanted: int) -> int | None:
    """As many as have room for their tiles, but at least two. None if all have."""
    room = min(allowed(), installed() // 2)
    return None if wanted <= 2 or needed(shape, wanted) <= room else max((room - needed(shape, 0)) // _TILE, 2)


def check_fits(shape: tuple[int, ...], unread: int = 0) -> None:
    """`unread` is the size of a sample, for an image that is still to be decoded."""
    check_left(shape, needed(shape) + unread * math.prod(shape))


def check_decodable(shape: tuple[int, ...], sample_bytes: int) -> None:
    check_left(shape, _DECODED_COPIES * sample_bytes * math.prod(shape))


def check_left(shape: tuple[int, ...], need: int) -> None:
    """A container kills a process that passes its limit, so that must be foreseen. The engine minds `ulimit`."""
    left = min(_left_by_cgroups(), default=sys.maxsize)
    if need > left:
        raise MemoryError(
            f"an image of {shape[0]}×{shape[1]} pixels needs about {need >> 20} MB of memory, "
            f"and the container's limit leaves {max(left, 0) >> 20} MB"
        )


def _entry(file: Path, name: str) -> int:
    """The number after a line's first word, or zero."""
    lines = map(str.split, file.read_text().splitlines())
    return next((int(words[1]) for words in lines if words[:1] == [name]), 0)


def _cgroups(controller: str, root: Path) -> Iterator[tuple[int, Path]]:
    """The version and folder of the process's group and of each above it. A container may show its own as the top."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                top = root / "sys/fs/cgroup" / (controllers and controller)
                for group in (Path(own.lstrip("/")), *Path(own.lstrip("/")).parents):
                    yield 1 if controllers else 2, top / group


def _left_by_cgroups(root: Path = Path("/")) -> Iterator[int]:
    for version, folder in _cgroups("memory", root):
        limit, held = _MEMORY_FILES[version]
        with suppress(OSError, ValueError):  # no such group, or its limit is "max"
            yield int((folder / limit).read_text()) - _entry(folder / "memory.stat", held)


def _cores_by_cgroups(root: Path = Path("/")) -> Iterator[int]:
    for version, folder in _cgroups("cpu", root):
        with suppress(OSError, ValueError):
            quota, period = (
                int(word) for name in _QUOTA_FILES[version] for word in (folder / name).read_text().split()
            )
            if quota > 0:
                yield max(quota // period, 1)


def _left_by_ulimit() -> list[int]:
    if sys.platform != "linux":
        return []
    process = psutil.Process()
    held = process.memory_info()
    limits = ((process.rlimit(psutil.RLIMIT_AS)[0], held.vms), (process.rlimit(psutil.RLIMIT_DATA)[0], held.data))
    return [limit - size for limit, size in limits if limit != psutil.RLIM_INFINITY]
