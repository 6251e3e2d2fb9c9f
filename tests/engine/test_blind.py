"""Finding the blur: each method, the verdicts, and the options that guide the search."""

import warnings

import numpy as np
import pytest
import unblur
from scenes import KERNEL, METHODS, as_jpeg, colour, gain, grey, shaken
from skimage import data
from unblur import kernels, simulate


def assert_left_alone(photo, verdict):
    result = unblur.deblur(photo)
    assert result.verdict == verdict
    assert result.kernel.tolist() == [[1]]
    assert not np.shares_memory(result.image, photo)
    np.testing.assert_array_equal(result.image, photo, strict=True)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sharp", [grey, colour])
def test_each_method_improves_a_shaken_photo(method, sharp):
    photo = shaken(sharp(128))
    result = unblur.deblur(photo, method=method, kernel_size=17)
    assert result.verdict == "restored"
    assert gain(result.image, photo, sharp(128)) > 1.5


@pytest.mark.parametrize(
    ("size", "quality"),
    [(5, "balanced"), (7, "balanced"), (25, "balanced"), (11, "fast"), (11, "best")],
)
def test_the_size_of_the_blur_is_found(size, quality):
    sharp = grey(192 if size > 11 else 128)
    photo = shaken(sharp, simulate.shake_kernel(size, seed=1))
    assert gain(unblur.deblur(photo, quality=quality).image, photo, sharp) > 2


@pytest.mark.parametrize("quality", ["fast", "balanced"])
@pytest.mark.parametrize("size", [3, 5])
def test_a_blur_too_small_to_tell_from_a_soft_scene_does_no_harm(size, quality):
    photo = shaken(grey(128), simulate.shake_kernel(size, seed=1))
    assert gain(unblur.deblur(photo, quality=quality).image, photo, grey(128)) >= 0


@pytest.mark.parametrize("noise", [0, 0.02, 0.05])
def test_a_noisy_photo_gets_better(noise):
    photo = shaken(grey(160), noise=noise)
    assert gain(unblur.deblur(photo).image, photo, grey(160)) > 0.5


def test_a_compressed_photo_gets_better():
    photo = as_jpeg(shaken(colour(160)))
    assert gain(unblur.deblur(photo).image, photo, colour(160)) > 1


@pytest.mark.parametrize("method", METHODS)
def test_only_the_region_steers_the_kernel(method):
    part, rest = shaken(grey(128)), shaken(grey(128), kernels.line(9, 90))
    photo = np.hstack([rest, rest, part])
    kernel = unblur.estimate_kernel(photo, method=method, kernel_size=17, region=(0, 256, 128, 128))
    assert gain(unblur.deconvolve(part, kernel, quality="fast").image, part, grey(128)) > 1.5


@pytest.mark.parametrize("damage", [np.array, as_jpeg, lambda image: simulate.add_gaussian_noise(image, 0.02)])
@pytest.mark.parametrize("sharp", [grey, colour])
def test_a_sharp_photo_comes_back_unchanged(sharp, damage):
    assert_left_alone(damage(sharp(192)), "already-sharp")


def test_a_sharp_subject_before_a_defocused_background_counts_as_sharp():
    photo = simulate.blur(data.coffee()[100:292, 200:392].mean(axis=2) / 255, kernels.disk(4))
    photo[48:144, 48:144] = grey()
    assert_left_alone(simulate.add_gaussian_noise(photo, 0.005), "already-sharp")


@pytest.mark.parametrize("noise", [0, 0.003, 0.03])
@pytest.mark.parametrize("shape", [(128, 128), (64, 96, 3)])
def test_a_flat_wall_has_no_reliable_blur(shape, noise):
    assert_left_alone(simulate.add_gaussian_noise(np.full(shape, 0.5), noise), "no-reliable-blur")


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.filterwarnings("ignore:the blur fills kernel_size")
def test_a_named_method_always_returns_what_it_found(method):
    assert unblur.deblur(grey(48), method=method, kernel_size=9).verdict == "restored"


@pytest.mark.parametrize("method", ["auto", "cho-lee"])
def test_a_kernel_size_that_cuts_the_kernel_off_gives_a_warning(method):
    with pytest.warns(UserWarning, match="kernel_size") as caught:
        unblur.deblur(shaken(grey(160), kernels.line(15, 20)), method=method, kernel_size=9)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("kernel_size", [None, 21])
def test_a_kernel_with_room_gives_no_warning(kernel_size):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert unblur.deblur(shaken(grey(128), KERNEL), kernel_size=kernel_size).verdict == "restored"


@pytest.mark.parametrize("seed", range(8))
def test_a_small_noisy_photo_is_not_ruined_by_a_kernel_that_fits_its_noise(seed):
    sharp = data.coffee().mean(axis=2)[30 * seed :, 50 * seed :][:128, :128] / 255
    photo = simulate.add_gaussian_noise(simulate.blur(sharp, simulate.shake_kernel(11, seed=seed)), 0.01, seed=seed)
    assert gain(unblur.deblur(photo).image, photo, sharp) > -0.5


@pytest.mark.parametrize(("size", "seed", "least"), [(5, 1, -0.5), (5, 2, -0.5), (5, 3, -0.5), (7, 3, 1)])
def test_a_wall_of_bricks_is_not_taken_for_a_large_blur(size, seed, least):
    sharp = data.brick()[:256, :256] / 255
    photo = shaken(sharp, simulate.shake_kernel(size, seed=seed))
    assert gain(unblur.deblur(photo).image, photo, sharp) > least


def test_a_long_noisy_shake_gets_better_with_steady_progress():
    sharp, shares = data.chelsea().mean(axis=2) / 255, []
    photo = shaken(sharp, simulate.shake_kernel(45, seed=3), noise=0.02)
    result = unblur.deblur(photo, progress=lambda share, _: shares.append(share))
    assert gain(result.image, photo, sharp) > 2
    assert shares == sorted(shares)
    assert shares[-1] == 1
