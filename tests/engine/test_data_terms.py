"""Noise models that plug into the walk, and light that must not be negative."""

import pickle
import warnings

import numba
import numpy as np
import pytest
import unblur
from scenes import KERNEL, colour, gain, grey, psnr, shaken
from unblur import CustomLoss, Huber, kernels, priors, simulate

SIGMA = 0.005


def cauchy(blurred, observed):
    return 4e-4 * np.log1p((blurred - observed) ** 2 / 4e-4)


COMPILED = CustomLoss(numba.cfunc("float32(float32, float32)")(cauchy))


def with_impulses(sharp):
    """The photo, and the pixels that were spared."""
    random, photo = np.random.default_rng(0), shaken(sharp, noise=SIGMA)
    spared = random.random(photo.shape) > 0.01
    return np.where(spared, photo, random.integers(0, 2, photo.shape)), spared


@pytest.mark.parametrize(
    "noise", [Huber(SIGMA), CustomLoss(cauchy), COMPILED, "map"], ids=["huber", "numpy", "compiled", "map"]
)
@pytest.mark.parametrize(
    "options", [{}, {"priors": [priors.TotalVariation(6e-4)], "sweeps": 1}], ids=["default", "priors"]
)
def test_impulses_cost_little_more_than_masking_them(noise, options):
    sharp = grey(128)
    photo, spared = with_impulses(sharp)
    noise = np.where(spared, SIGMA, 1) if noise == "map" else noise
    masked = psnr(unblur.deconvolve(photo, KERNEL, mask=spared, **options).image, sharp)
    assert psnr(unblur.deconvolve(photo, KERNEL, **options).image, sharp) < masked - 3
    assert psnr(unblur.deconvolve(photo, KERNEL, noise=noise, **options).image, sharp) > masked - 1.5


@pytest.mark.parametrize("noise", [Huber(SIGMA), COMPILED, "map"], ids=["huber", "compiled", "map"])
def test_the_stochastic_method_finds_a_blur_through_impulses(noise):
    photo, spared = with_impulses(grey(160))
    noise = np.where(spared, SIGMA, 1) if noise == "map" else noise
    restored = unblur.deblur(photo, method="stochastic", kernel_size=13, noise=noise, quality="fast").image
    assert gain(restored, shaken(grey(160)), grey(160)) > 2


def test_a_loss_of_plain_squares_restores_as_the_built_in_one():
    photo, options = shaken(colour(48)), {"priors": [priors.TotalVariation(1e-3)], "sweeps": 2}
    own = unblur.deconvolve(photo, KERNEL, noise=CustomLoss(lambda b, o: (b - o) ** 2), **options).image
    assert psnr(own, unblur.deconvolve(photo, KERNEL, **options).image) > 38


def test_a_noise_map_trusts_the_quiet_half_and_smooths_the_other():
    sharp, levels = grey(128), np.broadcast_to(np.repeat([0.002, 0.04], 64), (128, 128))
    photo = simulate.blur(sharp, KERNEL) + np.random.default_rng(0).normal(0, levels)
    best_single = max(psnr(unblur.deconvolve(photo, KERNEL, noise=level).image, sharp) for level in (0.01, 0.02, 0.04))
    assert psnr(unblur.deconvolve(photo, KERNEL, noise=levels).image, sharp) > best_single + 0.2


@pytest.mark.parametrize(
    ("loss", "error", "cause"),
    [
        (lambda b, o: 1 / 0, ZeroDivisionError, "division"),
        (lambda b, o: b.sum(), ValueError, "one real number for each pixel"),
        (lambda b, o: b * np.nan, ValueError, "must be finite"),
    ],
)
def test_a_loss_that_fails_stops_the_run(loss, error, cause):
    with pytest.raises(error, match=cause):
        unblur.deconvolve(grey(32), KERNEL, noise=CustomLoss(loss))


@pytest.mark.parametrize(
    ("noise", "cause"),
    [
        (np.ones((3, 3)), "shape"),
        (np.zeros((32, 32)), "above 0"),
        (np.full((32, 32), np.nan), "above 0"),
        (np.full((32, 32), 9), "median"),
    ],
)
def test_a_noise_map_that_makes_no_sense(noise, cause):
    with pytest.raises(ValueError, match=f"noise.*{cause}"):
        unblur.deconvolve(grey(32), KERNEL, noise=noise)


def test_models_are_checked_and_can_be_pickled():
    for make in (
        lambda: Huber(0),
        lambda: CustomLoss(3),
        lambda: CustomLoss(numba.cfunc("float32(float32)")(lambda x: x)),
    ):
        with pytest.raises((ValueError, TypeError), match=r"sigma|loss"):
            make()
    for model in (Huber(0.01), CustomLoss(cauchy), unblur.Schedule(turns=2, first_weights=[1])):
        assert pickle.loads(pickle.dumps(model)) == model


@pytest.mark.parametrize("options", [{}, {"noise": unblur.Poisson(65535)}, {"priors": [priors.TotalVariation(1e-4)]}])
def test_a_star_keeps_its_light(options):
    sky, blur = np.full((80, 80), 150.0), kernels.gaussian(1.7)
    sky[40, 40] += 300_000
    photo = np.random.default_rng(1).poisson(simulate.blur(sky / 65535, blur) * 65535).astype(np.uint16)
    restored = unblur.deconvolve(photo, blur, **options).image
    assert (restored[22:59, 22:59] - 150.0).sum() == pytest.approx(300_000, rel=0.05 if "priors" in options else 0.03)
    assert restored.max() > 1.5 * photo.max()


@pytest.mark.parametrize("quality", ["balanced", "best"])
def test_a_star_that_outgrows_its_integers_keeps_its_light(quality):
    sky, blur = np.full((80, 80), 150.0), kernels.gaussian(1.5)
    sky[40, 40] += 700_000
    photo = np.random.default_rng(2).poisson(simulate.blur(sky / 65535, blur) * 65535).astype(np.uint16)
    restored = unblur.deconvolve(photo, blur, quality=quality).image
    assert photo.max() < restored.max() == 65535
    assert (restored[22:59, 22:59] - 150.0).sum() == pytest.approx(700_000, rel=0.03)


@pytest.mark.parametrize("options", [{}, {"warm_start": False, "sweeps": 5}, {"gamma": "srgb"}])
def test_floats_are_held_at_zero_on_request(options):
    photo = shaken((grey(64) > 0.5) * 0.8, noise=0.01)
    assert unblur.deconvolve(photo, KERNEL, nonnegative=True, **options).image.min() >= 0
    assert "gamma" in options or unblur.deconvolve(photo, KERNEL, nonnegative=False, **options).image.min() < -0.01


def test_a_measured_channel_that_is_taken_for_alpha():
    photo = shaken(colour(48))
    with pytest.warns(UserWarning, match="channel 2 of 2 is taken for alpha"):
        unblur.deconvolve(photo[..., :2], KERNEL, quality="fast")
    with warnings.catch_warnings(action="error"):
        for alpha in (np.ones((48, 48)), grey(48) > 0.5, np.hypot(*np.ogrid[-24:24, -24:24]) / 34):
            unblur.deconvolve(np.dstack([photo, alpha]), KERNEL, quality="fast")
