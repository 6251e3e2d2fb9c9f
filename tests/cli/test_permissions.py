"""Nothing that is made from a photo is more readable than the photo."""

import os
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import unblur

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it has no such permissions")

OUTPUTS = ("a-unblurred.png", "r.html", "saved.npy")
EVERYTHING = ("a.png", "--report", "r.html", "--save-kernel", "saved.npy")


@pytest.fixture(autouse=True)
def usual_umask(finding):
    finding(np.eye(3))
    before = os.umask(0o022)
    yield
    os.umask(before)


def modes(*names):
    return {os.stat(name).st_mode & 0o7777 for name in names}


@pytest.mark.parametrize("verdict", ["restored", "already-sharp"])
@pytest.mark.parametrize(
    ("mode", "result"), [(0o600, 0o600), (0o400, 0o600), (0o660, 0o640), (0o444, 0o644), (0o777, 0o644)]
)
def test_every_output(run, photo, finding, verdict, mode, result):
    finding(np.eye(3), verdict)
    photo("a.png").chmod(mode)
    assert run(*EVERYTHING).status == 0
    assert modes(*OUTPUTS) == {result}


def test_outputs_that_are_replaced_and_the_umask(run, photo):
    photo("a.png")
    run(*EVERYTHING)
    os.chmod("a.png", 0o640)
    run(*EVERYTHING, "--force")
    assert modes(*OUTPUTS) == {0o640}
    os.umask(0o077)
    run("a.png", "-o", "b.jpg", "--save-kernel", "b.png")
    assert modes("b.jpg", "b.png") == {0o600}


def test_a_report_goes_by_its_most_private_photo_in_any_run(run, photo):
    for name, mode, result in (("a", 0o644, 0o644), ("b", 0o600, 0o600), ("c", 0o644, 0o600)):
        photo(f"{name}.png").chmod(mode)
        run(f"{name}.png", "--report", "r.html")
        assert (modes("r.html"), modes(f"{name}-unblurred.png")) == ({result}, {mode})


def test_it_is_private_before_it_holds_anything(photo, monkeypatch):
    def fchown(descriptor, *_):
        seen.update(modes(descriptor))

    seen, source = set(), photo("a.png")
    source.chmod(0o640)
    monkeypatch.setattr(os, "fchown", fchown)
    unblur.write(source.with_name("b.png"), unblur.read(source), like=source)
    assert (seen, modes(source.with_name("b.png"))) == ({0o600}, {0o640})


@pytest.mark.parametrize("may_give", [True, False])
def test_another_group_does_not_get_to_read_it(run, photo, monkeypatch, may_give):
    source = photo("a.png")
    others = {4321} if os.getuid() == 0 else set(os.getgroups()) - {source.stat().st_gid}
    if not others:
        pytest.skip("needs a second group")
    os.chown(source, -1, group := min(others))
    source.chmod(0o640)
    if not may_give:
        monkeypatch.setattr(os, "fchown", lambda *_: None)
    run(*EVERYTHING)
    assert modes(*OUTPUTS) == {0o640 if may_give else 0o600}
    assert all((os.stat(name).st_gid == group) == may_give for name in OUTPUTS)


def test_a_photo_that_is_taken_out_of_a_private_folder(run, photo):
    photo("in/open/a.png")
    photo("in/private/a.png").parent.chmod(0o700)
    run("in", "-r", "-o", "out")
    run("in", "-r")
    assert modes("out/private/a-unblurred.png") == {0o600}
    assert modes("out/open/a-unblurred.png", "in/private/a-unblurred.png") == {0o644}


def test_standard_input_goes_by_the_file_behind_it(run, photo):
    photo("a.png").chmod(0o600)
    words = [sys.executable, "-m", "unblur", "-", "--kernel", "k.npy", "--quality", "fast", "-o"]
    with open("a.png", "rb") as file:
        subprocess.run([*words, "b.png"], stdin=file, check=True)
    subprocess.run([*words, "c.png"], input=Path("a.png").read_bytes(), check=True)
    assert (modes("b.png"), modes("c.png")) == ({0o600}, {0o644})


@pytest.mark.skipif(sys.platform != "linux", reason="these lists are Linux's")
def test_access_control_lists(run, photo):
    def give(path, kind, guest, group):
        entries = [(1, 6, -1), (2, guest, 4321), (4, group, -1), (16, 4, -1), (32, 0, -1)]
        value = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
        try:
            os.setxattr(path, f"system.posix_acl_{kind}", value)
        except OSError:
            pytest.skip("the file system has no access control lists")

    give(photo("a.png"), "access", guest=4, group=0)  # its mode is 0640, but the group may not read it
    run("a.png")
    assert modes("a-unblurred.png") == {0o600}
    photo("b.png").chmod(0o640)
    os.mkdir("out")
    give("out", "default", guest=4, group=4)
    run("b.png", "-o", "out")
    assert "system.posix_acl_access" not in os.listxattr("out/b-unblurred.png")
