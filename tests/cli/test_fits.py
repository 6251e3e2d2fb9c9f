"""FITS keeps its header, its scaling and its other units."""

import os
import sys

import numpy as np
import pytest
import unblur

fits = pytest.importorskip("astropy.io.fits")

COUNTS = np.random.default_rng(0).integers(5000, 5900, (20, 24))
KNOWN = ("--kernel", "k.npy", "--quality", "fast")


def restored(image, **options):
    return unblur.deconvolve(image, np.load("k.npy"), quality="fast", **options).image


def saved(data, **cards):
    unit = fits.PrimaryHDU(data)
    unit.header.update(OBJECT="M 13", CRVAL1=250.42, **cards)
    unit.writeto("a.fits", checksum=True)


@pytest.mark.parametrize(
    ("dtype", "cards"),
    [*((dtype, {}) for dtype in ("u2", "i2", "i4", "u4", "f4", "f8")), ("i2", {"BSCALE": 0.25, "BZERO": -7.5})],
)
@pytest.mark.parametrize("outer", [(), (1, 1), (2,)])
def test_the_header_and_the_scaling_stay(run, dtype, cards, outer):
    saved(np.broadcast_to(COUNTS, (*outer, 20, 24)).astype(dtype), **cards)
    image = unblur.read("a.fits")
    np.testing.assert_array_equal(image, fits.getdata("a.fits").squeeze())
    result = run("a.fits", *KNOWN)
    assert (result.status, result.err) == (0, "")
    with fits.open("a-unblurred.fits") as (unit,):
        old = fits.getheader("a.fits")
        for name in {*old} - {"CHECKSUM", "DATASUM", "EXTEND"}:
            assert unit.header[name] == old[name]
        assert unit.verify_checksum() == 1
        expected = restored(image.reshape(-1, 20, 24)[0])
        np.testing.assert_allclose(unit.data.reshape(-1, 20, 24)[-1], expected, atol=0.501 * cards.get("BSCALE", 1))


def test_values_that_the_scaling_cannot_hold_are_written_as_floats(run):
    saved(COUNTS.astype(np.int16), BSCALE=2, BZERO=10)
    for image in (unblur.read("a.fits") * 100, unblur.read("a.fits") / 7):
        unblur.write("b.fits", image, like="a.fits", overwrite=True)
        np.testing.assert_array_equal(fits.getdata("b.fits"), image)
        assert fits.getheader("b.fits")["OBJECT"] == "M 13"


@pytest.mark.parametrize("is_blank", [False, True])
@pytest.mark.parametrize("outer", [(), (2,)])
def test_undefined_pixels_stay_so_and_spoil_no_other(run, is_blank, outer):
    data = np.broadcast_to(COUNTS, (*outer, 20, 24)).astype("i2" if is_blank else "f4")
    data[..., 3, 4] = -32768 if is_blank else np.nan
    saved(data, **({"BLANK": -32768} if is_blank else {}))
    assert run("a.fits", *KNOWN).status == 0
    for found in (fits.getdata("a-unblurred.fits"), restored("a.fits")):
        np.testing.assert_array_equal(np.isnan(found), ~(data > 0))
        assert np.nanmin(found) > 3000


@pytest.mark.parametrize("kind", ["ImageHDU", "CompImageHDU"])
def test_the_other_units_are_copied(run, kind):
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1.5])])
    images = getattr(fits, kind)(np.uint16(COUNTS), name="SCI"), fits.ImageHDU(np.uint16(COUNTS + 1), name="ERR")
    fits.HDUList([fits.PrimaryHDU(), *images, table]).writeto("a.fits")
    assert "only the first of its 2 images" in run("a.fits", *KNOWN).err
    with fits.open("a-unblurred.fits") as units:
        np.testing.assert_array_equal(units["SCI"].data, restored(np.uint16(COUNTS)))
        np.testing.assert_array_equal(units["ERR"].data, COUNTS + 1)
        assert units[3].data["flux"] == [1.5]


def test_a_lost_header_is_named(run):
    saved(np.uint16(COUNTS))
    assert "not kept in the TIFF file: the FITS header" in run("a.fits", *KNOWN, "-o", "b.tif").err


def test_a_new_file_and_a_kernel(run):
    unblur.write("k.fits", kernel := unblur.kernels.disk(3))
    np.testing.assert_array_equal(fits.getdata("k.fits"), kernel)
    np.testing.assert_allclose(unblur.load_kernel("k.fits"), kernel)


def test_refusals(run, monkeypatch):
    saved(COUNTS)
    os.truncate("a.fits", 4000)
    fits.PrimaryHDU(np.arange(9)).writeto("b.fits")
    for name, cause in (("a.fits", "truncated"), ("b.fits", "no image")):
        with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
            unblur.read(name)
    monkeypatch.setitem(sys.modules, "astropy.io.fits", None)
    monkeypatch.delitem(sys.modules, "unblur._files.codecs.fits")
    with pytest.raises(ImportError, match=r"b\.fits: FITS needs .* astropy$"):
        unblur.read("b.fits")


def test_the_sky_is_given_or_done_without(run):
    counts = np.random.default_rng(0).poisson(300, (40, 48)).astype("f4")
    counts[20, 20:23] += [5000, 3000, 2000]
    saved(counts)
    for word, level in (("300", 300), ("none", False)):
        assert run("a.fits", *KNOWN, "--force", "--background", word).status == 0
        np.testing.assert_array_equal(
            unblur.read("a-unblurred.fits"), restored(unblur.read("a.fits"), background=level)
        )
    assert "above most of the image" in run("a.fits", *KNOWN, "--force", "--background", "3000").err
    assert "expected a level" in run("a.fits", *KNOWN, "--background", "nan").err
    assert "--background needs --kernel" in run("a.fits", "--background", "none").err
