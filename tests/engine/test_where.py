"""Blur that differs from place to place: `where`, and the blur map."""

import numpy as np
import pytest
import unblur
from PIL import Image
from scenes import colour, gain, grey, psnr
from scipy import ndimage, signal
from skimage import data, transform
from unblur import _core, kernels, simulate

SIDE = 256
BACK = colour(SIDE)
FRONT = 0.05 + 0.85 * transform.resize_local_mean(data.chelsea()[:, 100:400], (SIDE, SIDE))
COVER = np.hypot(*(np.mgrid[:SIDE, :SIDE] - 128)) < 72
BOX = (40, 40, 176, 176)
STREAK, DISK, POINT = kernels.line(15, 25), kernels.disk(4), np.ones((1, 1))


def layers(behind, before):
    def blurred(light, kernel):
        return ndimage.convolve(light, kernel[..., None], mode="mirror")

    cover = COVER[..., None] * 1.0
    light = blurred(cover * FRONT**2.2, before) + (1 - blurred(cover, before)) * blurred(BACK**2.2, behind)
    return light ** (1 / 2.2)


def taken(behind, before):
    return simulate.add_gaussian_noise(layers(behind, before), 0.004)


def likeness(kernel, truth):
    return signal.correlate2d(kernel, truth).max() / np.linalg.norm(kernel) / np.linalg.norm(truth)


TRUTH, MOVED, MISSED = layers(POINT, POINT), taken(POINT, STREAK), taken(kernels.disk(6), kernels.disk(3))


def test_a_focus_that_changes_with_depth():
    result = unblur.deblur(MISSED, where="all")
    assert result.verdict == "restored" and result.is_local
    assert psnr(result.image, TRUTH) > psnr(MISSED, TRUTH) + 2.5


def test_a_subject_that_moved_is_restored_and_the_scene_behind_it_stays():
    result = unblur.deblur(MOVED, where="all")
    assert psnr(result.image, TRUTH) > psnr(MOVED, TRUTH) + 2
    far = ~ndimage.binary_dilation(COVER, iterations=24)
    assert psnr(result.image[far], MOVED[far]) > 45
    assert likeness(result.kernel, STREAK) > 0.7


def test_a_shake_is_removed_as_well_as_by_default():
    photo = taken(*2 * [simulate.shake_kernel(15, seed=1)])
    usual, result = unblur.deblur(photo), unblur.deblur(photo, where="all")
    assert not result.is_local
    assert gain(result.image, photo, TRUTH) > gain(usual.image, photo, TRUTH) - 0.3 > 2


@pytest.mark.parametrize("photo", [np.full((64, 64), 0.5), np.zeros((3, 200, 3), np.uint8), grey(128)])
def test_what_has_no_blur_is_left(photo):
    result = unblur.deblur(photo, where="all")
    assert result.verdict != "restored"
    np.testing.assert_array_equal(result.image, photo)


@pytest.mark.parametrize("where", [BOX, ndimage.binary_dilation(COVER, iterations=14)], ids=["box", "booleans"])
@pytest.mark.parametrize(
    ("restore", "least"),
    [
        (lambda where: unblur.deblur(MOVED, where=where), 2),
        (lambda where: unblur.deconvolve(MOVED, STREAK, where=where, gamma="auto"), 2.5),
    ],
    ids=["sought", "known"],
)
def test_a_region_is_restored_with_no_seam_and_nothing_else_changes(restore, least, where):
    inside = np.pad(np.ones(BOX[2:], bool), 40) if where is BOX else where
    image = restore(where).image
    assert psnr(image, TRUTH) > psnr(MOVED, TRUTH) + least
    np.testing.assert_array_equal(image[~inside], MOVED[~inside])
    assert abs(image - MOVED)[inside & ~ndimage.binary_erosion(inside)].mean() < 0.002


@pytest.mark.parametrize("options", [{}, {"gamma": "auto"}], ids=["energy", "trained"])
def test_a_known_blur_of_a_picture_inside_another(options):
    truth, photo, part = grey(192), grey(192).copy(), np.s_[32:160, 48:176]
    photo[part] = simulate.add_gaussian_noise(simulate.blur(truth, STREAK), 0.003)[part]
    image = unblur.deconvolve(photo, STREAK, where=(32, 48, 128, 128), **options).image
    assert psnr(image, truth) > psnr(photo, truth) + 3
    image[part] = photo[part]
    np.testing.assert_array_equal(image, photo)


@pytest.mark.filterwarnings("ignore:the blur fills kernel_size")
def test_a_named_method_seeks_the_blur_in_the_region():
    photo, box, options = MOVED[..., 1], (72, 72, 112, 112), {"method": "cho-lee", "kernel_size": 31}
    result = unblur.deblur(photo, where=box, **options)
    assert likeness(result.kernel, unblur.estimate_kernel(photo, region=box, **options)) > 0.95
    assert np.pad(np.ones(box[2:], bool), 72)[result.image != photo].all()


@pytest.mark.parametrize(("photo", "where", "kind"), [(MOVED, BOX, "subject"), (MISSED, "all", "depth")])
def test_the_candidate_is_restored_as_deblur_does(photo, where, kind):
    photo = np.rint(255 * photo.clip(0, 1)).astype(np.uint8)
    best = unblur.assess(photo, where=where).candidates[0]
    assert best.kind == kind and best.gain > 1
    np.testing.assert_array_equal(unblur.deconvolve(photo, best).image, unblur.deblur(photo, where=where).image)


def test_booleans_from_pillow_are_as_good_as_numpys():
    regions = (COVER, np.asarray(Image.fromarray(COVER)))
    np.testing.assert_array_equal(*(unblur.deblur(MOVED, where=each, quality="fast").image for each in regions))


def test_threads_change_nothing_and_tiles_little():
    whole = unblur.deblur(MISSED, where="all", threads=1).image
    np.testing.assert_array_equal(unblur.deblur(MISSED, where="all", threads=3).image, whole)
    _core.set_tile_side(128)
    assert psnr(unblur.deblur(MISSED, where="all").image, TRUTH) > psnr(whole, TRUTH) - 0.15


def test_grey_stays_grey_and_missing_pixels_give_no_nan():
    photo, seen = MISSED[..., [1, 1, 1]], np.ones((SIDE, SIDE), bool)
    photo[100:104, 40:60], seen[100:104, 40:60] = np.nan, False
    image = unblur.deblur(photo, where=BOX, mask=seen).image
    assert np.isfinite(image).all() and (image == image[..., :1]).all()
    inside = np.s_[110:210, 50:210, 1]
    assert psnr(image[inside], TRUTH[inside]) > psnr(photo[inside], TRUTH[inside]) + 2


@pytest.mark.parametrize("box", [(0, 0, 1, 1), (5, 9, 2, 200), (100, 100, 17, 33), (0, 0, SIDE, SIDE)])
def test_any_box_will_do(box):
    assert np.isfinite(unblur.deblur(MISSED, where=box, quality="fast").image).all()


def test_the_map_gives_each_places_length():
    lengths = unblur.assess(MOVED, quality="fast").map
    assert lengths.shape == (SIDE // 8, SIDE // 8)
    assert np.nanmedian(lengths[ndimage.binary_erosion(COVER, iterations=12)[4::8, 4::8]]) == pytest.approx(
        15, rel=0.25
    )
    assert np.nanmedian(lengths[~ndimage.binary_dilation(COVER, iterations=20)[4::8, 4::8]]) < 2
    assert np.isnan(unblur.assess(np.full((64, 64), 0.5)).map).all()


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"where": "everywhere"}, ValueError, "where must be"),
        ({"where": (0, 0, 300, 10)}, ValueError, "non-empty part of the image"),
        ({"where": (1, 2, 3)}, (TypeError, ValueError), "where"),
        ({"where": COVER[1:]}, ValueError, "rows and columns"),
        ({"where": COVER * 255}, TypeError, "booleans"),
        ({"where": COVER & False}, ValueError, "False everywhere"),
        ({"where": COVER, "mask": ~COVER}, ValueError, "every pixel of where is missing"),
        ({"where": BOX, "region": BOX}, ValueError, "give one"),
        ({"where": (0, 0, 5, 5), "initial_kernel": DISK}, ValueError, "larger than the rectangle"),
        ({"where": "all", "method": "l0"}, ValueError, "trained parts"),
    ],
)
def test_a_bad_where_names_its_cause(options, error, cause):
    with pytest.raises(error, match=cause):
        unblur.deblur(MOVED, **options)


@pytest.mark.parametrize(
    ("where", "cause"), [("all", "a box or booleans"), ((0, 0, 5, 5), "larger than the rectangle")]
)
def test_a_known_kernel_needs_a_region_that_holds_it(where, cause):
    with pytest.raises(ValueError, match=cause):
        unblur.deconvolve(MOVED, DISK, where=where)
