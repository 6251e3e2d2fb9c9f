"""Photos of a camera's own size, which are estimated and restored at a smaller one."""

from functools import cache

import numpy as np
import pytest
import unblur
from PIL import Image, ImageDraw, ImageFont
from scenes import psnr
from skimage import data
from test_camera import light_of, photographed
from unblur import kernels

BLURS = {"shake": kernels.line(55, 25), "defocus": kernels.disk(17)}


@cache
def sharp():
    """Of 3.8 megapixels, and as soft as a small lens leaves them."""
    return np.asarray(Image.fromarray(data.coffee()).resize((2400, 1600), Image.Resampling.LANCZOS)) / 270


@cache
def photo(kind):
    return photographed(light_of(sharp()), BLURS[kind])


def gain(restored, kind):
    inside = np.s_[64:-64:2, 64:-64:2]
    return psnr(restored[inside] / 255, sharp()[inside]) - psnr(photo(kind)[inside] / 255, sharp()[inside])


@pytest.mark.parametrize("kind", BLURS)
def test_a_long_blur_is_found_and_its_kernel_has_the_photos_scale(kind):
    result = unblur.deblur(photo(kind))
    assert result.image.shape == photo(kind).shape
    assert gain(result.image, kind) > 2.5
    assert np.array(result.kernel.shape) == pytest.approx(BLURS[kind].shape, abs=12)
    assert gain(unblur.deconvolve(photo(kind), result.kernel, gamma=result.gamma).image, kind) > 2.5


def test_a_fine_stamp_keeps_its_detail():
    picture = Image.fromarray(photo("defocus"))
    ImageDraw.Draw(picture).text((1900, 1450), "2004-07-19 14:32:05", (255, 255, 255), ImageFont.load_default(18))
    stamped = np.asarray(picture)
    restored = unblur.deconvolve(stamped, BLURS["defocus"], gamma="srgb", quality="fast").image
    own, kept = (np.diff(image[1450:1472, 1900:2080, 1].astype(float)).ravel() for image in (stamped, restored))
    assert own @ kept > 0.8 * own @ own


def test_kernel_size_is_in_the_photos_own_pixels():
    assert max(unblur.estimate_kernel(photo("defocus"), kernel_size=45, quality="fast").shape) in range(31, 46)
