"""Finding a blur that changes over the frame."""

import numpy as np
import pytest
import unblur
from scenes import gain, grey, psnr, shaken
from skimage import data
from unblur import simulate


def test_a_field_beats_one_kernel_on_a_camera_that_rolled():
    sharp = data.coffee().mean(axis=2)[:, 20:580] / 280
    photo = simulate.add_gaussian_noise(simulate.shake(sharp, 15, roll=1.5, seed=1), 0.005)
    field, single = (unblur.deblur(photo, varying=varying) for varying in (True, False))
    assert isinstance(field.kernel, unblur.KernelField)
    assert gain(field.image, single.image, sharp) > 2
    assert gain(unblur.deconvolve(photo, field.kernel).image, single.image, sharp) > 2


def test_a_uniform_blur_keeps_its_one_kernel():
    photo = shaken(grey(192))
    field, single = (unblur.deblur(photo, varying=varying) for varying in (True, False))
    assert isinstance(field.kernel, np.ndarray)
    assert field.verdict == "restored"
    assert gain(field.image, single.image, grey(192)) > -0.1


def test_a_half_sharp_photo_keeps_its_sharp_half():
    sharp = grey(192)
    photo = np.hstack([shaken(sharp, [[1]]), shaken(sharp)])
    restored = unblur.deblur(photo, varying=True).image
    assert psnr(restored[:, :160], sharp[:, :160]) > 35
    assert gain(restored[:, 192:], photo[:, 192:], sharp) > -0.1


def test_a_field_has_the_same_bits_on_one_thread_and_two():
    photo = simulate.add_gaussian_noise(
        simulate.shake(data.coffee().mean(axis=2)[50:350, 100:500] / 280, 11, roll=2, seed=1), 0.005
    )
    one, two = (unblur.estimate_kernel(photo, varying=True, threads=n) for n in (1, 2))
    assert np.array_equal(one.kernels, two.kernels)


@pytest.mark.parametrize("shape", [(96, 96), (96, 700), (700, 96)])
@pytest.mark.parametrize("bound", [None, 1, 4, (3, 41), 95])
@pytest.mark.filterwarnings("ignore:the blur fills")
def test_a_field_fits_any_frame_and_bound(shape, bound):
    sharp = np.tile(grey(256), (3, 3))[: shape[0], : shape[1]]
    photo = simulate.add_gaussian_noise(simulate.shake(sharp, 9, roll=1.5), 0.005)
    result = unblur.deblur(photo, varying=True, kernel_size=bound, quality="fast")
    assert np.isfinite(result.image).all()
    if bound and isinstance(result.kernel, unblur.KernelField):
        assert (np.array(result.kernel.kernels.shape[2:]) <= bound).all()


def test_roll_is_undone_unasked_and_the_kernel_stays_an_array():
    sharp = data.coffee().mean(axis=2)[:, 20:580] / 280
    photo = simulate.add_gaussian_noise(simulate.shake(sharp, 15, roll=1.5, seed=1), 0.005)
    result, single = unblur.deblur(photo), unblur.deblur(photo, varying=False)
    assert single.field is None
    assert gain(result.image, single.image, sharp) > 1.5
    np.testing.assert_array_equal(result.kernel, result.field.at(0.5, 0.5))
    np.testing.assert_array_equal(unblur.estimate_kernel(photo), result.kernel)
