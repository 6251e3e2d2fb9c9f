"""TIFF stacks, bands and signed integers, through the command and through Python."""

import os
import re
import tracemalloc

import numpy as np
import pytest
import tifffile
import unblur
from PIL import Image

STACK = np.random.default_rng(0).integers(100, 900, (2, 3, 20, 24), np.uint16)
KNOWN = ("--kernel", "k.npy", "--quality", "fast")
SCALE = {"unit": "um", "spacing": 0.3, "axes": "ZCYX", "Labels": list("abcdef")}
OME = {"axes": "TZYX", "PhysicalSizeX": 0.108, "PhysicalSizeXUnit": "µm", "PhysicalSizeZ": 0.3}
LUT = np.outer([0, 257, 0], range(256)).astype(np.uint16)
KINDS = {
    "imagej": (STACK, {"imagej": True, "resolution": (9.25, 9.25), "metadata": SCALE, "byteorder": ">"}),
    "one listed": (STACK, {"imagej": True, "metadata": SCALE, "truncate": True, "byteorder": ">"}),
    "tinted": (np.uint8(STACK[0] // 4), {"imagej": True, "colormap": LUT, "metadata": {"axes": "TYX"}}),
    "ome": (STACK.astype(np.int16), {"ome": True, "metadata": OME, "photometric": "minisblack", "compression": "zlib"}),
    "shaped": (STACK.astype(np.uint32), {"metadata": {"axes": "TZYX", "gain": 2}, "photometric": "minisblack"}),
    "plain": (np.float32(STACK[0]), {"metadata": None, "photometric": "minisblack", "description": "cells"}),
    "colour": (np.moveaxis(STACK, 1, 3), {"photometric": "rgb"}),
}


def restored(image, **options):
    return unblur.deconvolve(image, np.load("k.npy"), quality="fast", **options).image


def described(name):
    with tifffile.TiffFile(name) as file:
        series, page = file.series[0], file.pages.first
        ome = file.is_ome and tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]
        notes = ome or file.imagej_metadata or file.shaped_metadata or page.description
        return series.kind, series.axes, series.shape, series.dtype, page.resolution, page.photometric, notes


@pytest.mark.parametrize("kind", KINDS)
def test_each_plane_is_restored_and_the_axes_and_scale_stay(run, kind):
    stack, options = KINDS[kind]
    tifffile.imwrite("a.tif", stack, **options)
    result = run("a.tif", *KNOWN, "--report", "r.html")
    assert (result.status, result.err) == (0, "")
    planes = stack.reshape(-1, *stack.shape[-3 if kind == "colour" else -2 :])
    expected = np.reshape([restored(plane) for plane in planes], stack.shape)
    np.testing.assert_array_equal(unblur.read("a.tif"), stack, strict=True)
    np.testing.assert_array_equal(restored("a.tif"), expected, strict=True)
    unblur.write("b.tif", expected, like="a.tif")
    for name in ("a-unblurred.tif", "b.tif"):
        np.testing.assert_array_equal(tifffile.imread(name), expected, strict=True)
        assert described(name) == described("a.tif")


def test_pillows_pages(run):
    first, second = (Image.fromarray(np.uint8(plane // 4)).convert("P") for plane in STACK[:, 0])
    first.save("a.tif", save_all=True, append_images=[second])
    assert run("a.tif", *KNOWN).status == 0
    np.testing.assert_array_equal(tifffile.imread("a-unblurred.tif")[1], restored(second))


def test_one_file_of_an_ome_set_keeps_its_scale_and_reads_no_other(run):
    ome = tifffile.OmeXml()
    ome.addimage("uint16", STACK.shape, (6, 1, 1, 20, 24, 1), axes="TZYX", PhysicalSizeX=0.108)
    other = '<TiffData FirstT="1" PlaneCount="3"><UUID FileName="b.tif">urn:uuid:b</UUID></TiffData></Pixels>'
    text = ome.tostring().replace("</Pixels>", other)
    tifffile.imwrite("a.tif", STACK[0], description=text, metadata=None, photometric="minisblack")
    assert "set of OME files" in run("a.tif", *KNOWN).err
    _, _, shape, *_, notes = described("a-unblurred.tif")
    assert (shape, notes["Pixels"]["PhysicalSizeX"]) == (STACK[0].shape, 0.108)


def test_a_dark_plane_has_the_stacks_white(run):
    stack = STACK[:, 0] * np.uint16([[[1]], [[60]]])
    tifffile.imwrite("a.tif", stack)
    np.testing.assert_array_equal(restored("a.tif")[0], restored(stack[0], white_level=65535))


def test_only_a_few_planes_are_in_memory(run, monkeypatch):
    def unchanged(image, kernel, **_):
        return unblur.Result(image=image.copy(), kernel=kernel, noise=0.01, verdict="restored")

    monkeypatch.setattr("unblur._files.stacks.deconvolve", unchanged)
    stack = np.ones((60, 256, 256), np.float32)
    tifffile.imwrite("a.tif", stack, imagej=True)
    run("a.tif", *KNOWN, "-o", "imported.tif")
    tracemalloc.start()
    status, peak = run("a.tif", *KNOWN).status, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (status, peak < 12 * stack[0].nbytes) == (0, True)


@pytest.mark.parametrize(
    ("words", "cause"),
    [((), "6 planes.*--kernel"), (("--check",), "6 planes"), ((*KNOWN, "-o", "b.png"), "write a .tif")],
)
def test_what_a_stack_cannot_do(run, words, cause):
    tifffile.imwrite("a.tif", STACK, imagej=True)
    result = run("a.tif", *words)
    assert (result.status, sorted(os.listdir())) == (1, ["a.tif", "k.npy"])
    assert re.search(cause, result.err)


@pytest.mark.parametrize("kind", ["imagej", "one listed", "ome", "plain"])
def test_a_stack_that_is_cut_short(run, kind):
    tifffile.imwrite("a.tif", KINDS[kind][0], **KINDS[kind][1])
    os.truncate("a.tif", os.path.getsize("a.tif") // 2)
    assert "truncated" in run("a.tif", *KNOWN).err
    assert os.path.exists("a-unblurred.tif") == (kind == "plain")  # which is left as a whole single picture


def test_pages_of_two_sizes_are_no_stack(run):
    for plane in (STACK[0, 0], STACK[0, 0, 1:]):
        tifffile.imwrite("a.tif", plane, append=True)
    assert "differ in size" in run("a.tif", *KNOWN).err


@pytest.mark.parametrize("dtype", [np.int16, np.int32, np.uint32])
def test_a_tiff_keeps_its_integers(run, dtype):
    image = (STACK[0, 0] + 2000).astype(dtype)
    tifffile.imwrite("a.tif", image)
    assert run("a.tif", *KNOWN).status == 0
    expected = np.rint(restored("a.tif")).astype(dtype)
    np.testing.assert_array_equal(tifffile.imread("a-unblurred.tif"), expected, strict=True)


def test_all_the_bands_of_a_tiff_are_restored(run):
    bands = np.moveaxis(STACK.reshape(6, 20, 24), 0, 2)
    tifffile.imwrite("a.tif", bands, photometric="minisblack", planarconfig="contig")
    assert run("a.tif", *KNOWN).err == ""
    np.testing.assert_array_equal(tifffile.imread("a-unblurred.tif"), restored(bands, alpha=False))
