"""Kernels from pictures: a lamp's trail loses its background, and a saved kernel loses nothing."""

from pathlib import Path

import numpy as np
import pytest
import unblur
from PIL import Image
from unblur import kernels, simulate

SHAKE = simulate.shake_kernel(17, seed=1)
RELEASED = Path(__file__).parent / "released"


def used(run, photo, name):
    photo("a.png")
    result = run("a.png", "--kernel", name, "--save-kernel", "used.npy", "--quality", "fast")
    assert result.status == 0
    return np.load("used.npy"), result.err


@pytest.mark.parametrize(
    ("name", "floor", "noise", "tint"),
    [("k.png", 8, 0, 1), ("k.png", 0, 1.5, 1), ("k.jpg", 25, 2, (1, 0.7, 0.4)), ("k.tif", 40, 1, 1)],
)
def test_a_trail_cut_from_a_photo(run, photo, name, floor, noise, tint):
    trail = np.pad(SHAKE / SHAKE.max(), ((3, 10), (8, 4)))[..., None] * 200 * np.broadcast_to(tint, 3)
    crop = trail + floor + np.random.default_rng(0).normal(0, noise, trail.shape)
    image = np.uint8(np.rint(crop).clip(0, 255))
    if name == "k.tif":
        unblur.write(name, image * np.uint16(257))
    else:
        Image.fromarray(image).save(name, quality=95)
    kernel, said = used(run, photo, name)
    assert f"warning: {name}: the background" in said
    found, true = (np.pad(k, [((41 - side) // 2,) * 2 for side in k.shape]) for k in (kernel, SHAKE))
    assert np.abs(found - true).sum() < 0.2


@pytest.mark.parametrize(("peak", "noise"), [(2, 0), (1.2, 0.004), (None, 0.004)])
def test_a_deep_trail_that_reaches_white(run, photo, peak, noise):
    crop = np.pad(SHAKE / SHAKE.max(), 6) * (peak or 1) + np.random.default_rng(0).normal(0.1, noise, (29, 29))
    unblur.write("k.png", crop.clip(0, 1) if peak else crop / crop.max())
    kernel, said = used(run, photo, "k.png")
    assert "the background" in said
    assert (kernel > 0).sum() <= (SHAKE > 0).sum()


@pytest.mark.parametrize("name", ["k.png", "k.tif"])
def test_a_kernel_saved_without_a_signature_keeps_its_floor(run, photo, name):
    kernel = np.pad(SHAKE, 4) + 0.002
    unblur.write(name, np.float32(kernel / kernel.max()))
    np.testing.assert_allclose(used(run, photo, name)[0], kernel / kernel.sum(), rtol=1e-3)


@pytest.mark.parametrize("name", sorted(path.name for path in RELEASED.iterdir() if path.stem != "field"))
def test_a_kernel_that_a_release_saved_keeps_its_values_and_its_centre(run, photo, name):
    """It is off the middle and has a floor, so it would not survive being taken for a trail."""
    saved = np.load(RELEASED / "kernel.npy")
    kernel, said = used(run, photo, str(RELEASED / name))
    for found in (kernel, unblur.load_kernel(RELEASED / name)):
        np.testing.assert_allclose(found, saved, rtol=1e-3)
    assert said == ""


def test_a_field_that_a_release_saved():
    saved = np.load(RELEASED / "kernel.npy")
    np.testing.assert_allclose(unblur.load_kernel(RELEASED / "field.npz").kernels, [[saved, saved[::-1]]])


@pytest.mark.parametrize("name", ["k.png", "k.tif", "k.csv"])
def test_a_saved_kernel_keeps_even_a_floor(run, photo, name):
    unblur.save_kernel(name, np.pad(SHAKE, 4) + np.random.default_rng(0).uniform(0.002, 0.003, (25, 25)))
    kernel, said = used(run, photo, name)
    np.testing.assert_allclose(kernel, unblur.load_kernel(name) / unblur.load_kernel(name).sum(), rtol=1e-5)
    assert said == ""


@pytest.mark.parametrize("kernel", [SHAKE, kernels.disk(4), np.ones((5, 5)), kernels.gaussian(2)[2:-2, 2:-2]])
def test_a_drawn_kernel_has_no_background(run, photo, kernel):
    Image.fromarray(np.uint8(kernel / kernel.max() * 255)).save("k.png")
    found, said = used(run, photo, "k.png")
    np.testing.assert_allclose(found, unblur.load_kernel("k.png"), rtol=1e-5)
    assert said == ""


def test_a_tables_warning_is_one_line(run, photo):
    Path("k.csv").write_text("1,2,\n3,4,\n")
    assert used(run, photo, "k.csv")[1].startswith("unblur: warning: k.csv: the last column is empty")
