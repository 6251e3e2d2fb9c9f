"""What the default does with each kind of photo, and that it makes none worse."""

import numpy as np
import pytest
import unblur
from PIL import Image, ImageDraw, ImageFont
from scenes import KERNEL, colour, gain, grey, psnr
from scipy import ndimage
from skimage import data
from test_camera import LONG, light_of, night, photographed, stored
from test_where import COVER, MOVED, POINT, TRUTH, layers, taken
from unblur import kernels, simulate


def test_a_focus_that_was_missed_everywhere_is_restored():
    photo = photographed(light_of(layers(kernels.disk(6), kernels.disk(4))), POINT)
    assert gain(unblur.deblur(photo).image, photo, TRUTH) > 2


def test_a_subject_that_moved_is_restored_and_the_rest_keeps_its_very_pixels():
    found, result = unblur.assess(MOVED), unblur.deblur(MOVED)
    assert (found.candidates[0].kind, result.is_local) == ("subject", True)
    assert found.blur_size == pytest.approx(15, rel=0.25)
    assert psnr(result.image, TRUTH) > psnr(MOVED, TRUTH) + 1.5
    far = ndimage.distance_transform_edt(~COVER) > 64
    np.testing.assert_array_equal(result.image[far], MOVED[far])
    np.testing.assert_array_equal(unblur.deconvolve(MOVED, found.candidates[0]).image, result.image)


@pytest.mark.parametrize("options", [{"varying": False}, {"kernel_size": 31}])
def test_who_asks_for_one_kernel_gets_no_local_restoration(options):
    assert not unblur.deblur(MOVED, **options).is_local


@pytest.mark.parametrize("behind", [kernels.disk(8), kernels.line(25, 0)], ids=["portrait", "panned"])
def test_a_blur_that_was_meant_stays(behind):
    found = unblur.assess(taken(behind, POINT))
    assert (found.verdict, found.blur_size) == ("already-sharp", 0)


def test_a_shaken_portrait_loses_its_shake_and_keeps_its_background():
    wanted = layers(kernels.disk(8), POINT)
    photo = photographed(light_of(wanted), LONG)
    result = unblur.deblur(photo)
    assert not result.is_local
    assert gain(result.image, photo, wanted) > 1.5


@pytest.mark.parametrize("photo", [lambda: photographed(light_of(colour(192)[:160])), lambda: MOVED[16:]])
def test_turning_or_mirroring_a_photo_turns_its_result(photo):
    photo = photo()
    result = unblur.deblur(photo, quality="fast")
    assert result.verdict == "restored"
    for turn in (np.rot90, np.fliplr, lambda own: own.swapaxes(0, 1)[::-1, ::-1]):
        turned = unblur.deblur(turn(photo), quality="fast")
        assert turned.verdict == "restored"
        np.testing.assert_allclose(turned.kernel, turn(result.kernel), atol=0.02 * result.kernel.max())
        assert psnr(turned.image / photo.max(), turn(result.image) / photo.max()) > 36


def test_a_given_start_and_bound_follow_the_photo_that_is_turned():
    photo, start = photographed(light_of(colour(160)), kernels.line(13, 20)), kernels.line(12, 20)
    for turn in (np.asarray, np.rot90, np.flipud):
        bound = turn(np.zeros((9, 17))).shape
        kernel = unblur.estimate_kernel(turn(photo), initial_kernel=turn(start), kernel_size=bound, quality="fast")
        assert np.less_equal(kernel.shape, bound).all() and np.argmax(kernel.shape) == np.argmax(bound)


@pytest.mark.parametrize("softness", [0.6, 0.8, 1.2])
def test_a_soft_brick_wall_is_not_made_worse(softness):
    sharp = data.brick()[:320, :320] / 255
    photo = photographed(light_of(sharp), kernels.gaussian(softness))
    assert gain(unblur.deblur(photo).image, photo, sharp) > -0.5


@pytest.mark.parametrize(("passed", "veil"), [(0.2, 0.45), ([0.03, 0.25, 0.25], [0.005, 0.18, 0.3])])
def test_a_shake_in_haze_or_water_is_not_made_worse(passed, veil):
    light = light_of(colour(288)) * passed + veil
    photo = photographed(light, LONG)
    assert gain(unblur.deblur(photo).image, photo, stored(light)) > -0.5


def test_a_blurred_picture_in_a_screenshot_is_not_called_sharp_and_the_text_stays():
    screen = Image.new("RGB", (256, 420), "white")
    screen.paste(Image.fromarray(photographed(light_of(colour(256)), LONG)), (0, 70))
    for top, text in {6: "09:41    80%", 40: "Weekend album", 345: "128 likes", 380: "View all comments"}.items():
        ImageDraw.Draw(screen).text((10, top), text, "black", ImageFont.load_default(17))
    result = unblur.deblur(screen)
    assert result.verdict != "already-sharp"
    assert np.abs(result.image[340:].astype(int) - np.asarray(screen)[340:]).mean() < 1


def test_star_trails_above_a_sharp_skyline_stay():
    sky, random = Image.new("F", (320, 288)), np.random.default_rng(0)
    for x, y, light in random.uniform((-100, -40, 0.02), (320, 288, 0.8), (120, 3)):
        ImageDraw.Draw(sky).line((x, y, x + 90, y + 35 + x / 20), light)
    light = ndimage.gaussian_filter(np.asarray(sky), 0.8)[..., None] + [0.002, 0.002, 0.004]
    light[-48:] = 0.05 * light_of(colour(320))[100:148]
    assert unblur.assess(photographed(light, POINT)).verdict != "restored"


def test_a_simulation_without_noise_is_found_to_have_no_curve():
    assert unblur.deblur(simulate.blur(grey(224), KERNEL)).gamma is None


def test_a_greater_strength_brings_no_trail_back():
    light = night()
    photo, rough = photographed(light, simulate.shake_kernel(25, seed=5)), LONG
    trails = photo.mean(2) / 255 - stored(light).mean(2) > 0.2
    left = [unblur.deconvolve(photo, rough, gamma="srgb", strength=own).image[trails].mean() for own in (1, 2, 8)]
    assert max(left[1:]) < left[0] + 1
