"""The command on many photos: where results go, and what is never lost."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
import unblur


@pytest.fixture(autouse=True)
def calls(finding):
    return finding(np.ones((3, 3)))


def statuses(result):
    return {Path(record["input"]).name: record["status"] for record in result.records}


def test_a_folder_with_bad_files_and_then_again(run, photo, calls, not_found):
    for name in ("in/a.JPG", "in/c.tiff", "in/.hidden.jpg", "in/deeper/d.jpg"):
        photo(name)
    photo("in/scan", format="PNG")
    photo("in/wrong.jpg", format="PNG")
    Path("in/b.jpg").write_bytes(Path("in/a.JPG").read_bytes()[:700])
    Path("in/notes.txt").write_text("not a photo")

    first = run("in", "missing.png", "--json")
    good, bad = ("a.JPG", "c.tiff", "scan", "wrong.jpg"), dict.fromkeys(("b.jpg", "missing.png"), "failed")
    assert (first.status, statuses(first)) == (1, dict.fromkeys(good, "done") | bad)
    assert "b.jpg: the file is damaged or truncated" in first.err
    assert f"missing.png: {not_found}" in first.err
    outputs = {"a-unblurred.JPG", "c-unblurred.tiff", "scan-unblurred.png", "wrong-unblurred.png"}
    assert {path.name for path in Path("in").rglob("*unblurred*")} == outputs

    assert statuses(run("in", "missing.png", "--json")) == dict.fromkeys(good, "skipped") | bad
    assert len(calls) == 4
    assert statuses(run("in", "--json", "--force")) == dict.fromkeys(good, "done") | {"b.jpg": "failed"}


def test_a_glob_that_includes_results_neither_redoes_nor_replaces_them(run, photo, calls):
    photo("a.jpg")
    earlier = photo("a-unblurred.jpg").read_bytes()
    again = run("a-unblurred.jpg", "a.jpg", "--json")
    assert (again.status, statuses(again)) == (0, {"a.jpg": "skipped"})
    assert run("a-unblurred.jpg", "a.jpg", "--force").status == 1
    assert (Path("a-unblurred.jpg").read_bytes(), calls) == (earlier, [])


@pytest.mark.parametrize("folder", ["out", "new/out/", "2024.06"])
def test_an_output_folder_is_made(run, photo, folder):
    photo("a.png")
    assert run("a.png", "./a.png", "-o", folder).status == 0
    assert os.listdir(folder) == ["a-unblurred.png"]


def test_two_photos_never_share_an_output(run, photo, calls):
    photo("one/a.png")
    photo("two/a.png")
    result = run("one", "two", "-o", "out", "--force", "--json")
    assert [record["status"] for record in result.records] == ["done", "failed"]
    assert "already the output for" in result.err
    assert run("one", "two", "-o", "single.png").status == 2
    assert run("one", "two", "--save-kernel", "new.npy").status == 2
    assert len(calls) == 1


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_known_under_another_name(run, photo, calls, link):
    photo("a.png")
    link("a.png", "a-unblurred.png")
    assert run("a.png", "--force").status == 1
    assert run("a.png", "-o", "a-unblurred.png", "--force").status == 2
    assert calls == []


def test_a_named_output_is_replaced_only_by_force(run, photo):
    image = unblur.read(photo("a.png"))
    Path("out.png").write_bytes(b"precious")
    assert "--force" in run("a.png", "-o", "out.png").err
    assert Path("out.png").read_bytes() == b"precious"
    assert run("a.png", "-o", "out.png", "--force").status == 0
    np.testing.assert_array_equal(unblur.read("out.png"), ~image)


def test_an_unwritable_folder_is_found_first(run, photo, calls, monkeypatch):
    def refuse(*_, **__):
        raise OSError(30, "Read-only file system")

    photo("a.png")
    monkeypatch.setattr(Path, "touch", refuse)  # permissions would not stop a test run as root
    assert "cannot write in this folder (Read-only file system)" in run("a.png").err
    assert run("a.png", "-o", "out").status == 2
    assert calls == []


def test_an_empty_folder_is_an_error(run):
    os.mkdir("in")
    result = run("in")
    assert result.status == 2
    assert "no photos in in" in result.err


@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [(KeyboardInterrupt(), 130, "interrupted"), (MemoryError(), 1, "memory"), (BaseException("panic"), 1, "panic")],
)
def test_a_failure_midway_keeps_finished_photos_and_leaves_no_others(run, photo, monkeypatch, failure, status, message):
    def fail_after_first(_):
        if Path("in/a-unblurred.png").exists():
            raise failure

    photo("in/a.png")
    photo("in/b.png")
    monkeypatch.setattr(os, "fsync", fail_after_first)
    result = run("in", "--threads", "2")  # one photo at a time
    assert (result.status, sorted(os.listdir("in"))) == (status, ["a-unblurred.png", "a.png", "b.png"])
    assert message in result.err


@pytest.mark.skipif(sys.platform != "linux", reason="other systems forbid such names")
def test_any_name_prints_as_one_line(run, photo):
    photo(os.fsdecode(b"in/two\nlines \xe9.png"))
    photo("-dash.png")
    result = run("--report", "r.html", "--", "in", "-dash.png")
    assert (result.status, len(result.out.splitlines())) == (0, 2)
