import numpy as np
import pytest
from scipy import ndimage
from unblur import kernels, simulate


def moments(kernel):
    offsets = np.indices(kernel.shape).reshape(2, -1) - np.array(kernel.shape)[:, None] // 2
    return offsets @ kernel.ravel(), (offsets * kernel.ravel()) @ offsets.T


@pytest.mark.parametrize("size", [1e-3, 0.5, 1, 2.3, 7, 20.5])
@pytest.mark.parametrize("make", [kernels.line, lambda size: kernels.line(size, 33), kernels.disk, kernels.gaussian])
def test_a_kernel_is_a_centred_blur(make, size):
    kernel = make(size)
    assert kernel.shape[0] % 2 == kernel.shape[1] % 2 == 1
    assert kernel.min() >= 0
    assert kernel.sum() == pytest.approx(1)
    np.testing.assert_allclose(moments(kernel)[0], 0, atol=1e-9)


def test_a_line_has_its_length_and_rises_to_the_right():
    spreads, directions = np.linalg.eigh(moments(kernels.line(40, 30))[1])
    assert spreads[1] - spreads[0] == pytest.approx(40**2 / 12, rel=1e-3)
    assert -directions[0, 1] / directions[1, 1] == pytest.approx(np.tan(np.radians(30)), rel=1e-3)


@pytest.mark.parametrize("radius", [0.8, 2.5, 3.7])
def test_a_disk_is_the_area_covered(radius):
    kernel, fine = kernels.disk(radius), 200
    side = len(kernel)
    places = (np.arange(side * fine) + 0.5) / fine - side / 2
    covered = (np.hypot(places, places[:, None]) < radius).reshape(side, fine, side, fine).mean(axis=(1, 3))
    np.testing.assert_allclose(kernel * np.pi * radius**2, covered, atol=2e-3)


def test_a_gaussian_matches_scipy():
    kernel = kernels.gaussian(1.7)
    point = np.pad([[1.0]], len(kernel) // 2)
    np.testing.assert_allclose(kernel, ndimage.gaussian_filter(point, 1.7, mode="constant"), atol=1e-12)


@pytest.mark.parametrize("center", [None, (10, 70), (-30, 20)])
def test_a_roll_is_the_average_of_turned_frames(center):
    image = ndimage.gaussian_filter(np.random.default_rng(0).random((72, 96)), 1.5)
    middle = np.array(center or (35.5, 47.5))
    frames = []
    for angle in np.radians(np.linspace(-4, 4, 201)):
        matrix = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        frames.append(ndimage.affine_transform(image, matrix, middle - matrix @ middle, order=1, mode="reflect"))
    expected = np.mean(frames, axis=0)
    blurred = simulate.blur(image, kernels.roll(image.shape, 8, center=center))
    assert np.std(blurred - expected) < 0.03 * np.std(image - expected)


def test_no_roll_is_no_blur():
    assert kernels.roll((50, 60, 3), 0).kernels.tolist() == [[[[1.0]]]]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: kernels.line(0), ValueError, "length must be between"),
        (lambda: kernels.line(1e9), ValueError, "length must be between"),
        (lambda: kernels.line(5, np.nan), ValueError, "angle must be between"),
        (lambda: kernels.disk("3"), TypeError, "radius must be a number"),
        (lambda: kernels.gaussian(-1), ValueError, "sigma must be between"),
        (lambda: kernels.roll(100, 1), ValueError, "shape must be"),
        (lambda: kernels.roll((0, 5), 1), ValueError, "side of shape"),
        (lambda: kernels.roll((9, 9), 1, center=3), TypeError, "center must be"),
        (lambda: kernels.roll((4000, 6000), 30), ValueError, "the limit is"),
    ],
)
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
