"""Which blurs are offered, and on which part of the photo."""

import numpy as np
import pytest
from unblur import KernelField, kernels
from unblur._view.choices import offered, similarity, telling_window
from unblur._view.entries import Blur


def blurs(*pairs):
    return [Blur(kernel, "Whole photo", "shake", gain, "now") for kernel, gain in pairs]


def test_near_duplicates_are_merged_and_the_best_five_come_in_order():
    lines = [(kernels.line(15, 22 * turn), 1 + turn) for turn in range(7)]
    shifted = np.pad(kernels.line(15, 133), ((0, 3), (4, 0)))
    assert offered(blurs(*lines, (shifted, 6.5)), "now", None) == [6, 5, 4, 3, 2]
    assert offered(blurs(*lines), "now", 0) == [0, 6, 5, 4, 3]
    assert offered(blurs(*lines), "another edition", None) == []


def test_blurs_of_other_places_are_left_out_and_a_subject_is_no_duplicate_of_its_kernel():
    ways = [("shake", None), ("subject", "all"), ("shake", "all"), ("shake", "all")]
    same = [Blur(kernels.line(15), "", kind, 1, "now", place=place) for kind, place in ways]
    assert [offered(same, "now", None, place) for place in (None, "all")] == [[0], [1, 2]]


def test_one_that_would_harm_is_offered_only_for_want_of_a_better():
    assert offered(blurs((kernels.disk(5), -1), (kernels.line(15), 1)), "now", None) == [1]
    assert offered(blurs((kernels.disk(5), -1), (kernels.line(15), -2)), "now", None) == [0, 1]


def test_a_field_is_no_duplicate_of_its_middle():
    field = kernels.roll((300, 400), 3)
    assert similarity(field, field.at(0.5, 0.5)) < 0.8
    assert similarity(KernelField([[kernels.disk(3)]]), kernels.disk(3)) == pytest.approx(1)


def test_the_crop_has_edges_in_every_direction_and_stays_in_its_box():
    image, squares = np.zeros((600, 900), np.uint8), np.indices((100, 100)) // 25
    image[:, 400:500:20] = 255
    image[50:150, 700:800], image[450:550, 50:150] = (squares.sum(axis=0) % 2 * level for level in (200, 100))
    for box, (row, column) in ((None, (100, 750)), ((300, 0, 300, 300), (500, 100))):
        crop = telling_window(image, 10, box)
        assert crop.top < row < crop.top + crop.rows
        assert crop.left < column < crop.left + crop.columns


@pytest.mark.parametrize("shape", [(1, 1), (2, 900, 3), (50, 33, 4), (1000, 777)])
@pytest.mark.parametrize("length", [0, 61, 500])
def test_the_crop_fits_any_photo(shape, length):
    crop = telling_window(np.random.default_rng(0).random(shape), length, None)
    assert 0 <= crop.top < crop.top + crop.rows <= shape[0] / crop.step
    assert 0 <= crop.left < crop.left + crop.columns <= shape[1] / crop.step
