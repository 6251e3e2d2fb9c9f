"""Where the command is started: without its standard streams, or in a container."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import unblur
from unblur import _memory
from unblur._cli import batch
from unblur._files.metadata import Source

needs_shell = pytest.mark.skipif(sys.platform == "win32", reason="its shell cannot close a stream")


def shell(words):
    command = f"{shlex.quote(sys.executable)} -m unblur --kernel k.npy --quality fast {words}"
    return subprocess.run(command, shell=True, capture_output=True)


@needs_shell
@pytest.mark.parametrize(
    ("streams", "status"), [(">&-", 0), ("<&- >&- 2>&-", 0), ("1<k.npy 2<k.npy", 0), ("--json >/dev/full", 1)]
)
def test_no_stream_costs_a_photo(run, photo, streams, status):
    if status and not os.path.exists("/dev/full"):
        pytest.skip("needs a device that is always full")
    for name in "ab":
        photo(f"in/{name}.png")
    done = shell(f"in --threads 1 -o out {streams}")
    assert (done.returncode, b"standard output" in done.stderr) == (status, bool(status))
    assert [unblur.read(path).shape for path in Path("out").iterdir()] == [(32, 40, 3)] * 2


@needs_shell
def test_pipes_with_closed_streams(run, photo):
    photo("a.png")
    assert shell("a.png -o - 2>&-").stdout.endswith(b"IEND\xaeB`\x82")
    for words, cause in (("- -o b.png <&-", b"standard input is closed"), ("a.png -o - >&-", b"output is closed")):
        done = shell(words)
        assert (done.returncode, cause in done.stderr) == (2, True)


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp", "avif", "jxl", "bmp", "ppm"])
def test_a_photo_that_cannot_fit_is_not_decoded(run, monkeypatch, suffix):
    def init(self, kind, metadata, decode, *more, real=Source.__init__, **named):
        real(self, kind, metadata, lambda: pytest.fail("it was decoded"), *more, **named)

    unblur.write(name := f"a.{suffix}", np.zeros((200, 300, 3), np.uint8))
    monkeypatch.setattr(Source, "__init__", init)
    monkeypatch.setattr(_memory, "_left_by_cgroups", lambda: iter([_memory.needed((200, 300, 3))]))
    for words in ((), ("--check",)):
        assert f"{name}: not enough memory (an image of 200×300 pixels needs" in run(name, *words).err
    monkeypatch.setattr(_memory, "_left_by_cgroups", lambda: iter([200 * 300 * 3]))
    with pytest.raises(MemoryError):
        unblur.read(name)


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "jxl", "bmp", "pgm"])
def test_a_grey_photo_is_not_charged_for_colour(run, finding, monkeypatch, suffix):
    finding(np.eye(3))
    unblur.write(f"a.{suffix}", np.zeros((200, 300), np.uint8))
    monkeypatch.setattr(_memory, "_left_by_cgroups", lambda: iter([_memory.needed((200, 300, 3))]))
    assert run(f"a.{suffix}").status == 0


@pytest.mark.parametrize(
    ("line", "files", "cores"),
    [
        ("0::/pod/box", {"pod/cpu.max": "250000 100000", "pod/box/cpu.max": "max 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("3:cpu,cpuacct:/box", {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_batch_is_sized_by_the_containers_processors(tmp_path, monkeypatch, line, files, cores):
    for name, text in (
        {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": line}
    ).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(_memory, "_cores_by_cgroups", lambda real=_memory._cores_by_cgroups: real(tmp_path))
    monkeypatch.setattr(_memory, "allowed", lambda: 1 << 40)
    assert (_memory.cores(), batch.photos_at_once()) == (cores, {1: 1, 2: 2, 4: 3, 64: 18}[cores])
