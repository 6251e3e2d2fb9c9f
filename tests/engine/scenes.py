"""Small pictures with a known truth, and the measure that the tests judge by."""

import io
from functools import cache

import numpy as np
from hypothesis import HealthCheck, settings
from PIL import Image
from skimage import data, transform
from unblur import metrics, simulate

METHODS = ["auto", "stochastic", "l0", "cho-lee", "salient"]
KERNEL = simulate.shake_kernel(11, seed=1)


def repeatable(examples):
    """Hypothesis settings under which every run tries the same examples, however slow the machine."""
    return settings(
        max_examples=examples, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
    )


def _read_only(array):
    array.flags.writeable = False
    return array


@cache
def grey(side=96):
    """A square picture with values from 0.05 to 0.9, which noise does not carry to white."""
    return _read_only(0.05 + 0.85 * transform.resize_local_mean(data.camera()[40:424, 100:484], (side, side)))


@cache
def colour(side=96):
    return _read_only(0.05 + 0.85 * transform.resize_local_mean(data.astronaut()[:384, 64:448], (side, side)))


def shaken(sharp, kernel=KERNEL, noise=0.005):
    return simulate.add_gaussian_noise(simulate.blur(sharp, kernel), noise)


def as_jpeg(image, quality=85):
    stream = io.BytesIO()
    Image.fromarray(np.rint(255 * image.clip(0, 1)).astype(np.uint8)).save(stream, "JPEG", quality=quality)
    return np.asarray(Image.open(stream))


def psnr(image, truth):
    """Over all pixels, as they lie."""
    with np.errstate(divide="ignore"):
        return -10 * np.log10(np.mean((image - truth) ** 2))


def gain(image, photo, truth):
    """How many dB nearer the truth a blind restoration is than the photo was."""
    return metrics.aligned_psnr(image, truth) - metrics.aligned_psnr(photo, truth)
