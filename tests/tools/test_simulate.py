import numpy as np
import pytest
from scipy import ndimage
from unblur import KernelField, simulate

RANDOM = np.random.default_rng(0)
COLOUR = RANDOM.random((20, 27, 3))
SMOOTH = ndimage.gaussian_filter(RANDOM.random((90, 90)), 1.5)


def convolve(plane, kernel):
    return ndimage.convolve(plane, kernel / kernel.sum(), mode="reflect")


@pytest.mark.parametrize("shape", [(1, 1), (5, 3), (4, 6), (2, 7)])
def test_blur_is_a_true_convolution(shape):
    kernel = np.random.default_rng(1).random(shape)
    np.testing.assert_allclose(simulate.blur(COLOUR[..., 0], kernel), convolve(COLOUR[..., 0], kernel))


def test_each_channel_takes_its_own_kernel():
    kernel = np.random.default_rng(1).random((5, 4, 3))
    expected = np.dstack([convolve(COLOUR[..., channel], kernel[..., channel]) for channel in range(3)])
    np.testing.assert_allclose(simulate.blur(COLOUR, kernel), expected)


@pytest.mark.parametrize("grid", [(1, 1), (1, 3), (3, 4), (45, 2)])
def test_a_field_blends_the_kernels_around_each_output_pixel(grid):
    field = KernelField(np.random.default_rng(1).random((*grid, 4, 5)))
    blurred = simulate.blur(COLOUR, field)
    for row, column in [(0, 0), (19, 26), (7, 11), (12, 0), (3, 25)]:
        expected = convolve(COLOUR[..., 1], field.at(row / 19, column / 26))
        assert blurred[row, column, 1] == pytest.approx(expected[row, column])


@pytest.mark.parametrize("size", [1, 3, 8, 31])
def test_a_shake_kernel_is_one_centred_trail(size):
    kernel = simulate.shake_kernel(size, seed=size)
    assert kernel.shape == (size, size)
    assert kernel.sum() == pytest.approx(1)
    assert ndimage.center_of_mass(kernel) == pytest.approx((size // 2, size // 2))
    labels, count = ndimage.label(kernel > 0)
    assert count == 1
    assert max(part.stop - part.start for part in ndimage.find_objects(labels)[0]) > size // 2


def test_shake_without_roll_is_its_kernel():
    expected = simulate.blur(SMOOTH, simulate.shake_kernel(15, seed=4))
    assert np.std(simulate.shake(SMOOTH, 15, seed=4) - expected) < 0.02 * np.std(SMOOTH - expected)


def test_roll_draws_an_arc_of_its_angle_and_spares_the_middle():
    lights = np.zeros((201, 201))
    lights[100, 100] = lights[100, 190] = 1
    blurred = simulate.shake(lights, 1, roll=10)
    assert blurred[100, 100] == pytest.approx(1)
    assert blurred[:, 150:].sum() == pytest.approx(1, abs=0.02)
    assert np.count_nonzero(blurred[:, 150:].sum(axis=1) > 1e-6) == pytest.approx(90 * np.radians(10) + 2, abs=1.5)


def test_noise_has_the_stated_mean_and_variance():
    grey = np.full((300, 300), 0.25)
    gaussian = simulate.add_gaussian_noise(grey, 0.03)
    assert (gaussian.mean(), gaussian.std()) == pytest.approx((0.25, 0.03), rel=0.01)
    photons = simulate.add_poisson_noise(grey, 200, read_noise=4) * 200
    assert (photons.mean(), photons.var()) == pytest.approx((50, 50 + 4**2), rel=0.02)


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: simulate.shake_kernel(9, seed=seed),
        lambda seed: simulate.shake(COLOUR, 5, roll=2, seed=seed),
        lambda seed: simulate.add_gaussian_noise(COLOUR, 0.1, seed=seed),
        lambda seed: simulate.add_poisson_noise(COLOUR, 50, seed=seed),
    ],
)
def test_the_seed_decides_the_result(make):
    assert np.array_equal(make(1), make(1))
    assert not np.array_equal(make(1), make(2))


def test_integers_are_scaled_to_white():
    assert simulate.clip(np.array([[0, 51, 255]], np.uint8), white_level=0.5).tolist() == [[0, 0.2, 0.5]]
    assert simulate.clip(np.array([[65535]], np.uint16)).tolist() == [[1]]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: simulate.blur(COLOUR, np.ones((3, 3, 2))), ValueError, "kernel has 2 channels"),
        (lambda: simulate.blur(COLOUR, np.zeros((3, 3))), ValueError, "all zero"),
        (lambda: simulate.blur(np.ones(5), [[1]]), ValueError, "image must have the shape"),
        (lambda: simulate.clip(np.ones((0, 4))), ValueError, "empty"),
        (lambda: simulate.clip([[np.nan]]), ValueError, "NaN"),
        (lambda: simulate.clip([[1, 2]]), TypeError, "uint8, uint16 or floats"),
        (lambda: simulate.shake_kernel(7.5), TypeError, "size must be a whole number"),
        (lambda: simulate.shake_kernel(7, seed=-1), ValueError, "seed must be between"),
        (lambda: simulate.add_gaussian_noise(COLOUR, -0.1), ValueError, "sigma must be between"),
        (lambda: simulate.add_poisson_noise(COLOUR, 0), ValueError, "peak must be between"),
    ],
)
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
