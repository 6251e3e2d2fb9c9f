"""How large lossy files come out."""

import numpy as np
import pytest
import unblur
from PIL import Image

LOSSY = [".jpg", ".webp", ".avif", ".heic", ".jxl"]


def textured(rows=96, columns=128):
    random = np.random.default_rng(0)
    patches = Image.fromarray(random.integers(40, 210, (rows // 8, columns // 8, 3), np.uint8)).resize((columns, rows))
    return np.uint8(np.clip(np.asarray(patches) + random.normal(0, 4, (rows, columns, 1)), 0, 255))


@pytest.fixture(params=LOSSY)
def suffix(request):
    if request.param == ".heic":
        pytest.importorskip("pillow_heif")
    return request.param


def test_a_lossy_photo_stays_near_its_size(tmp_path, rewrite, suffix):
    source = tmp_path / f"a{suffix}"
    unblur.write(source, textured(), compression=45 if suffix == ".heic" else 75)
    assert 0.8 < rewrite(source, f"b{suffix}").stat().st_size / source.stat().st_size < 1.6


def test_a_large_photo_is_judged_by_a_sample(tmp_path, rewrite):
    Image.fromarray(textured(704, 1000)).save(tmp_path / "a.jpg", quality=80)
    assert 1 < rewrite(tmp_path / "a.jpg", "b.jpg").stat().st_size / (tmp_path / "a.jpg").stat().st_size < 1.6


@pytest.mark.parametrize("grey", [False, True])
def test_a_higher_quality_is_larger_and_closer(tmp_path, suffix, grey):
    image, sizes, errors = textured(48, 64)[..., 0 if grey else slice(3)], [], []
    for quality in (30, 90):
        unblur.write(tmp_path / f"{quality}{suffix}", image, compression=quality)
        sizes.append((tmp_path / f"{quality}{suffix}").stat().st_size)
        back = np.atleast_3d(unblur.read(tmp_path / f"{quality}{suffix}"))
        errors.append(np.abs(back - np.atleast_3d(image).astype(int)).mean())
    assert sizes[0] < sizes[1]
    assert errors[0] > errors[1]


@pytest.mark.parametrize("suffix", LOSSY[1:], indirect=True)
@pytest.mark.parametrize("channels", [3, 4])
def test_lossless(tmp_path, suffix, channels):
    image = np.random.default_rng(0).integers(0, 256, (33, 47, channels), np.uint8)
    unblur.write(tmp_path / f"a{suffix}", image, compression="lossless")
    np.testing.assert_array_equal(unblur.read(tmp_path / f"a{suffix}"), image)


@pytest.mark.parametrize("suffix", LOSSY[2:], indirect=True)
@pytest.mark.parametrize("dtype", [np.uint16, np.float64])
def test_a_deep_image_stays_deep(tmp_path, picture, suffix, dtype):
    unblur.write(
        tmp_path / f"a{suffix}", picture / 255 if dtype == np.float64 else picture * dtype(257), compression=90
    )
    back = unblur.read(tmp_path / f"a{suffix}")
    assert back.dtype == np.uint16
    assert np.abs(back / 257 - picture).mean() < 1.5


@pytest.mark.parametrize(
    ("value", "error", "cause"),
    [
        (0, ValueError, "between 1 and 100"),
        (0.9, TypeError, "whole"),
        ("zip", ValueError, "zip"),
        ("lossless", ValueError, "JPEG is never"),
    ],
)
def test_a_bad_compression(tmp_path, picture, value, error, cause):
    with pytest.raises(error, match=cause):
        unblur.write(tmp_path / "a.jpg", picture, compression=value)
    assert not list(tmp_path.iterdir())
