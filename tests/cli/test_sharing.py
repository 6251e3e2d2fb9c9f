"""The command beside other processes: signals, a second run, and a limit on threads."""

import signal
import subprocess
import sys
from pathlib import Path

import imagecodecs
import pytest
import unblur

# Runs the command, which is signalled while its result is on the disk but not yet named.
SIGNALLED = """
import os, signal, sys, time
from unblur._cli import main
signal.signal(int(sys.argv[1]), signal.SIG_DFL)  # nohup would have it ignored
os.fsync = lambda _: (os.kill(os.getpid(), int(sys.argv[1])), time.sleep(0.2))
sys.exit(main(sys.argv[2:]))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
@pytest.mark.parametrize("photos", [["a.png"], ["a.png", "b.png"]])
def test_a_signal_leaves_no_temporary_file(run, photo, name, photos):
    number = int(getattr(signal, name))
    words = [str(number), *map(photo, photos), "-o", "out/", "--kernel", "k.npy"]
    assert subprocess.run([sys.executable, "-c", SIGNALLED, *words]).returncode == -number
    assert not list(Path("out").glob(".*"))


def test_a_result_that_another_run_made_meanwhile_is_skipped(run, photo, monkeypatch):
    def deblur(image, **_):
        for name in "ab":
            Path(f"{name}-unblurred.png").write_bytes(b"theirs")
        calls.append(image)
        return unblur.Result(image=image, kernel=unblur.kernels.disk(1), noise=0.01, verdict="restored")

    calls = []
    monkeypatch.setattr(unblur, "deblur", deblur)
    result = run(photo("a.png").name, photo("b.png").name, "--threads", "1")
    assert (result.status, result.err, len(calls)) == (0, "unblur: 2 skipped\n", 1)
    assert Path("a-unblurred.png").read_bytes() == b"theirs"


@pytest.mark.parametrize(("suffix", "codec"), [("avif", "avif"), ("jxl", "jpegxl")])
def test_codecs_obey_the_limit_on_threads(run, photo, monkeypatch, suffix, codec):
    def spy(real):
        return lambda *words, **options: (asked.append(options["numthreads"]), real(*words, **options))[1]

    asked = []
    unblur.write(f"a.{suffix}", unblur.read(photo("a.png")))
    for name in (f"{codec}_encode", f"{codec}_decode"):
        monkeypatch.setattr(imagecodecs, name, spy(getattr(imagecodecs, name)))
    assert run(f"a.{suffix}", "--kernel", "k.npy", "--threads", "1").status == 0
    assert len(asked) >= 2
    assert set(asked) == {1}


def test_a_usage_error_escapes_control_characters(run):
    result = run("-\x1b[2Jx.jpg", "a.jpg")
    assert result.status == 2
    assert "\x1b" not in result.err
    assert r"-\x1b[2Jx.jpg" in result.err
