"""Finding a blur that changes over the frame."""

import numpy as np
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
