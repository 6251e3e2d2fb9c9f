"""Over a background, stars become points that keep their flux and do not ring. Other pictures have none."""

import numpy as np
import pytest
import unblur
from scenes import grey
from skimage import data
from unblur import _core, kernels, priors, simulate

RADIUS = np.hypot(*np.ogrid[-15:16, -15:16])
MOFFAT = (1 + RADIUS**2 / 9) ** -2.5
STARS = {(40, 40): 5e4, (40, 80): 5e5, (80, 40): 2e5, (80, 80): 1e5}
Y, X = np.mgrid[:120, :120]
FLAT = np.full(Y.shape, 300.0)
NEBULA = 300 + 400 * np.exp(-((Y - 50) ** 2 + (X - 70) ** 2) / 3200)


def counts(sky, kernel=MOFFAT, dtype="f4"):
    scene = sky.copy()
    for place, flux in STARS.items():
        scene[place] += flux
    return np.random.default_rng(0).poisson(simulate.blur(scene, kernel)).astype(dtype)


def measured(image, sky):
    """The strongest ring, bright or dark, and the greatest error of a flux."""
    cuts = {flux: (image - sky)[y - 15 : y + 16, x - 15 : x + 16] for (y, x), flux in STARS.items()}
    ring = max(abs(cut[np.rint(RADIUS) == radius].mean()) for cut in cuts.values() for radius in range(4, 15))
    return ring, max(abs(cut[RADIUS < 8].sum() / flux - 1) for flux, cut in cuts.items())


@pytest.mark.parametrize(
    ("dtype", "options"),
    [
        ("f4", {}),
        ("u2", {}),
        ("u2", {"noise": unblur.Poisson(65535)}),
        ("f4", {"noise": unblur.Huber(20 / 65535)}),
        ("f4", {"noise": np.sqrt(counts(FLAT)) / 65535}),
        ("f4", {"quality": "fast"}),
        ("f4", {"quality": "best"}),
        ("i4", {"background": 300}),
    ],
)
def test_stars_keep_their_flux_and_do_not_ring(dtype, options):
    photo = counts(FLAT, dtype=dtype)
    restored = unblur.deconvolve(photo, MOFFAT, **options).image
    ring, error = measured(restored, FLAT)
    assert ring < np.sqrt(300)
    assert error < 0.02
    assert restored.max() > 2 * int(photo.max())


def test_they_ring_without_one():
    assert measured(unblur.deconvolve(counts(FLAT), MOFFAT, background=False).image, FLAT)[0] > 500


@pytest.mark.parametrize("sky", [FLAT, 300 + 1.5 * X + 0.7 * Y, NEBULA], ids=["flat", "gradient", "nebula"])
def test_the_level_of_a_sky_is_followed_and_kept(sky):
    restored = unblur.deconvolve(counts(sky), MOFFAT).image
    ring, error = measured(restored, sky)
    assert ring < 60
    assert error < 0.02
    assert abs((restored - sky)[np.maximum(abs(Y - 60), abs(X - 60)) > 35].mean()) < 0.5


def test_a_sky_that_was_subtracted_is_found_too():
    assert measured(unblur.deconvolve(counts(FLAT) - 300, MOFFAT).image, 0)[0] < np.sqrt(300)


def test_a_dark_lane_among_stars_gets_its_depth():
    lane, kernel = abs(X - 105) < 2, kernels.gaussian(2)
    photo = counts(1000.0 - 600 * lane, kernel)
    assert photo[:, 105].mean() > 650
    assert unblur.deconvolve(photo, kernel).image[:, 105].mean() < 480


@pytest.mark.parametrize(
    "sharp",
    [grey(96), data.brick()[:200, :200] / 255, 0.8 - 0.7 * ((Y % 30 < 3) & (X % 30 < 3))],
    ids=["ordinary", "bright joints", "bright-field"],
)
def test_other_pictures_have_none(sharp):
    kernel = kernels.gaussian(2)
    photo = simulate.add_poisson_noise(simulate.blur(sharp, kernel), 20_000)
    found, without = (unblur.deconvolve(photo, kernel, background=level).image for level in (None, False))
    np.testing.assert_array_equal(found, without)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"priors": [priors.TotalVariation(1e-5)], "sweeps": 3},
        {"warm_start": False, "sweeps": 3},
        {"gamma": "srgb", "white_level": 65535},
        {"where": (10, 20, 100, 90)},
    ],
)
def test_no_solver_goes_below_a_given_one(options):
    photo = counts(NEBULA)
    restored = unblur.deconvolve(photo, MOFFAT, background=NEBULA, **options).image
    assert (restored - NEBULA)[35:85, 45:85].min() == pytest.approx(0, abs=0.05)


def test_tiles_each_get_their_part_of_it():
    kernel = kernels.gaussian(1.5)
    _core.set_tile_side(64)
    try:
        restored = unblur.deconvolve(counts(NEBULA, kernel), kernel, background=NEBULA).image
    finally:
        _core.set_tile_side(0)
    assert (restored - NEBULA).min() > -0.05
    assert measured(restored, NEBULA)[1] < 0.02


@pytest.mark.parametrize("levels", [[300, 900, 500], [300, 900]])
@pytest.mark.parametrize("is_given", [False, True])
def test_each_channel_has_its_own(levels, is_given):
    photo = np.dstack([counts(FLAT * level / 300) for level in levels])
    restored = unblur.deconvolve(photo, MOFFAT, alpha=False, background=levels if is_given else None).image
    for channel, level in enumerate(levels):
        assert measured(restored[..., channel], level)[0] < np.sqrt(level)


@pytest.mark.parametrize(
    ("level", "error", "words"),
    [
        (True, TypeError, "background must be a level"),
        ("sky", TypeError, "background"),
        (np.nan, ValueError, "background must be finite"),
        ([300, 300], ValueError, "background has 2 levels"),
        (np.zeros((5, 5)), ValueError, "background has the shape"),
        (3000, ValueError, "above most of the image"),
    ],
)
def test_a_bad_one_is_refused(level, error, words):
    with pytest.raises(error, match=words):
        unblur.deconvolve(counts(FLAT), MOFFAT, background=level)
