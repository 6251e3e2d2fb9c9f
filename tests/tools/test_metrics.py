import numpy as np
import pytest
from scipy import ndimage
from skimage.metrics import peak_signal_noise_ratio
from unblur import metrics

TRUTH = ndimage.gaussian_filter(np.random.default_rng(0).random((60, 70, 3)), (1, 1, 0))
NOISE = np.random.default_rng(1).normal(0, 0.01, TRUTH.shape)


def test_without_alignment_it_is_the_plain_psnr():
    expected = peak_signal_noise_ratio(TRUTH, TRUTH + NOISE, data_range=1)
    assert metrics.aligned_psnr(TRUTH + NOISE, TRUTH, border=0, max_shift=0) == pytest.approx(expected)


@pytest.mark.parametrize("shift", [(0, 0), (10, -10), (-3.25, 6.5)])
def test_a_shift_costs_nothing(shift):
    moved = ndimage.shift(TRUTH, (*shift, 0), order=1)
    assert metrics.aligned_psnr(TRUTH + 0.001, moved) == pytest.approx(60)


def test_a_shift_beyond_the_limit_counts():
    assert metrics.aligned_psnr(np.roll(TRUTH, 4, axis=0), TRUTH, max_shift=3) < 30


def test_a_perfect_match_is_infinite_whatever_the_dtypes():
    image = np.rint(TRUTH[..., 0] * 255).astype(np.uint8)
    assert metrics.aligned_psnr(image, image / 255) == np.inf


def test_the_error_ratio_aligns_each_image():
    assert metrics.error_ratio(np.roll(TRUTH + NOISE / 5, 2, axis=1), TRUTH + NOISE / 10, TRUTH) == pytest.approx(4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: metrics.aligned_psnr(TRUTH[1:], TRUTH), "but truth has"),
        (lambda: metrics.aligned_psnr(TRUTH, TRUTH, border=30), "leaves nothing"),
        (lambda: metrics.aligned_psnr(TRUTH, TRUTH, border=2), "max_shift of 10"),
        (lambda: metrics.aligned_psnr(TRUTH, TRUTH * np.nan), "truth holds NaN"),
        (lambda: metrics.error_ratio(TRUTH + NOISE, TRUTH, TRUTH), "reference equals truth"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
