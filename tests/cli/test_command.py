"""The command on one photo: its flags, its output and its result."""

import os
import re
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import unblur
from unblur import metrics, simulate

FIELD = unblur.KernelField(np.random.default_rng(0).random((2, 2, 3, 3)))


def test_a_shaken_photo_gets_sharper_and_its_kernel_serves_again(run):
    sharp = pytest.importorskip("skimage.data").camera()[80:240, 180:340]
    unblur.write(
        "été 1.png", simulate.add_gaussian_noise(simulate.blur(sharp, simulate.shake_kernel(11, seed=1)), 0.003)
    )
    first = run("été 1.png", "--kernel-size", "15", "--save-kernel", "shake.npy")
    line = r"été 1\.png: restored, kernel \d+x\d+ px, noise [\d.]+%, [\d.]+ s -> été 1-unblurred\.png\n"
    assert re.fullmatch(line, first.out)
    assert (first.status, first.err) == (0, "")
    assert run("été 1.png", "--kernel", "shake.npy", "-o", "again.tif").status == 0
    before = metrics.aligned_psnr(unblur.read("été 1.png"), sharp)
    for name in ("été 1-unblurred.png", "again.tif"):
        assert metrics.aligned_psnr(unblur.read(name), sharp) > before + 2


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--quality fast --strength 2 --noise 0.02", {"quality": "fast", "strength": 2, "noise": 0.02}),
        ("--no-warm-start --sweeps 3 --seed 4 --threads 1", {"warm_start": False, "sweeps": 3, "seed": 4}),
        ("--gamma sRGB --white-level 200 --no-saturation", {"gamma": "srgb", "white_level": 200, "saturation": False}),
    ],
)
def test_the_result_is_that_of_the_api(run, photo, flags, options):
    image = unblur.read(photo("a.png"))
    assert run("a.png", "--kernel", "k.npy", *flags.split()).status == 0
    expected = unblur.deconvolve(image, np.load("k.npy"), **options).image
    np.testing.assert_array_equal(unblur.read("a-unblurred.png"), expected)


def test_poisson_noise_a_mask_and_a_field(run, photo):
    image = unblur.read(photo("a.png"))
    mask = np.random.default_rng(0).random(image.shape[:2]) > 0.1
    unblur.write("mask.png", mask.astype(np.float32))
    unblur.save_kernel("field.npz", FIELD)
    assert run("a.png", "--kernel", "field.npz", "--mask", "mask.png", "--poisson", "500,2").status == 0
    expected = unblur.deconvolve(image, FIELD, mask=mask, noise=unblur.Poisson(500, 2)).image
    np.testing.assert_array_equal(unblur.read("a-unblurred.png"), expected)


def test_only_the_flags_given_reach_deblur(run, photo, finding):
    photo("a.png")
    calls = finding(np.ones((3, 3)))
    run("a.png")
    run("-f", "--kernel-size", "9x11", "--region", "1,2,20,30", "a.png", "--varying", "--method", "l0")
    run("a.png", "-f", "--chromatic")
    blind = {"kernel_size": (9, 11), "region": (1, 2, 20, 30), "varying": True, "method": "l0"}
    assert calls == [{"progress": None}, {"progress": None, **blind}, {"progress": None, "chromatic": True}]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--kernel-size 600", "511"),
        ("--strength nan", "positive"),
        ("--region 1,2", "TOP,LEFT"),
        ("--poisson 0", "PEAK"),
        ("--noise 0.1 --poisson 9", "give one"),
        ("--kernel k.npy --varying", "--varying cannot"),
        ("--varying --chromatic", "cannot be combined"),
        ("--sweeps 3", "needs --kernel"),
        ("--kernel none.npy", "none.npy: No such file"),
        ("-o out.gif", "must end in"),
        ("-o a.png --force", "never overwritten"),
        ("-o a.png/out.png", "not a folder"),
        ("--save-kernel a.png --force", "never overwritten"),
        ("--save-kernel a-unblurred.png", "never overwritten"),
        ("--save-kernel k.npy", "--force"),
        ("--save-kernel new.npy --varying", ".npz"),
        ("--save-kernel new.npy --quality best", ".npz"),
        ("--report b.jpg", ".html"),
    ],
)
def test_bad_usage_is_found_before_any_work(run, photo, finding, words, cause):
    photo("a.png")
    calls = finding(np.ones((3, 3)))
    result = run("a.png", *words.split())
    assert (result.status, result.out, calls) == (2, "", [])
    assert cause in result.err
    assert sorted(os.listdir()) == ["a.png", "k.npy"]


def test_a_field_is_saved(run, photo, finding):
    photo("a.png")
    finding(FIELD)
    (record,) = run("a.png", "--varying", "--save-kernel", "kernels/field.npz", "--json").records
    assert unblur.load_kernel("kernels/field.npz") == FIELD
    assert record.pop("seconds") >= 0
    assert record == {
        **{"input": "a.png", "output": "a-unblurred.png", "status": "done", "verdict": "restored"},
        **{"kernel_size": [3, 3], "noise": 0.01, "message": None},
    }


def test_a_sharp_photo_is_copied_and_not_compressed_again(run, photo, finding):
    source = photo("a.jpg")
    finding(np.ones((1, 1)), "already-sharp")
    result = run("a.jpg", "--save-kernel", "none.npy")
    assert result.out.startswith("a.jpg: already-sharp, kernel none")
    assert "--where all" in result.out
    assert "removes nothing" in result.err
    assert Path("a-unblurred.jpg").read_bytes() == source.read_bytes()


def test_transparency_that_would_be_lost_is_refused_before_the_work(run, finding):
    unblur.write("a.png", np.zeros((8, 8, 4), np.uint8))
    calls = finding(np.ones((3, 3)))
    result = run("a.png", "-o", "a.jpg")
    assert (result.status, calls) == (1, [])
    assert "transparency" in result.err


def test_a_warning_is_one_line_that_names_the_photo(run, photo, monkeypatch):
    def deblur(image, **_):
        warnings.warn("kernel_size cuts the kernel", stacklevel=1)
        return unblur.deconvolve(image, [[1, 1]])

    photo("a.png")
    monkeypatch.setattr(unblur, "deblur", deblur)
    assert run("a.png").err == "unblur: a.png: warning: kernel_size cuts the kernel\n"


def test_progress_shows_on_a_terminal(run, photo, monkeypatch):
    photo("a.png")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    result = run("a.png", "--kernel", "k.npy")
    assert "%|" in result.err
    assert "%|" not in result.out


def test_help_is_short_and_opens_with_examples(run, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = run("--help").out.splitlines()
    assert lines[2] == "examples:"
    assert len(lines) <= 60


def test_as_a_module():
    result = subprocess.run([sys.executable, "-m", "unblur", "--version"], capture_output=True, text=True, check=True)
    assert result.stdout == f"unblur {unblur.__version__}\n"
