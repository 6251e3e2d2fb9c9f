"""Blur and noise beyond one kernel and Gaussian noise: masks, photons, gamma, channels, fields and clipping."""

import numpy as np
import pytest
import unblur
from scenes import KERNEL, colour, gain, grey, psnr, shaken
from skimage import data
from unblur import _core, kernels, priors, simulate

CHROMATIC = np.dstack([simulate.shake_kernel(11, seed=seed) for seed in (1, 2, 3)])


def test_missing_pixels_are_filled_in_whatever_they_hold():
    photo, mask = shaken(grey(64)), np.random.default_rng(0).random((64, 64)) > 0.3
    results = [unblur.deconvolve(np.where(mask, photo, junk), KERNEL, mask=mask).image for junk in (np.nan, -1e30, 0)]
    np.testing.assert_array_equal(results[0], results[1])
    np.testing.assert_array_equal(results[0], results[2])
    assert psnr(results[0][~mask], grey(64)[~mask]) > psnr(photo, grey(64)) + 3


def test_each_channel_may_have_its_own_mask():
    photo, mask = shaken(colour(48)), np.random.default_rng(0).random((48, 48, 3)) > 0.3
    restored = unblur.deconvolve(np.where(mask, photo, np.nan), KERNEL, mask=mask).image
    assert psnr(restored, colour(48)) > psnr(photo, colour(48)) + 3


def test_missing_pixels_do_not_steer_the_kernel():
    photo, mask = shaken(grey(128)), np.ones((128, 128), bool)
    mask[20::40] = mask[:, 25::40] = mask[90:100, 90:110] = False
    result = unblur.deblur(np.where(mask, photo, np.nan), mask=mask)
    assert result.verdict == "restored"
    assert gain(result.image, photo, grey(128)) > 2


@pytest.mark.parametrize("read_noise", [0, 2])
def test_anscombe_beats_the_gaussian_term_on_photon_noise(read_noise):
    sharp = grey(64) ** 3
    photo = simulate.add_poisson_noise(simulate.blur(sharp, KERNEL), 500, read_noise=read_noise)

    def best(noise):
        models = ([priors.TotalVariation(weight)] for weight in (0.004, 0.008, 0.016, 0.032))
        images = (unblur.deconvolve(photo, KERNEL, priors=model, noise=noise, sweeps=5).image for model in models)
        return max(psnr(image, sharp) for image in images)

    assert best(unblur.Poisson(500, read_noise)) > best(None) + 0.3


def test_photon_noise_is_deblurred_blind():
    photo = simulate.add_poisson_noise(simulate.blur(grey(128), KERNEL), 2000)
    assert gain(unblur.deblur(photo, noise=unblur.Poisson(2000)).image, photo, grey(128)) > 1


@pytest.mark.parametrize(
    ("gamma", "encode"),
    [
        (2.2, lambda light: light ** (1 / 2.2)),
        ("srgb", lambda light: np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light)),
    ],
)
def test_gamma_restores_in_linear_light(gamma, encode):
    light = grey(64) ** 1.5
    blurred = shaken(light, noise=0.001)
    decoded, naive = (unblur.deconvolve(encode(blurred), KERNEL, gamma=curve).image.clip(0) for curve in (gamma, None))
    model = [unblur.priors.TotalVariation(1e-4)]
    linear, exact = (
        unblur.deconvolve(photo, KERNEL, gamma=curve, priors=model).image.clip(0)
        for photo, curve in ((blurred, None), (encode(blurred), gamma))
    )
    assert psnr(exact, encode(linear)) > 45
    assert psnr(decoded, encode(light)) > psnr(naive, encode(light)) + 2


def test_a_given_chromatic_kernel_beats_a_shared_one():
    photo = shaken(colour(48), CHROMATIC)
    own, shared = (unblur.deconvolve(photo, kernel) for kernel in (CHROMATIC, CHROMATIC.mean(axis=2)))
    assert own.kernel.shape == (11, 11, 3)
    assert psnr(own.image, colour(48)) > psnr(shared.image, colour(48)) + 4


@pytest.mark.parametrize("method", ["auto", "stochastic"])
def test_an_estimated_chromatic_kernel_beats_a_shared_one(method):
    photo = shaken(colour(128), CHROMATIC)
    own, shared = (unblur.deblur(photo, method=method, kernel_size=15, chromatic=flag) for flag in (True, False))
    assert own.kernel.shape[2:] == (3,)
    assert gain(own.image, shared.image, colour(128)) > 2


def test_a_field_of_equal_kernels_is_that_kernel():
    photo, field = shaken(grey(64)), unblur.KernelField(np.tile(KERNEL, (3, 4, 1, 1)))
    varying, uniform = (psnr(unblur.deconvolve(photo, kernel).image, grey(64)) for kernel in (field, KERNEL))
    assert varying == pytest.approx(uniform, abs=0.3)


def test_a_known_field_beats_its_middle_kernel():
    field = kernels.roll((80, 80), 8)
    photo = shaken(grey(80), field)
    result = unblur.deconvolve(photo, field)
    assert result.kernel == field
    assert psnr(result.image, grey(80)) > psnr(unblur.deconvolve(photo, field.at(0.5, 0.5)).image, grey(80)) + 3


@pytest.mark.parametrize("tile_side", [0, 40])
def test_a_field_leaves_no_seams(tile_side):
    # The kernels move a ramp by different amounts, so a jump from one to the next would show as a step.
    ramp = np.add.outer(np.linspace(0.1, 0.5, 80), np.linspace(0, 0.4, 80))
    taps = np.random.default_rng(0).random((3, 3, 7, 7)) ** 12
    field, inner = unblur.KernelField(taps), np.s_[16:-16, 16:-16]
    _core.set_tile_side(tile_side)
    error = (unblur.deconvolve(simulate.blur(ramp, field), field).image - ramp)[inner]
    assert max(abs(np.diff(error, axis=axis)).max() for axis in (0, 1)) < 0.003


def night(side):
    """A dim scene with small lights of 20 to 70 times white, and its clipped photo."""
    scene = 0.5 * grey(side)
    for (down, across), light in {(0.25, 0.3): 20, (0.7, 0.2): 45, (0.5, 0.75): 70}.items():
        scene[int(down * side) :, int(across * side) :][:2, :2] = light
    return scene, simulate.clip(shaken(scene))


def test_clipped_lights_do_not_ring():
    scene, photo = night(96)
    clipped, naive, masked = (
        psnr(unblur.deconvolve(photo, KERNEL, **options).image.clip(0, 1), scene.clip(0, 1))
        for options in ({}, {"saturation": False}, {"saturation": False, "mask": photo < 1})
    )
    assert clipped > naive + 3
    assert clipped > masked


def test_lights_rise_above_white_in_floats_and_stop_there_in_integers():
    scene, photo = night(64)
    assert unblur.deconvolve(photo, KERNEL).image[scene > 1].mean() > 2
    assert (unblur.deconvolve(np.rint(255 * photo).astype(np.uint8), KERNEL).image[scene > 1] == 255).all()


def test_clipped_lights_do_not_steer_the_kernel():
    scene, photo = night(160)
    assert gain(unblur.deblur(photo).image.clip(0, 1), photo, scene.clip(0, 1)) > 2


def test_white_paper_does_not_suffer_from_counting_as_clipped():
    page = np.where(data.page()[10:90, 200:320] > 150, 1.0, 0.1)
    photo = simulate.clip(shaken(page))
    clipped, naive = (unblur.deconvolve(photo, KERNEL, saturation=on).image.clip(0, 1) for on in (True, False))
    assert psnr(clipped, page) > psnr(naive, page) - 0.3
    assert psnr(clipped, page) > psnr(photo, page) + 6
