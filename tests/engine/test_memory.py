"""Under a limit on memory, a photo that cannot fit is an error, and the process lives on."""

import os
import subprocess
import sys

import numpy as np
import pytest
import unblur
from PIL import Image
from unblur import _memory

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these limits are Linux's")

LIMITED = """
import resource, sys
import numpy as np
{before}
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + ({megabytes} << 20),) * 2)
import unblur
"""


def limited(megabytes, code, before=""):
    """Runs Python code that may take so much more than NumPy and `before` hold."""
    script = LIMITED.format(megabytes=megabytes, before=before) + code
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"}
    return subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("megabytes", "options", "before"),
    [
        (330, "gamma='srgb'", ""),
        (520, "gamma='srgb'", ""),
        (400, "priors=[unblur.priors.TotalVariation(0.01)], trace=True", ""),
        (330, "gamma='srgb', trace=True", "import unblur; unblur.deconvolve(np.eye(9), [[1]])"),
    ],
)
def test_too_large_an_image_raises_and_the_next_one_is_restored(megabytes, options, before):
    code = f"""
small = np.random.default_rng(0).integers(30, 220, (64, 64, 3), np.uint8)
try:
    unblur.deconvolve(np.tile(small, (64, 80, 1)), np.ones((1, 5)), threads=2, {options})
except MemoryError as error:
    print(error)
print(unblur.deconvolve(small, np.ones((1, 5)), threads=2, {options}).verdict)
"""
    run = limited(megabytes, code, before)
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.splitlines() == ["the image needs more memory than this process's limit allows", "restored"]


def test_a_batch_names_the_photo_that_does_not_fit_and_goes_on(tmp_path):
    small = Image.fromarray(np.random.default_rng(0).integers(30, 220, (60, 80, 3), np.uint8))
    for name, image in {"a": small, "b": small.resize((5600, 4200)), "c": small}.items():
        image.save(tmp_path / f"{name}.jpg")
    arguments = [str(tmp_path), "-o", f"{tmp_path}/out/", "--kernel", "line:5,0", "--gamma", "srgb"]
    run = limited(450 + 16 * os.cpu_count(), f"from unblur._cli import main; sys.exit(main({arguments}))")
    assert run.returncode == 1
    assert "b.jpg: not enough memory" in run.stderr
    assert sorted(file.name[0] for file in (tmp_path / "out").iterdir()) == ["a", "c"]


@pytest.mark.parametrize(
    ("line", "top", "limit", "held", "unlimited"),
    [
        ("0::/pod/box", "sys/fs/cgroup", "memory.max", "anon", "max"),
        ("4:memory:/pod/box", "sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss", 2**63 - 4096),
    ],
)
def test_the_tightest_group_counts_and_its_cache_does_not(line, top, limit, held, unlimited, tmp_path):
    files = {"proc/self/cgroup": f"1:cpu:/other\n{line}\n"}
    for group, value in {"pod": 1000, "pod/box": unlimited}.items():
        files |= {f"{top}/{group}/{limit}": f"{value}\n", f"{top}/{group}/memory.stat": f"file 600\n{held} 300\n"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert min(_memory._left_by_cgroups(tmp_path)) == 700


def test_an_image_that_a_container_cannot_hold_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(_memory, "_left_by_cgroups", lambda: iter([200 << 20]))
    with pytest.raises(MemoryError, match=r"2000×3000 pixels needs about \d+ MB.* leaves 200 MB"):
        unblur.deblur(np.zeros((2000, 3000, 3), np.uint8))
    assert unblur.deblur(np.zeros((200, 300, 3), np.uint8)).verdict == "no-reliable-blur"


@pytest.mark.parametrize(("megabytes", "threads"), [(1000, 2), (2000, 6), (3900, None)])
def test_there_are_no_more_threads_than_tiles_that_fit(monkeypatch, megabytes, threads):
    monkeypatch.setattr(_memory, "allowed", lambda: megabytes << 20)
    monkeypatch.setattr(_memory, "installed", lambda: 64 << 30)
    assert _memory.fewer_threads((4000, 6000, 3), 16) == threads
    assert _memory.fewer_threads((800, 800, 3), 16) is None
