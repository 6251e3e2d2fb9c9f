"""The page's Save follows the command's rules."""

import os
import shlex
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
import unblur
from unblur._cli import main
from unblur._view.shell import command_line, for_windows

QUICK = ("--kernel", "line:15,0", "--quality", "fast", "--gamma", "srgb")
TRY = {"blur": 0, "strength": 1}
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="it has no such signal")


def saving(server, folder, body=TRY):
    """Starts a save, which stays half done while the returned file exists."""
    server.finished("open")
    (folder / "hold").touch()
    assert server.ask("/0/save", body)[0] == 204
    return folder / "hold"


@pytest.mark.skipif(sys.platform == "win32", reason="its quoting is another")
def test_what_is_saved_is_what_the_command_gives(tmp_path, serve, scene, monkeypatch):
    server = serve("a.jpg", "--quality", "fast", "--no-saturation")
    attempt = {"blur": server.finished("open")["suggested"], "strength": 1.5}
    command, saved = server.finished("save", attempt)["saved"]["command"], (tmp_path / "a-unblurred.jpg").read_bytes()
    assert b"a caption" in saved
    assert server.ask("/0/save", attempt)[0] == 409
    (tmp_path / "a-unblurred.jpg").unlink()
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(command)[1:]) == 0
    assert (tmp_path / "a-unblurred.jpg").read_bytes() == saved


def test_a_private_photo_gives_a_private_result_and_kernel(tmp_path, serve):
    (tmp_path / "a.jpg").chmod(0o600)
    server = serve("a.jpg", *QUICK)
    server.finished("open")
    server.finished("save", TRY)
    assert [path.stat().st_mode for path in tmp_path.glob("a*")] == [(tmp_path / "a.jpg").stat().st_mode] * 3


def test_it_never_saves_over_its_input(tmp_path, serve, scene):
    server = serve("a.jpg", "-o", "a.jpg", "--force", "--kernel", "disk:2")
    server.finished("open")
    status, body = server.ask("/0/save", {"blur": 0, "strength": 1, "replace": True})
    assert (status, b"never overwritten" in body) == (400, True)
    assert (tmp_path / "a.jpg").read_bytes() == scene[1]


@pytest.mark.parametrize(
    ("name", "was_there"), [("a-unblurred.jpg", False), ("a-unblurred.jpg.npz", False), ("a-unblurred.jpg", True)]
)
def test_a_file_that_is_written_meanwhile_is_kept(tmp_path, serve, name, was_there):
    if was_there:
        (tmp_path / name).write_bytes(b"what the user agreed to replace")
    server = serve("a.jpg", *QUICK)
    hold = saving(server, tmp_path, TRY | {"replace": True})
    (tmp_path / name).write_bytes(b"another program's")
    hold.unlink()
    assert name in server.settled()["message"]
    assert (tmp_path / name).read_bytes() == b"another program's"


def test_save_all_gives_what_the_command_gives_but_for_a_try(tmp_path, serve, scene, monkeypatch):
    for name in ("b.jpg", "c.jpg"):
        (tmp_path / name).write_bytes(scene[1])
    server = serve(".", "-o", "page/", *QUICK)
    for photo in (0, 1):
        server.finished("open", photo=photo)
    server.finished("save_all", {"photos": [{"photo": 0, "blur": 0, "strength": 4}, {"photo": 1}, {"photo": 2}]})
    monkeypatch.chdir(tmp_path)
    assert main(["a.jpg", "-o", "command.jpg", *QUICK]) == 0
    same = [path.read_bytes() == (tmp_path / "command.jpg").read_bytes() for path in sorted(tmp_path.glob("page/*"))]
    assert same == [False, True, True]


def test_save_all_does_not_undo_a_later_save(tmp_path, serve, scene):
    (tmp_path / "b.jpg").write_bytes(scene[1])
    server = serve(".", "--force", *QUICK)
    server.finished("open", photo=1)
    (tmp_path / "hold").touch()
    server.ask("/0/save_all", {"photos": [{"photo": 0}, {"photo": 1}]})
    server.ask("/1/save", TRY | {"strength": 4})
    (tmp_path / "hold").unlink()
    assert "--strength 4" in server.settled(1)["saved"]["command"]
    assert (tmp_path / "a-unblurred.jpg").read_bytes() != (tmp_path / "b-unblurred.jpg").read_bytes()


def test_of_two_photos_of_one_name_the_second_is_refused(tmp_path, serve, scene):
    (tmp_path / "more").mkdir()
    (tmp_path / "more/a.jpg").write_bytes(scene[1])
    server = serve("a.jpg", "more/a.jpg", "-o", "out/", "--force", *QUICK)
    for photo in (0, 1):
        server.finished("open", photo=photo)
    for _ in range(2):
        status, said = server.ask("/1/save", TRY | {"replace": True})
        assert (status, b"already the output for a.jpg" in said) == (400, True)
        assert server.finished("save", TRY)["saved"]


def test_a_blur_is_not_applied_to_other_pixels_than_it_was_found_on(tmp_path, serve, scene):
    server, photo = serve("a.jpg", *QUICK), tmp_path / "a.jpg"
    hold = saving(server, tmp_path)
    unblur.write(photo, np.rot90(unblur.read(photo)), overwrite=True)
    hold.unlink()
    assert "changed by another program" in server.settled()["message"]
    assert server.ask("/0/save", TRY)[0] == 400
    assert not (tmp_path / "a-unblurred.jpg").exists()
    assert server.finished("open")["size"] == [352, 256]
    assert server.finished("save", TRY | {"blur": 1})["saved"]


def test_a_new_caption_costs_no_try_and_is_saved(tmp_path, serve, scene):
    server = serve("a.jpg", *QUICK)
    server.finished("open")
    (tmp_path / "a.jpg").write_bytes(scene[1].replace(b"a caption", b"new words"))
    server.finished("save", TRY)
    assert b"new words" in (tmp_path / "a-unblurred.jpg").read_bytes()


@needs_signals
@pytest.mark.parametrize("then", [None, signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_finishes_a_save_and_one_that_is_given_up_is_named(tmp_path, serve, then):
    server = serve("a.jpg", *QUICK)
    hold = saving(server, tmp_path)
    server.interrupt()
    assert "still saving 1 photo" in server.process.stderr.readline() + server.process.stderr.readline()
    server.process.send_signal(then) if then else hold.unlink()
    facts = "a.jpg: stopped before it was saved" in server.ended(), server.process.returncode != 0
    assert (*facts, not (tmp_path / "a-unblurred.jpg").exists()) == (bool(then),) * 3


@pytest.mark.skipif(sys.platform == "win32" or not shutil.which("bash"), reason="needs Bash")
def test_a_shell_reads_any_name_as_it_was():
    names = ["عکس\u200cها", "👨\u200d👧", "a\t1\n'\\!$x`y`", "9.41\u202fAM", "two  spaces", "~*", os.fsdecode(b"\xe9")]
    line = command_line(["printf", "%s\\0", *names])
    assert line.isprintable()
    printed = subprocess.run(["bash", "-c", line], capture_output=True, check=True).stdout
    assert printed.split(b"\0")[:-1] == list(map(os.fsencode, names))


def test_names_for_windows():
    names = {r"C:\a\b.jpg": r"C:\a\b.jpg", "R&D.jpg": '"R&D.jpg"', "it's $5’.jpg": "'it''s $5’’.jpg'"}
    assert {name: for_windows(name) for name in names} == names
