"""Folders as people keep them: trees, mixed formats, and pictures that cannot be read."""

import errno
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
import unblur
from PIL import Image
from unblur._cli import console


@pytest.fixture(autouse=True)
def calls(finding):
    return finding(np.ones((3, 3)))


def tree(folder):
    return {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*.*") if path.is_file()}


def test_a_tree_is_mirrored_with_the_photos_in_its_output_folder(run, photo):
    for name in (
        "in/a.jpg",
        "in/2023/a.jpg",
        "in/2023/May/b.png",
        "in/.cache/c.jpg",
        "in/@eaDir/d.jpg",
        "in/out/e.jpg",
    ):
        photo(name)
    os.symlink("..", "in/2023/up")
    first = run("in", "--recursive", "-o", "in/out")
    assert (first.status, first.err) == (0, "unblur: 4 restored\n")
    results = {"a-unblurred.jpg", "2023/a-unblurred.jpg", "2023/May/b-unblurred.png", "out/e-unblurred.jpg"}
    assert tree("in/out") == {"e.jpg", *results}
    assert run("in", "-r", "-o", "in/out").err == "unblur: 4 skipped\n"


def test_bins_and_snapshots_are_left_out_unless_they_are_named(run, photo):
    for folder in (
        "#recycle",
        "#Recycle/x",
        "@Recycle",
        "$Recycle.Bin",
        "#snapshot",
        "Network Trash Folder",
        "#1",
        "recycled",
    ):
        photo(f"in/{folder}/a.png")
    run("in", "-r", "-o", "out")
    assert tree("out") == {"#1/a-unblurred.png", "recycled/a-unblurred.png"}
    assert run("in/@Recycle", "-r", "-o", "out").err == "unblur: 1 restored\n"


def test_a_subfolder_that_cannot_be_listed_is_named(run, photo, monkeypatch):
    def iterdir(path, real=Path.iterdir):
        if path.name == "locked":
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return real(path)

    photo("in/locked/a.jpg")
    photo("in/open/a.jpg")
    monkeypatch.setattr(Path, "iterdir", iterdir)
    result = run("in", "-r")
    assert result.status == 1
    assert result.err.endswith("locked: Permission denied\nunblur: 1 failed, 1 restored\n")


def test_every_picture_is_done_or_named(run, photo, not_found):
    for name in ("a.gif", "a.png", "b.ppm", "c.tga"):
        photo(f"in/{name}")
    unblur.write("in/d.avif", unblur.read("in/a.png"))
    Path("in/layers").write_bytes(b"8BPS\0\x01")
    Path("in/letter.pdf").write_bytes(b"%PDF-1.7")
    os.symlink("gone.jpg", "in/e.jpg")
    result = run("in", "-o", "out")
    assert tree("out") == {"a-gif-unblurred.png", "a-unblurred.png", "b-unblurred.ppm", "d-unblurred.avif"}
    assert all(text in result.err for text in ("c.tga: not an image", "layers: Photoshop", f"e.jpg: {not_found}"))
    assert (result.status, result.err.splitlines()[-1]) == (1, "unblur: 4 restored, 3 failed")


def test_one_format_and_compression_for_a_batch(run, photo):
    for name in ("in/a.png", "in/a.jpg", "in/b.tif"):
        photo(name)
    for quality in ("20", "98"):
        assert run("in", "-o", quality, "--format", ".JPG", "--compression", quality).status == 0
        assert tree(quality) == {"a-unblurred.jpg", "a-png-unblurred.jpg", "b-unblurred.jpg"}
    assert os.path.getsize("20/b-unblurred.jpg") < os.path.getsize("98/b-unblurred.jpg")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--format gif", "expected jpg"),
        ("--compression 101", "1 to 100"),
        ("--format jpg --compression lossless", "never lossless"),
        ("--format jpg -o b.png", "give one"),
    ],
)
def test_bad_output_flags(run, photo, calls, words, cause):
    photo("a.png")
    result = run("a.png", *words.split())
    assert (result.status, calls) == (2, [])
    assert cause in result.err


@pytest.mark.parametrize("verdict", ["restored", "already-sharp"])
def test_a_result_has_its_photos_date(run, photo, finding, verdict):
    finding(np.ones((1, 1)), verdict)
    os.utime(photo("a.jpg"), (1.5e9, 1.5e9))
    run("a.jpg")
    assert os.path.getmtime("a-unblurred.jpg") == 1.5e9


@pytest.mark.parametrize(("dtype", "white"), [(np.uint16, 4095), (np.float32, 255)])
def test_the_white_level_scales_what_loses_depth(run, finding, dtype, white):
    finding(np.ones((1, 1)), "already-sharp")
    unblur.write("a.tif", np.full((16, 16), 0.8 * white, dtype))
    for name in ("b.jpg", "b.tif"):
        assert run("a.tif", "-o", name, "--white-level", str(white)).status == 0
    assert (unblur.read("b.jpg").mean(), unblur.read("b.tif").mean()) == (204, 0.8 * white)


def test_losses_are_one_warning_and_in_the_record(run):
    tifffile.imwrite("a.tif", np.zeros((8, 8, 3), np.uint8), photometric="minisblack", planarconfig="contig")
    result = run("a.tif", "--format", "png", "--json")
    message = "only the first channel is restored; not kept in the PNG file: the spare channels"
    assert (result.records[0]["message"], result.err) == (message, f"unblur: a.tif: warning: {message}\n")
    with Image.open("a-unblurred.png") as written:
        assert written.mode == "L"


def test_patterns_that_no_shell_expanded(run, photo):
    for name in ("[1]/a.jpg", "[1]/b.jpg", "[1]/c.png"):
        photo(name)
    assert [Path(record["input"]).name for record in run("[1]/*.jpg", "--json").records] == ["a.jpg", "b.jpg"]
    assert "*.gif: " in run("*.gif").err


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL])
def test_a_closed_pipe_only_silences_the_output(tmp_path, monkeypatch, code):
    def closed(_):
        raise OSError(code, os.strerror(code))

    with open(tmp_path / "pipe", "w") as stream:
        with monkeypatch.context() as patch:
            patch.setattr(stream, "write", closed)
            console.say("first", stream)
        console.say("second", stream)
    assert (tmp_path / "pipe").read_text() == ""
