"""The walk's settings, and where it starts."""

import numpy as np
import pytest
import unblur
from scenes import KERNEL, colour, gain, grey, psnr, shaken
from unblur import Schedule, priors

TV = [priors.TotalVariation(1e-3)]
XIAO = {"method": "stochastic", "kernel_size": 13}


def test_the_walk_follows_its_schedule():
    def trace(**settings):
        schedule = Schedule(image_sweeps=6, image_step=0.08, **settings)
        return unblur.deconvolve(shaken(grey(48)), KERNEL, priors=TV, schedule=schedule, trace=True).trace

    np.testing.assert_allclose(trace(acceptance=1, shrink=0.7).step / trace().step[0], 0.7 ** np.arange(6), rtol=1e-5)
    assert np.ptp(trace(acceptance=0).step) == 0
    assert list(trace(tolerance=1).sweeps) == [1]


def test_the_walk_starts_from_a_given_image():
    sharp = np.uint8(colour(48) * 255)
    photo, options = np.uint8(shaken(colour(48)) * 255), {"priors": TV, "initial_image": sharp}
    np.testing.assert_array_equal(unblur.deconvolve(photo, KERNEL, sweeps=0, gamma="srgb", **options).image, sharp)
    walked, cold = (
        unblur.deconvolve(photo, KERNEL, sweeps=3, **each).image
        for each in (options, {"priors": TV, "warm_start": False})
    )
    assert psnr(walked / 255, sharp / 255) > psnr(cold / 255, sharp / 255) + 3


def test_the_papers_last_weights_do_not_ruin_the_search():
    sharp, last = colour(160), [priors.SparseGradient(5e-4), priors.CrossChannel(5e-4)]
    own, given = (unblur.deblur(shaken(sharp), priors=each, quality="fast", **XIAO).image for each in (None, last))
    assert gain(given, own, sharp) > -1


def test_each_setting_reaches_the_search():
    def kernel(**settings):
        schedule = Schedule(**{"turns": 2, "image_sweeps": 3, **settings})
        return unblur.estimate_kernel(shaken(grey(64)), priors=TV, schedule=schedule, **XIAO).tobytes()

    changes = [{}, {"turns": 1}, {"image_sweeps": 1}, {"kernel_sweeps": 2}, {"image_step": 0.1}, {"kernel_step": 0.001}]
    changes += [{"acceptance": 0.9}, {"shrink": 0.9}, {"tolerance": 0.5}]
    changes += [{"first_weights": [0.02]}, {"weight_factors": [0.9]}, {"weight_limits": [0.05]}]
    assert len({kernel(**change) for change in changes}) == len(changes)
    assert kernel(first_weights=[0.1], weight_factors=[0.5], weight_limits=[1e-3]) == kernel()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Schedule(shrink=2), "shrink"),
        (lambda: Schedule(first_weights=0.1), "first_weights must be a list"),
        (lambda: unblur.deblur(grey(32), schedule=Schedule()), 'method="stochastic"'),
        (lambda: unblur.deblur(grey(32), schedule=Schedule(first_weights=[1]), **XIAO), "there are 0 priors"),
        (lambda: unblur.deconvolve(grey(32), KERNEL, schedule={}), "unblur.Schedule"),
        (lambda: unblur.deconvolve(grey(32), KERNEL, schedule=Schedule(turns=1)), "turns"),
        (lambda: unblur.deconvolve(grey(32), KERNEL, schedule=Schedule(image_sweeps=1), sweeps=1), "give one"),
        (lambda: unblur.deconvolve(grey(32), KERNEL, initial_image=grey(48)), "initial_image has the shape"),
        (lambda: unblur.deconvolve(grey(32), KERNEL, initial_image=grey(32) * np.inf), "initial_image must be finite"),
    ],
)
def test_settings_that_make_no_sense(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()
