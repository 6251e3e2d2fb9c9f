"""What the trained restorer leaves alone: parts that the kernel does not fit, grey, and transparent pixels."""

import numpy as np
import pytest
import unblur
from PIL import Image, ImageDraw, ImageFont
from scenes import KERNEL, colour, gain, grey, psnr, shaken
from test_camera import LONG, light_of, photographed
from unblur import kernels, simulate


@pytest.mark.parametrize("is_processed", [True, False])
def test_a_date_stamp_stays_legible(is_processed):
    sharp = colour(256)
    unprocessed = np.rint(255 * shaken(sharp, kernels.line(17, 30)).clip(0, 1)).astype(np.uint8)
    plain = photographed(light_of(sharp), LONG) if is_processed else unprocessed
    picture = Image.fromarray(plain)
    ImageDraw.Draw(picture).text((120, 215), "'98 11  4", (255, 140, 20), ImageFont.load_default(24))
    photo = np.asarray(picture)
    ink = np.abs(photo.astype(int) - plain).max(axis=2) > 80
    restored = unblur.deblur(photo).image
    assert np.abs(restored[ink].astype(int) - photo[ink]).mean() < 15
    assert gain(restored[:190], photo[:190], sharp[:190]) > 3


@pytest.mark.parametrize("wrong", [kernels.line(21, 30), kernels.disk(7), simulate.shake_kernel(25, seed=9)])
def test_a_wrong_kernel_does_little_harm(wrong):
    sharp = colour(192)
    photo = photographed(light_of(sharp))
    assert gain(unblur.deconvolve(photo, wrong, gamma="srgb").image, photo, sharp) > -1


def test_a_sharp_half_comes_through_a_given_kernel():
    sharp = colour(256)
    photo = np.hstack([photographed(light_of(sharp), [[1]]), photographed(light_of(sharp))])
    restored = unblur.deconvolve(photo, KERNEL, gamma="srgb").image
    assert psnr(restored[:, :232] / 255, photo[:, :232] / 255) > 30
    assert gain(restored[:, 352:], photo[:, 352:], sharp[:, 96:]) > 3


def test_grey_that_is_stored_as_rgb_gains_no_colour():
    photo = np.dstack([photographed(light_of(grey(192)))] * 3)
    result = unblur.deblur(photo)
    assert result.verdict == "restored"
    assert not np.ptp(result.image, axis=2).any()


@pytest.mark.parametrize("blur", [KERNEL, LONG, [[1.0]]])
def test_the_energy_of_its_trace_never_rises(blur):
    photo = photographed(light_of(colour(128)))
    energy = unblur.deconvolve(photo, blur, gamma="srgb", quality="best", trace=True).trace.energy
    assert len(energy) >= 1
    assert (np.diff(energy) <= 0).all()


@pytest.mark.parametrize("opaque", [3, 10, 40])
def test_transparent_pixels_stay_however_narrow_the_rest_is(opaque):
    image = np.dstack([shaken(colour(64)), np.zeros((64, 64))])
    image[:, :opaque, 3] = 1
    restored = unblur.deconvolve(image, np.ones((1, 13)), gamma="srgb").image
    np.testing.assert_array_equal(restored[:, opaque:], image[:, opaque:])


@pytest.mark.parametrize("shift", [(0, 0), (5, -3)])
def test_a_kernel_that_is_off_centre_moves_the_picture_back(shift):
    sharp, kernel = colour(128), np.roll(np.pad(KERNEL, 6), shift, (0, 1))
    restored = unblur.deconvolve(photographed(light_of(sharp), kernel) / 255, kernel, gamma="srgb").image
    errors = [
        np.mean((image - sharp)[12:-12, 12:-12] ** 2) for image in (restored, photographed(light_of(sharp)) / 255)
    ]
    assert errors[0] < 0.5 * errors[1]
