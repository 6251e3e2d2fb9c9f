"""Paths, Pillow's images, any channels and any integers, and how answers show themselves."""

import base64
import io
import re

import numpy as np
import pytest
import unblur
from PIL import Image
from unblur import metrics, simulate

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RANDOM = np.random.default_rng(0)
PHOTO = RANDOM.integers(30, 220, (4, 5, 3), np.uint8).repeat(8, 0).repeat(8, 1)
BANDS = RANDOM.integers(100, 900, (24, 28, 6), np.uint16)
BLUR, FAST = [[0.5, 0.3, 0.2]], {"quality": "fast", "threads": 1}


def restored(image, kernel=BLUR, **options):
    return unblur.deconvolve(image, kernel, **FAST, **options).image


def test_a_path_is_read(tmp_path):
    unblur.write(path := tmp_path / "a.png", PHOTO)
    np.testing.assert_array_equal(restored(path), restored(PHOTO), strict=True)
    np.testing.assert_array_equal(unblur.deblur(image=str(path), **FAST).image, unblur.deblur(PHOTO, **FAST).image)
    np.testing.assert_array_equal(unblur.estimate_kernel(path, **FAST), unblur.estimate_kernel(PHOTO, **FAST))
    assert unblur.assess(path, **FAST).verdict == unblur.assess(PHOTO, **FAST).verdict
    with pytest.raises(FileNotFoundError, match=r"b\.png"):
        unblur.deblur(tmp_path / "b.png")


@pytest.mark.parametrize("mode", Image.MODES)
def test_a_pillow_image_is_the_picture_that_it_shows(mode):
    shown = Image.fromarray(PHOTO)
    if mode in ("1", "L", "LA", "La") or mode[0] in "IF":
        shown = shown.convert("1" if mode == "1" else "L").convert("L")
    if mode.startswith("I;"):
        picture = Image.frombytes(mode, shown.size, np.asarray(shown, ">u2" if "B" in mode else "<u2").tobytes())
    elif mode[0] == "P":
        picture = shown.quantize().convert(mode)
    else:
        picture = shown.convert(mode.replace("a", "A")).convert(mode)
    found = np.atleast_3d(restored(picture, [[1]], noise=1e-4))
    expected = np.atleast_3d(shown)
    assert np.abs(found[..., : expected.shape[2]].astype(float) - expected).mean() < 3


@pytest.mark.parametrize(
    ("count", "options"), [(2, {"alpha": False}), (4, {"alpha": False}), (6, {"channel_axis": -1})]
)
def test_each_channel_is_data(count, options):
    expected = np.dstack([restored(BANDS[..., index]) for index in range(count)])
    np.testing.assert_array_equal(restored(BANDS[..., :count], **options), expected, strict=True)


@pytest.mark.parametrize("count", [3, 6])
def test_channels_may_come_first_with_their_mask(count):
    image, mask, stages = BANDS[..., :count], RANDOM.random((24, 28, count)) > 0.1, []
    first = restored(
        image.T.swapaxes(1, 2), mask=mask.T.swapaxes(1, 2), channel_axis=0, progress=lambda *s: stages.append(s)
    )
    np.testing.assert_array_equal(np.moveaxis(first, 0, 2), restored(image, mask=mask, channel_axis=2))
    assert [fraction for fraction, _ in stages] == sorted(fraction for fraction, _ in stages)
    assert [step for step in stages if step[1] == "done"] == [(1, "done")]


def test_each_channel_may_have_its_kernel_and_all_share_one_white():
    image, kernels = BANDS[..., :2] * np.uint16([1, 50]), np.dstack([BLUR, np.fliplr(BLUR)])
    expected = [restored(image[..., index], kernels[..., index], white_level=65535) for index in range(2)]
    np.testing.assert_array_equal(restored(image, kernels, alpha=False), np.dstack(expected))


def test_one_blur_is_found_for_many_channels():
    sharp = np.random.default_rng(1).random((16, 16, 1)).repeat(9, 0).repeat(9, 1) * np.linspace(0.5, 0.9, 5)
    blurred = simulate.add_gaussian_noise(simulate.blur(sharp, simulate.shake_kernel(9, seed=1)), 0.003)
    result = unblur.deblur(blurred, alpha=False, **FAST)
    assert result.kernel.ndim == 2
    grey = unblur.deblur(blurred.mean(axis=2), **FAST).image
    least = metrics.aligned_psnr(grey, sharp.mean(axis=2), max_shift=3) - 0.5
    assert metrics.aligned_psnr(result.image.mean(axis=2), sharp.mean(axis=2), max_shift=3) > least
    assert ((result.image - sharp).std(axis=(0, 1)) < (blurred - sharp).std(axis=(0, 1))).all()


@pytest.mark.parametrize(("shape", "axis"), [((5, 7, 7), 0), ((6, 6, 6), 0), ((5, 7, 7), 2)])
def test_a_3d_kernel_is_refused(shape, axis):
    with pytest.raises(ValueError, match="3-D kernels are not supported"):
        restored(np.moveaxis(BANDS, 2, axis), np.ones(shape), channel_axis=axis)


@pytest.mark.parametrize("dtype", ["i1", "i2", ">i2", "i4", "u4", "i8"])
def test_signed_and_wide_integers_keep_their_scale_and_dtype(dtype):
    limits = np.iinfo(dtype)
    image = (PHOTO[..., 0] / 600 * min(limits.max, 2**40) - 20 * (limits.min < 0)).astype(dtype)
    found = restored(image)
    assert found.dtype == image.dtype
    np.testing.assert_allclose(
        found, restored(image.astype(float), nonnegative=dtype == "u4" or None), rtol=1e-3, atol=1
    )


def test_a_star_that_outgrows_int16_does_not_wrap_round():
    sky = np.zeros((41, 41))
    sky[20, 20] = 400_000
    image = np.rint(simulate.blur(sky, kernel := unblur.kernels.gaussian(2))).astype(np.int16)
    found = restored(image, kernel, noise=1e-4)
    assert found.max() == 32767
    assert found.sum() == pytest.approx(400_000, rel=0.02)


def pictures_in(html):
    return [Image.open(io.BytesIO(base64.b64decode(data))) for data in re.findall(r'base64,([^"]*)', html)]


@pytest.mark.parametrize("image", [PHOTO, BANDS, BANDS.T, BANDS[..., :1].astype(np.int32), np.stack([BANDS.T] * 2)])
def test_a_result_shows_its_image_and_kernel(image):
    html = unblur.Result(image=image, kernel=np.array(BLUR), noise=0.01, verdict="restored")._repr_html_()
    shown, kernel = pictures_in(html)
    assert "restored" in html
    assert (sorted(shown.size), kernel.size) == (sorted(image.shape)[-2:], (3, 1))
    assert np.asarray(shown).std() > 20


def test_an_assessment_shows_its_candidates():
    candidates = tuple(unblur.Candidate(kernel=np.ones((n, n)) / n**2, kind="shake", gain=n / 2) for n in (5, 3))
    html = unblur.Assessment(verdict="restored", blur_size=5, candidates=candidates)._repr_html_()
    assert [picture.size for picture in pictures_in(html)] == [(5, 5), (3, 3)]
    assert "+2.5 dB" in html
