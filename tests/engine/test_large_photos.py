"""Photos of a camera's own size, which are estimated and restored at a smaller one."""

from functools import cache

import numpy as np
import pytest
import unblur
from PIL import Image, ImageDraw, ImageFont
from scenes import as_jpeg, psnr
from skimage import data
from test_camera import light_of, photographed
from unblur import kernels, metrics, simulate

BLURS = {"shake": kernels.line(55, 25), "defocus": kernels.disk(17)}


@cache
def sharp():
    """Of 3.8 megapixels, and as soft as a small lens leaves them."""
    return np.asarray(Image.fromarray(data.coffee()).resize((2400, 1600), Image.Resampling.LANCZOS)) / 270


@cache
def photo(kind):
    return photographed(light_of(sharp()), BLURS[kind])


def gain(restored, kind):
    inside = np.s_[64:-64:2, 64:-64:2]
    return psnr(restored[inside] / 255, sharp()[inside]) - psnr(photo(kind)[inside] / 255, sharp()[inside])


@pytest.mark.parametrize("kind", BLURS)
def test_a_long_blur_is_found_and_its_kernel_has_the_photos_scale(kind):
    result = unblur.deblur(photo(kind))
    assert result.image.shape == photo(kind).shape
    assert gain(result.image, kind) > 2.5
    assert np.array(result.kernel.shape) == pytest.approx(BLURS[kind].shape, abs=12)
    assert gain(unblur.deconvolve(photo(kind), result.kernel, gamma=result.gamma).image, kind) > 2.5


def test_a_candidate_keeps_its_working_size():
    best = unblur.assess(photo("shake"), quality="fast").candidates[0]
    halves = unblur.deconvolve(photo("shake"), best, quality="fast")
    np.testing.assert_array_equal(halves.image, unblur.deblur(photo("shake"), quality="fast").image)


def test_a_fine_stamp_keeps_its_detail():
    picture = Image.fromarray(photo("defocus"))
    ImageDraw.Draw(picture).text((1900, 1450), "2004-07-19 14:32:05", (255, 255, 255), ImageFont.load_default(18))
    stamped = np.asarray(picture)
    restored = unblur.deconvolve(stamped, BLURS["defocus"], gamma="srgb", quality="fast").image
    own, kept = (np.diff(image[1450:1472, 1900:2080, 1].astype(float)).ravel() for image in (stamped, restored))
    assert own @ kept > 0.8 * own @ own


def test_laboratory_data_too_large_for_the_energy_restorer_is_restored_all_the_same():
    scene = np.tile(data.camera() / 270, (4, 4))
    blurred = simulate.add_gaussian_noise(simulate.blur(scene, simulate.shake_kernel(21, seed=1)), 0.005)
    restored, part = unblur.deblur(blurred).image, np.s_[512:1024, :512]
    assert metrics.aligned_psnr(restored[part], scene[part]) > 3 + metrics.aligned_psnr(blurred[part], scene[part])


def test_kernel_size_is_in_the_photos_own_pixels():
    assert max(unblur.estimate_kernel(photo("defocus"), kernel_size=45, quality="fast").shape) in range(31, 46)


@pytest.mark.filterwarnings("ignore:.*kernel_size")
def test_a_blur_that_is_short_only_at_the_working_size_is_not_called_sharp():
    soft = photographed(light_of(sharp()), kernels.disk(4))
    assert unblur.assess(soft, kernel_size=3).verdict == "no-reliable-blur"


@cache
def detailed():
    """Sharp at every pixel."""
    return as_jpeg(np.tile(data.astronaut() / 270, (3, 4, 1)), 92)


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, lambda photo: photo[::-1, :, 1] / 255])
def test_a_sharp_one_gets_the_same_answer_from_its_parts_as_when_all_is_measured(form):
    photo = form(detailed())
    sampled, measured = unblur.deblur(photo), unblur.deblur(photo, mask=np.ones(photo.shape[:2], bool))
    assert sampled.verdict == measured.verdict == "already-sharp"
    assert sampled.noise == pytest.approx(measured.noise, rel=0.25)
    np.testing.assert_array_equal(sampled.image, photo, strict=True)


def with_alpha(photo):
    return np.dstack([photo, np.full(photo.shape[:2], 255, np.uint8)])


@pytest.mark.parametrize(
    "form",
    [with_alpha, np.asfortranarray, lambda photo: 257 * photo.astype(np.uint16), lambda photo: photo / np.float32(255)],
)
def test_the_blur_is_the_same_however_the_pixels_are_stored(form):
    plain, other = (unblur.estimate_kernel(own, quality="fast") for own in (photo("defocus"), form(photo("defocus"))))
    np.testing.assert_allclose(other, plain, atol=0.02 * plain.max())


def test_a_value_far_beyond_white_that_the_samples_miss_leaves_the_result_finite():
    bright = photo("defocus") / np.float32(255)
    bright[5:9, 5:9] = 1e6
    result = unblur.deblur(bright, quality="fast")
    assert result.verdict == "restored"
    assert np.isfinite(result.image).all()


def test_the_edge_of_a_margin_does_not_make_it_sharp():
    framed = np.pad(photo("shake"), ((60, 60), (60, 60), (0, 0)), constant_values=255)
    assert unblur.assess(framed, quality="fast").verdict == "restored"


def test_a_field_inside_a_margin_lies_where_the_picture_does():
    rolled = photographed(light_of(sharp()), kernels.roll(sharp().shape, 1.2, center=(800, -600)))
    framed = np.pad(rolled, ((0, 0), (1200, 0), (0, 0)), constant_values=255)
    plain, wider = (unblur.estimate_kernel(own, varying=True, quality="fast") for own in (rolled, framed))

    def length(kernel):
        return np.sqrt(np.cov(np.arange(len(kernel)), aweights=kernel.sum(axis=1), bias=True))

    assert length(plain.at(0.5, 1)) > 1.5 * length(plain.at(0.5, 0))
    for own, moved in [(0, 0.25), (0.25, 0.5), (0.625, 0.75), (1, 1)]:
        assert length(wider.at(0.5, moved)) == pytest.approx(length(plain.at(0.5, own)), rel=0.05)


def test_a_tile_of_sky_loses_its_noise_and_meets_the_next_without_a_step():
    sky = np.add.outer(np.linspace(0.5, 0.7, 300), np.linspace(0, 0.1, 1600))
    scene = sky.copy()
    scene[:, 1300:] = data.camera()[:300, 100:400] / 270
    noisy = simulate.add_gaussian_noise(simulate.blur(scene, BLURS["defocus"]), 0.008)
    error = (unblur.deconvolve(noisy, BLURS["defocus"], gamma="srgb").image - sky)[:, :1000]
    assert error[:, :780].std() < 0.002
    assert abs(error.mean(axis=0)).max() < 0.003
