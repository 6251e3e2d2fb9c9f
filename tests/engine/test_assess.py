"""`assess`, and starting from a given blur."""

import pickle

import numpy as np
import pytest
import unblur
from scenes import colour, gain, grey, shaken
from test_camera import light_of, photographed
from unblur import kernels


@pytest.mark.parametrize(
    ("blur", "kind", "size"), [(kernels.line(17, 30), "shake", 17), (kernels.disk(5), "defocus", 10)]
)
def test_a_blur_is_named_and_measured(blur, kind, size):
    photo = photographed(light_of(colour(256)), blur)
    found = unblur.assess(photo, varying=False)
    best, gains = found.candidates[0], [candidate.gain for candidate in found.candidates]
    assert (found.verdict, best.kind) == ("restored", kind)
    assert found.blur_size == pytest.approx(size, rel=0.25)
    assert gains == sorted(gains, reverse=True)
    assert gains[0] > 1
    np.testing.assert_array_equal(best.kernel, unblur.estimate_kernel(photo, varying=False))


def test_the_best_search_tries_more_and_does_no_worse():
    photo = photographed(light_of(colour(192)), kernels.line(13, 30))
    usual, wider = (unblur.assess(photo, quality=quality).candidates for quality in ("balanced", "best"))
    assert len(wider) > len(usual)
    assert gain(*(unblur.deconvolve(photo, own[0]).image for own in (wider, usual)), colour(192)) > -0.3


def test_a_sharp_photo_has_no_blur_though_it_may_have_candidates():
    found = unblur.assess(photographed(light_of(colour(192)), [[1]]), quality="best")
    assert (found.verdict, found.blur_size) == ("already-sharp", 0)
    assert 0 < len(found.candidates) == sum(candidate.gain < 1 for candidate in found.candidates)


@pytest.mark.parametrize("options", [{"method": "l0"}, {"region": (0, 0, 150, 150)}, {"chromatic": True}])
def test_it_takes_the_options_of_a_search(options):
    photo = shaken(colour(160))
    found = unblur.assess(photo, quality="fast", **options)
    np.testing.assert_array_equal(found.candidates[0].kernel, unblur.estimate_kernel(photo, quality="fast", **options))


def bordered(blur):
    return np.pad(photographed(light_of(colour(224)), blur), ((0, 24), (40, 0), (0, 0)))


@pytest.mark.parametrize(
    ("photo", "options"),
    [
        (lambda: bordered(kernels.line(13, 30)), {}),
        (lambda: bordered(kernels.line(13, 30)), {"gamma": 2.2}),
        (lambda: bordered(kernels.roll((224, 224), 1.6, center=(112, -300))), {"varying": True}),
        (lambda: bordered(kernels.line(13, 30)), {"region": (0, 0, 200, 240)}),
        (lambda: shaken(grey(192)), {}),
        (lambda: shaken(colour(160)), {"method": "stochastic"}),
    ],
)
def test_the_first_candidate_is_restored_to_the_bytes_of_deblur(photo, options):
    photo = photo()
    best = pickle.loads(pickle.dumps(unblur.assess(photo, quality="fast", **options).candidates[0]))
    whole = unblur.deblur(photo, quality="fast", strength=1.3, **options)
    halves = unblur.deconvolve(photo, best, quality="fast", strength=1.3)
    assert (halves.verdict, halves.gamma, halves.noise) == (whole.verdict, whole.gamma, whole.noise)
    np.testing.assert_array_equal(halves.image, whole.image)


def test_a_candidate_is_only_its_kernel_for_another_photo_mask_or_curve():
    photo = bordered(kernels.line(13, 30))
    best = unblur.assess(photo, quality="fast").candidates[0]
    for other, options in [(photo[::-1], {}), (photo[:99], {}), (photo, {"mask": photo > 0}), (photo, {"gamma": 2})]:
        own, plain = (unblur.deconvolve(other, blur, quality="fast", **options) for blur in (best, best.kernel))
        np.testing.assert_array_equal(own.image, plain.image)


@pytest.mark.parametrize("method", ["auto", "stochastic", "l0", "cho-lee", "salient"])
def test_a_rough_blur_is_refined(method):
    sharp, rough = grey(256), kernels.line(14, 38)
    photo = shaken(sharp, kernels.line(17, 30))
    refined = unblur.deblur(photo, method=method, initial_kernel=rough).image
    assert gain(refined, photo, sharp) > 3
    assert gain(refined, unblur.deconvolve(photo, rough).image, sharp) > 2


@pytest.mark.parametrize("method", ["auto", "stochastic", "l0", "cho-lee", "salient"])
def test_zeros_around_a_start_change_nothing(method):
    photo, start = shaken(grey(96), kernels.line(9, 30)), kernels.line(9, 30)
    tight, *padded = (
        unblur.estimate_kernel(photo, method=method, initial_kernel=np.pad(start, zeros), quality="fast")
        for zeros in (0, (0, 20), ((131, 0), (3, 8)))
    )
    assert tight.size > 1
    for kernel in padded:
        np.testing.assert_array_equal(kernel, tight)


@pytest.mark.parametrize("method", ["auto", "stochastic", "l0", "cho-lee", "salient"])
@pytest.mark.parametrize(
    "start",
    [[[1]], np.ones((1, 40)), np.ones((4, 6, 3)), np.pad([[1.0]], ((60, 0), (0, 60))), kernels.roll((40, 40), 9)],
)
def test_any_start_that_fits_is_taken(method, start):
    assert np.isfinite(
        unblur.deblur(shaken(colour(40)), method=method, initial_kernel=start, quality="fast").image
    ).all()


@pytest.mark.parametrize(
    ("start", "options", "cause"),
    [
        (np.ones((9, 9)), {"kernel_size": 5}, "larger than the kernel_size"),
        (np.ones((1, 70)), {}, "larger than the image"),
        (np.zeros((3, 3)), {}, "all zero"),
        (np.ones((3, 3, 2)), {}, "2 channels"),
    ],
)
def test_a_start_that_does_not(start, options, cause):
    with pytest.raises(ValueError, match=f"initial_kernel .*{cause}"):
        unblur.estimate_kernel(grey(64), initial_kernel=start, **options)
