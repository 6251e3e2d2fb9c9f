"""What is laid over a blurred photo does not make it sharp, and what only looks like a blur is none."""

import numpy as np
import pytest
import unblur
from scenes import as_jpeg, colour, shaken
from test_camera import LONG
from unblur import kernels, simulate


def dusty(photo):
    random = np.random.default_rng(0)
    for y, x in random.integers(len(photo), size=(120, 2)):
        photo[y : y + 2, x : x + 2] = random.choice([0.05, 0.95])
    return photo


def grainy(photo):
    grain = simulate.blur(np.random.default_rng(0).normal(size=photo.shape[:2]), kernels.gaussian(0.8))
    return photo + 0.03 * (grain / grain.std())[..., None]


def interlaced(photo):
    photo[1::2] = np.roll(photo[1::2], 5, axis=1)
    return photo


@pytest.mark.parametrize("spoilt", [dusty, grainy, interlaced])
def test_a_blurred_photo_is_not_called_sharp(spoilt):
    assert unblur.assess(spoilt(shaken(colour(384), LONG)), quality="fast").verdict != "already-sharp"


def pixel_art():
    return colour(48).repeat(8, axis=0).repeat(8, axis=1)


def raster():
    return colour(384) * (0.8 + 0.2 * np.cos(2 * np.pi * np.arange(384) / 4.3))[:, None, None]


def blocky():
    return as_jpeg(colour(384), 12)


@pytest.mark.parametrize("picture", [pixel_art, raster, blocky])
def test_a_pattern_is_no_blur(picture):
    assert unblur.assess(picture()).verdict != "restored"
