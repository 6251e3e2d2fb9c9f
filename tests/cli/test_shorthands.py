"""Kernels by name, regions in percent, and pipes."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import unblur
from PIL import Image
from unblur import kernels


@pytest.mark.parametrize(
    ("name", "kernel"),
    [
        ("line:7,30", kernels.line(7, 30)),
        ("line:4", kernels.line(4)),
        ("disk:2.5", kernels.disk(2.5)),
        ("gaussian:1", kernels.gaussian(1)),
    ],
)
def test_a_kernel_by_its_name(run, photo, name, kernel):
    assert run(photo("a.png").name, "--kernel", name, "--save-kernel", "used.npy", "--quality", "fast").status == 0
    np.testing.assert_allclose(np.load("used.npy"), kernel)


@pytest.mark.skipif(sys.platform == "win32", reason="no file can have such a name")
def test_a_file_of_that_name_wins(run, photo):
    Path("disk:3").write_text("1,1\n")
    run(photo("a.png").name, "--kernel", "disk:3", "--save-kernel", "used.npy", "--quality", "fast")
    assert np.load("used.npy").shape == (1, 2)


@pytest.mark.parametrize("name", ["disk:", "disk:1,2", "disk:-1", "line:x", "gaussian:nan"])
def test_a_kernel_that_is_named_badly(run, photo, name):
    result = run(photo("a.png").name, "--kernel", name)
    assert (result.status, f"expected {name.split(':')[0]}:" in result.err) == (2, True)


@pytest.mark.parametrize(("text", "region"), [("25%,10%,75%,50%", (8, 4, 24, 20)), ("3,50%,10,50%", (3, 20, 10, 20))])
def test_a_region_in_percent(run, photo, finding, text, region):
    calls = finding(np.eye(3))
    assert run(photo("a.png").name, "--region", text).status == 0
    assert calls[0]["region"] == region


@pytest.mark.parametrize("text", ["60%,0,50%,9", "nan%,0,5,5", "0,0,inf%,5", "0,0,0%,5"])
def test_a_region_outside_any_photo(run, photo, text):
    assert run(photo("a.png").name, "--region", text).status == 2


def piped(words, given=b""):
    return subprocess.run([sys.executable, "-m", "unblur", *words.split()], input=given, capture_output=True)


def test_from_standard_input_to_standard_output(run, photo):
    given = photo("a.png").read_bytes()
    done = piped("- --kernel k.npy", given)
    run("a.png", "--kernel", "k.npy")
    np.testing.assert_array_equal(Image.open(io.BytesIO(done.stdout)), unblur.read("a-unblurred.png"))
    assert done.stderr.startswith(b"-: restored")
    assert piped("a.png -o - --format jpg --kernel k.npy").stdout.startswith(b"\xff\xd8")
    assert piped("- -o b.tif --kernel k.npy", given).stdout.endswith(b"-> b.tif" + b"\r\n"[sys.platform != "win32" :])
    assert not Path("-").exists()


def test_pipes_that_cannot_work(run, photo):
    failed = piped("-", b"no picture")
    assert (failed.returncode, failed.stdout, failed.stderr.startswith(b"unblur: -: not an image")) == (1, b"", True)
    assert run("-", photo("a.png").name).status == run("a.png", photo("b.png").name, "-o", "-").status == 2


@pytest.mark.parametrize(("words", "tried"), [("--quality best", "--quality"), ("--region 0,0,20,20", "--region")])
def test_a_refusals_hint_names_the_page_and_no_flag_that_was_just_tried(run, photo, finding, words, tried):
    finding(np.ones((1, 1)), "no-reliable-blur")
    said = run(photo("a.png").name, *words.split()).err
    assert ("--view" in said, tried in said) == (True, False)
