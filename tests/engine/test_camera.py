"""Photos as cameras save them: blurred in light, gamma-encoded, clipped, compressed, and sometimes framed."""

import numpy as np
import pytest
import unblur
from PIL import Image, ImageDraw, ImageFont
from scenes import KERNEL, as_jpeg, colour, gain, grey, psnr, shaken
from skimage import data
from unblur import _core, kernels, simulate

LONG = simulate.shake_kernel(21, seed=5)


def light_of(values):
    return np.where(values < 0.04045, values / 12.92, ((values.clip(0) + 0.055) / 1.055) ** 2.4)


def stored(light):
    return np.where(light < 0.0031308, 12.92 * light, 1.055 * light.clip(0) ** (1 / 2.4) - 0.055).clip(0, 1)


def photographed(light, kernel=KERNEL):
    return as_jpeg(stored(simulate.add_poisson_noise(simulate.blur(light, kernel), 8000)), 92)


def night(lamps=25):
    light, random = 0.15 * light_of(colour(256)), np.random.default_rng(0)
    for y, x in random.integers(20, 236, (lamps, 2)):
        light[y : y + 2, x : x + 2] = random.uniform(4, 16)
    return light


def test_the_curve_of_a_camera_is_found_and_undone():
    sharp = colour(256)
    photo = photographed(light_of(sharp))
    result = unblur.deblur(photo)
    assert result.gamma == "srgb"
    assert gain(result.image, photo, sharp) > 3
    assert psnr(unblur.deconvolve(photo, result.kernel, gamma=result.gamma).image / 255, result.image / 255) > 30


def test_a_blur_of_the_values_themselves_is_not_taken_for_gamma_encoded():
    assert unblur.deblur(shaken(grey(256))).gamma is None


@pytest.mark.parametrize(
    "options", [{"method": "l0"}, {"noise": unblur.Poisson(5000)}, {"priors": [unblur.priors.TotalVariation(1e-3)]}]
)
def test_auto_means_no_curve_where_a_model_is_named(options):
    photo = photographed(light_of(colour(128)))
    auto, none = (unblur.deblur(photo, kernel_size=17, gamma=gamma, **options) for gamma in ("auto", None))
    assert auto.gamma is None
    np.testing.assert_array_equal(auto.image, none.image)


def test_the_trained_restorer_beats_the_plain_one_on_a_cameras_jpeg():
    photo = photographed(night(), LONG)
    trained, plain = (unblur.deconvolve(photo, LONG, gamma=gamma).image for gamma in ("auto", None))
    assert gain(trained, plain, stored(night())) > 3


def test_light_trails_give_the_blur_away():
    photo = photographed(night(), LONG)
    assert gain(unblur.deblur(photo).image, photo, stored(night())) > 4


@pytest.mark.parametrize("radius", [3.5, 5])
def test_a_photo_that_is_out_of_focus_all_over_gets_better(radius):
    photo = photographed(light_of(colour(256)), kernels.disk(radius))
    assert gain(unblur.deblur(photo).image, photo, colour(256)) > 2


@pytest.mark.parametrize("radius", [2, 2.5])
def test_a_focus_that_was_just_missed_is_not_taken_for_sharp(radius):
    sharp = data.camera() / 270
    photo = photographed(light_of(sharp), kernels.disk(radius))
    assert gain(unblur.deblur(photo).image, photo, sharp) > 2


def test_a_page_of_text_gets_better():
    sharp = data.page()[:, :380] / 270
    photo = shaken(sharp, simulate.shake_kernel(15, seed=2))
    assert gain(unblur.deblur(photo).image, photo, sharp) > 3


@pytest.mark.parametrize("brightness", [0.8, 4, 20])
def test_a_lamps_light_is_neither_lost_nor_doubled(brightness):
    light = np.full((96, 96, 3), 0.02)
    light[47:50, 47:50] = brightness
    restored = light_of(unblur.deconvolve(photographed(light, LONG) / 255, LONG, gamma="srgb").image)
    assert 0.7 < (restored - 0.02)[40:57, 40:57].sum() / (light - 0.02).sum() < 1.3


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("level", [0.1, 0.5, 0.85])
def test_a_flat_wall_gains_no_texture(level, noise):
    wall = np.full((128, 192, 3), level)
    wall[:, 128:] = colour(128)[:, :64]
    restored = unblur.deconvolve(shaken(wall, noise=noise), KERNEL, gamma="srgb").image[:, :96]
    assert restored.std(axis=(0, 1)).max() < max(0.5 * noise, 0.002)
    assert abs(restored.mean() - level) < 0.005


def test_grain_that_was_smoothed_and_compressed_is_measured():
    clean = simulate.blur(colour(256), KERNEL)
    grain = simulate.blur(np.random.default_rng(0).normal(0, 0.04, clean.shape), kernels.gaussian(0.8))
    photo = as_jpeg(clean + grain)
    assert 1 / 1.5 < unblur.deconvolve(photo, KERNEL, gamma="auto").noise / np.std(photo / 255 - clean) < 1.5


def test_the_grain_of_a_lossless_scan_is_not_sharpened_as_the_scene():
    grain = simulate.blur(np.random.default_rng(0).normal(0, 0.08, (192, 192)), kernels.gaussian(0.9))
    photo = shaken(colour(192)) + grain[..., None]
    assert gain(unblur.deconvolve(photo, KERNEL, gamma="auto").image, photo, colour(192)) > 0.5


@pytest.mark.parametrize("surround", [(0, 0, 0, 1), (1, 1, 1, 1), (0.3, 0.6, 0.1, 0)])
def test_a_border_is_kept_out_and_comes_back_as_it_was(surround):
    inside, photo = np.s_[24:216, 9:201, :3], np.full((230, 220, 4), surround, float)
    photo[inside], photo[(*inside[:2], 3)] = shaken(colour(192)), 1
    restored = unblur.deblur(photo).image
    assert gain(restored[inside], photo[inside], colour(192)) > 3
    restored[inside] = photo[inside]
    np.testing.assert_array_equal(restored, photo)


def test_the_trained_restorers_tiles_leave_no_seams():
    sharp = colour(144)
    whole = unblur.deconvolve(shaken(sharp), KERNEL, gamma="srgb").image
    _core.set_tile_side(72)
    tiled = unblur.deconvolve(shaken(sharp), KERNEL, gamma="srgb").image
    assert not np.array_equal(tiled, whole)
    for seam in (np.s_[:], np.s_[64:80], np.s_[:, 64:80]):
        assert psnr(tiled[seam], sharp[seam]) > psnr(whole[seam], sharp[seam]) - 0.2


def test_the_trained_restorer_agrees_without_vectors_and_on_any_threads():
    def restored(threads):
        return unblur.deconvolve(shaken(colour()), KERNEL, gamma="srgb", threads=threads).image

    one = restored(1)
    np.testing.assert_array_equal(restored(3), one)
    _core.force_scalar(True)
    np.testing.assert_allclose(restored(1), one, atol=1e-3)


def test_more_strength_is_sharper():
    photo = shaken(grey(128), noise=0.01)
    results = [unblur.deconvolve(photo, KERNEL, gamma="srgb", strength=strength).image for strength in (0.3, 1, 3)]
    roughness = [np.abs(np.diff(image)).mean() for image in results]
    assert roughness == sorted(set(roughness))


def test_the_trained_restorer_takes_masks_fields_and_a_kernel_for_each_channel():
    sharp, mask = colour(128), np.random.default_rng(0).random((128, 128)) > 0.1
    for blur in (kernels.roll(sharp.shape, 6), np.dstack([simulate.shake_kernel(11, seed=seed) for seed in range(3)])):
        photo = stored(shaken(light_of(sharp), blur, noise=0.005))
        restored = unblur.deconvolve(np.where(mask[..., None], photo, np.nan), blur, gamma="srgb", mask=mask).image
        assert psnr(restored, sharp) > psnr(photo, sharp) + 3


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (7, 9, 3), (17, 16), (70, 70, 3)])
@pytest.mark.parametrize("value", [0, 1, None])
def test_black_white_and_tiny_photos_stay_finite(shape, value):
    photo = np.random.default_rng(0).random(shape) if value is None else np.full(shape, float(value))
    for result in (unblur.deblur(photo), unblur.deconvolve(photo, np.ones((1, min(3, shape[1]))), gamma="srgb")):
        assert np.isfinite(result.image).all()
        assert value is None or np.abs(result.image.clip(0, 1) - value).max() < 0.01


@pytest.mark.parametrize(("paper", "ink"), [(235, 20), (30, 220)])
def test_print_that_is_thinner_than_its_blur_is_restored(paper, ink):
    page, random = Image.new("L", (320, 260), paper), np.random.default_rng(1)
    for row in range(10):
        words = ("".join(random.choice(list("aeinorstlhdgpw"), random.integers(2, 8))) for _ in range(9))
        ImageDraw.Draw(page).text((4, 4 + 25 * row), " ".join(words), ink, ImageFont.load_default(18))
    sharp = np.asarray(page) / 255
    photo = shaken(sharp, LONG)
    assert gain(unblur.deblur(photo).image, photo, sharp) > 3
