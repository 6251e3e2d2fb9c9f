"""What arrays and kernels mean: shapes, dtypes, white, alpha, and where a kernel's centre lies."""

import math

import numpy as np
import pytest
import unblur
from scenes import KERNEL, METHODS, colour, gain, grey, psnr, shaken
from scipy import ndimage, signal


def test_an_asymmetric_kernel_beats_its_flip():
    photo = shaken(grey(64))
    right, flipped = (psnr(unblur.deconvolve(photo, k).image, grey(64)) for k in (KERNEL, KERNEL[::-1, ::-1]))
    assert right > max(flipped, psnr(photo, grey(64))) + 4


@pytest.mark.parametrize("shape", [(5, 7), (4, 6), (5, 4), (1, 8), (6, 1)])
def test_blur_is_a_true_convolution_centred_at_half_the_size(shape):
    kernel = np.random.default_rng(0).random(shape) ** 4
    kernel /= kernel.sum()
    top, left = 8 + shape[0] // 2, 8 + shape[1] // 2
    photo = signal.convolve2d(grey(64), kernel)[top : top + 48, left : left + 48]
    restored = unblur.deconvolve(photo, kernel, noise=0.001).image
    scores = {(y, x): psnr(restored, grey(64)[y : y + 48, x : x + 48]) for y in (7, 8, 9) for x in (7, 8, 9)}
    assert scores.pop((8, 8)) > max(scores.values()) + 6


def test_the_scene_goes_on_beyond_the_frame():
    inner = np.s_[16:80, 16:80]
    photo, truth = shaken(grey())[inner], grey()[inner]
    rim = np.pad(np.zeros((54, 54), bool), 5, constant_values=True)
    assert psnr(unblur.deconvolve(photo, KERNEL).image[rim], truth[rim]) > psnr(photo[rim], truth[rim]) + 1


def test_a_given_kernel_is_normalised():
    plain, scaled = (unblur.deconvolve(shaken(grey(32)), KERNEL * factor) for factor in (1, 256))
    np.testing.assert_allclose(scaled.kernel, KERNEL)
    np.testing.assert_allclose(scaled.image, plain.image, atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_an_estimated_kernel_is_a_centred_blur_within_its_bound(method):
    kernel = unblur.estimate_kernel(shaken(grey(128)), method=method, kernel_size=(14, 17))
    assert 1 < kernel.shape[0] <= 14
    assert 1 < kernel.shape[1] <= 17
    assert kernel.min() >= 0
    assert kernel.sum() == pytest.approx(1)
    assert ndimage.center_of_mass(kernel) == pytest.approx([side // 2 for side in kernel.shape], abs=0.5)


@pytest.mark.filterwarnings("ignore:the blur fills kernel_size")
@pytest.mark.parametrize("options", [{}, {"varying": True}, {"chromatic": True}, {"method": "salient"}])
@pytest.mark.parametrize("tail", [0.04, 0.2])
def test_a_lopsided_kernel_keeps_within_its_bound(tail, options):
    blur = np.diag([0.6, 1, 0.6, *[tail] * 10])
    sharp = colour(144)
    photo = shaken(sharp, blur / blur.sum())
    found = unblur.assess(photo, kernel_size=15, initial_kernel=blur, quality="fast", **options)
    assert found.verdict == "restored"
    for candidate in found.candidates:
        kernel = candidate.kernel.at(0.5, 0.5) if isinstance(candidate.kernel, unblur.KernelField) else candidate.kernel
        assert max(kernel.shape[:2]) <= 15
    assert gain(unblur.deconvolve(photo, found.candidates[0], quality="fast").image, photo, sharp) > 1


def test_deblur_is_its_two_halves():
    photo = shaken(grey(128))
    whole, kernel = unblur.deblur(photo), unblur.estimate_kernel(photo)
    assert whole.verdict == "restored"
    np.testing.assert_array_equal(whole.kernel, kernel)
    assert psnr(unblur.deconvolve(photo, kernel).image, whole.image) > 30


LAYOUTS = {
    "odd": lambda photo: photo[:37, :23, 0].copy(),
    "one channel": lambda photo: photo[..., :1].copy(),
    "strided": lambda photo: photo[::2, ::-1, ::-1],
    "transposed": lambda photo: photo.swapaxes(0, 1),
    "broadcast": lambda photo: np.broadcast_to(photo[..., :1], photo.shape),
    "read-only": lambda photo: np.frombuffer(photo.tobytes()).reshape(photo.shape),
    "unaligned": lambda photo: np.frombuffer(b"\0" + photo.tobytes(), offset=1).reshape(photo.shape),
    "big-endian": lambda photo: (photo * 60000).astype(">u2"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("blind", [False, True], ids=["known", "blind"])
@pytest.mark.filterwarnings("ignore:the blur fills kernel_size")
def test_any_layout_keeps_its_shape_and_is_not_changed(layout, blind):
    def restored(image):
        return (
            unblur.deblur(image, method="cho-lee", kernel_size=13) if blind else unblur.deconvolve(image, KERNEL)
        ).image

    photo = LAYOUTS[layout](shaken(colour(40)))
    before = np.array(photo, photo.dtype.newbyteorder("="), order="C")
    result = restored(photo)
    assert (result.shape, result.dtype) == (photo.shape, photo.dtype)
    assert not np.shares_memory(result, photo)
    np.testing.assert_array_equal(photo, before)
    np.testing.assert_array_equal(result, restored(before))


@pytest.mark.parametrize(("dtype", "white"), [("u1", 255), ("u2", 65535), ("f4", 1), ("f4", 255), ("f8", 255)])
def test_every_dtype_and_scale_gives_the_same_picture(dtype, white):
    levels = np.rint(shaken(grey(48)) * 255)
    expected = unblur.deconvolve(levels / 255, KERNEL)
    result = unblur.deconvolve((levels * (white / 255)).astype(dtype), KERNEL)
    assert result.image.dtype == dtype
    assert result.noise == pytest.approx(expected.noise, rel=1e-3)
    assert psnr(np.clip(result.image / white, 0, 1), expected.image.clip(0, 1)) > 48


@pytest.mark.parametrize("white_level", [None, 4095, 65535])
def test_twelve_bits_in_uint16_are_deblurred(white_level):
    photo = shaken(grey(128))
    result = unblur.deblur(np.rint(photo * 4095).astype(np.uint16), white_level=white_level)
    assert result.verdict == "restored"
    assert gain(result.image / 4095, photo, grey(128)) > 3


@pytest.mark.parametrize("sharp", [grey, colour])
def test_alpha_is_kept_and_steers_nothing(sharp):
    photo = shaken(sharp(128)).astype(np.float32)
    alpha = np.random.default_rng(0).uniform(0, 300, photo.shape[:2]).astype(np.float32)
    plain, layered = (unblur.deblur(image, quality="fast") for image in (photo, np.dstack([photo, alpha])))
    assert layered.verdict == "restored"
    np.testing.assert_array_equal(layered.kernel, plain.kernel)
    np.testing.assert_array_equal(layered.image, np.dstack([plain.image, alpha]))


@pytest.mark.parametrize("value", [0.0, 0.4, 1.0])
@pytest.mark.parametrize("method", [None, *METHODS])
def test_a_constant_image_stays_as_it_is(value, method):
    photo = np.full((32, 36), value)
    result = unblur.deblur(photo, method=method, kernel_size=7) if method else unblur.deconvolve(photo, KERNEL)
    np.testing.assert_allclose(result.image, photo, atol=2e-3)
    assert np.isfinite(result.kernel).all()


@pytest.mark.parametrize("sigma", [0.01, 0.04])
def test_the_noise_is_measured_unless_it_is_given(sigma):
    photo = shaken(grey(), noise=sigma)
    assert unblur.deconvolve(photo, KERNEL, quality="fast").noise == pytest.approx(sigma, rel=0.25)
    assert unblur.deconvolve(photo, KERNEL, quality="fast", noise=0.02).noise == pytest.approx(0.02)


def test_one_pixel_has_no_noise():
    noise = unblur.deblur([[0.5]]).noise
    assert (noise, math.copysign(1, noise)) == (0, 1)
