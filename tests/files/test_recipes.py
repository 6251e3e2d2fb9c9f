"""The recipe that the page saves with a candidate's kernel."""

import numpy as np
import pytest
import unblur
from skimage import data
from unblur._files.kernels import write_kernel
from unblur._files.recipes import recipe_arrays, saved_candidate


@pytest.fixture(scope="module")
def found():
    blur = unblur.kernels.roll((256, 256), 1.6, center=(128, -300))
    photo = np.uint8(unblur.simulate.blur((data.astronaut()[::2, ::2] / 255) ** 2.2, blur).clip(0, 1) ** 0.45 * 255)
    candidates = unblur.assess(photo, varying=True, quality="fast").candidates
    return photo, {isinstance(each.kernel, unblur.KernelField): each for each in candidates}


def saved(path, candidate):
    write_kernel(path, candidate.kernel, made_from=(), overwrite=False, besides=recipe_arrays(candidate))
    return path


@pytest.mark.parametrize("is_field", [False, True])
def test_a_saved_candidate_restores_to_the_same_bytes(found, is_field, tmp_path):
    photo, own = found[0], found[1][is_field]
    path = saved(tmp_path / "a.npz", own)
    loaded = saved_candidate(path, unblur.load_kernel(path))
    np.testing.assert_array_equal(*(unblur.deconvolve(photo, each, quality="fast").image for each in (own, loaded)))


@pytest.mark.parametrize("name", ["kernel", "recipe", "recipe_blur", "recipe_working_blur"])
def test_an_edited_file_is_only_its_kernel(found, name, tmp_path):
    path = saved(tmp_path / "a.npz", found[1][False])
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | {name: arrays[name][..., 1:]})
    assert saved_candidate(path, unblur.load_kernel(path)) is None


def test_the_region_of_a_photo_wider_than_any_kernel_is_read_back(tmp_path):
    photo = np.uint8(unblur.simulate.blur(data.camera()[60:220], unblur.kernels.line(9, 30)).clip(0, 1) * 255)
    own = unblur.assess(photo, where=(0, 150, 160, 200), quality="fast").candidates[0]
    path = saved(tmp_path / "a.npz", own)
    loaded = saved_candidate(path, unblur.load_kernel(path))
    np.testing.assert_array_equal(*(unblur.deconvolve(photo, each, quality="fast").image for each in (own, loaded)))
