"""`unblur.dask` on a cluster of two worker processes, against the plain result."""

import numpy as np
import pytest
import unblur
from unblur import simulate

da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")

from unblur import dask as unblur_dask  # noqa: E402

KERNEL = np.array([[0, 0, 1, 2], [1, 3, 2, 0], [2, 0, 0, 0]]) / 11


@pytest.fixture(scope="module", autouse=True)
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(processes=True, **options) as cluster, distributed.Client(cluster) as client:
        yield client


def shaken(kernel=KERNEL, channels=(), shape=(14, 18)):
    squares = np.random.default_rng(0).uniform(0.1, 0.9, (*shape, *channels)).repeat(10, 0).repeat(10, 1)
    return simulate.add_gaussian_noise(simulate.blur(squares, kernel), 0.005).astype(np.float32)


def assert_close(chunked, plain, blurred):
    """The chunks differ from the plain result by a small part of what restoring does, in every row and column."""
    assert (chunked.shape, chunked.dtype) == (plain.shape, plain.dtype)
    error, change = (np.atleast_3d(other.astype(float) - plain) ** 2 for other in (chunked, blurred))
    for axes in ((0, 2), (1, 2)):
        assert np.sqrt(error.mean(axis=axes).max() / change.mean()) < 0.15


@pytest.mark.parametrize(("channels", "chunks"), [((), (70, 60)), ((), (13, 180)), ((3,), (140, 85, 1))])
def test_chunks_leave_no_seams(channels, chunks):
    image = np.uint16(shaken(channels=channels) * 65535)
    lazy = unblur_dask.deconvolve(da.from_array(image, chunks), KERNEL)
    assert lazy.npartitions > 1
    assert_close(lazy.compute(), unblur.deconvolve(image, KERNEL).image, image)


@pytest.mark.parametrize("chunks", [(68, 88, 3), (30, 170, 1)])
def test_the_chunks_are_the_arrays_own(chunks):
    image = shaken(channels=(3,))
    array = da.from_array(image, chunks)
    lazy = unblur_dask.deconvolve(array, KERNEL, quality="fast")
    assert lazy.chunks == array.chunks
    assert lazy.blocks[-1, -1, -1].compute().shape == tuple(sizes[-1] for sizes in array.chunks)


def test_a_dark_chunk_gets_the_levels_of_the_whole():
    image = shaken() * 255
    image[:, :125] /= 300
    chunked = unblur_dask.deconvolve(da.from_array(image, (140, 60)), KERNEL).compute()
    noise = unblur.deconvolve(image, KERNEL).noise
    alone = unblur.deconvolve(image[:, :100], KERNEL, noise=noise, white_level=255)  # the chunk and its margin
    np.testing.assert_array_equal(chunked[:, :60], alone.image[:, :60])


def test_a_field_and_a_mask_are_cut_to_each_chunk():
    field = unblur.KernelField([[KERNEL, KERNEL[::-1], KERNEL[:, ::-1]], [KERNEL[::-1], KERNEL, KERNEL]])
    image = shaken(field)
    mask = np.random.default_rng(1).random(image.shape) > 0.05
    holed = np.where(mask, image, np.nan)
    lazy = unblur_dask.deconvolve(da.from_array(holed, (70, 60)), field, mask=da.from_array(mask, 50))
    assert_close(lazy.compute(), unblur.deconvolve(holed, field, mask=mask).image, image)


def test_an_array_far_larger_than_memory_stays_lazy():
    huge = da.full((100, 100), 0.5, dtype=np.float32, chunks=50)
    huge = da.block([[huge, da.zeros((100, 10**9), dtype=np.float32, chunks=(50, 10**8))]])  # 400 GB
    corner = unblur_dask.deconvolve(huge, KERNEL, noise=0.01, white_level=1).blocks[0, 0]
    np.testing.assert_allclose(corner.compute(), np.full((50, 50), 0.5), atol=1e-3)


@pytest.mark.parametrize(
    ("shape", "options", "error", "cause"),
    [
        ((3, 50, 50), {}, ValueError, "shape"),
        ((2, 2), {}, ValueError, "larger than the image"),
        ((50, 50), {"mask": np.ones((5, 5), bool)}, ValueError, "mask"),
        ((50, 50), {"strenght": 2}, TypeError, "strenght"),
    ],
)
def test_bad_input_is_refused_at_once(shape, options, error, cause):
    with pytest.raises(error, match=cause):
        unblur_dask.deconvolve(da.zeros(shape), KERNEL, **options)


@pytest.mark.filterwarnings("ignore:the blur fills kernel_size")
def test_files_on_the_cluster(tmp_path):
    for name, rows in (("a.png", 7), ("b.tif", 8)):
        unblur.write(tmp_path / name, shaken(shape=(rows, 8)))
    (tmp_path / "c.jpg").write_text("no photo")
    options = {"kernel_size": 11, "method": "l0"}
    records = unblur_dask.deblur_files(sorted(tmp_path.iterdir()), tmp_path / "out", **options)
    assert [record["status"] for record in records] == ["done", "done", "failed"]
    for record in records[:2]:
        plain = unblur.deblur(unblur.read(record["input"]), **options)
        np.testing.assert_array_equal(unblur.read(record["output"]), plain.image, strict=True)
    again = unblur_dask.deblur_files(tmp_path, tmp_path / "out", **options)
    assert [record["status"] for record in again] == ["skipped", "skipped", "failed"]


def test_a_tree_in_another_format(tmp_path):
    (tmp_path / "in/May").mkdir(parents=True)
    flat = np.full((40, 40, 3), 90, np.uint8)
    unblur.write(tmp_path / "in/May/a.png", flat)
    options = {"recursive": True, "format": "webp", "compression": 60, "quality": "fast"}
    (record,) = unblur_dask.deblur_files(tmp_path / "in", tmp_path / "out", **options)
    assert record["output"] == str(tmp_path / "out/May/a-unblurred.webp")
    assert b"VP8 " in (tmp_path / "out/May/a-unblurred.webp").read_bytes()
    with pytest.raises(ValueError, match="format must be one of"):
        unblur_dask.deblur_files(tmp_path / "in", format="gif")


@pytest.mark.parametrize("background", [None, 300])
def test_stars_on_the_seams_keep_above_the_sky(background):
    stars, kernel = np.zeros((140, 180)), unblur.kernels.gaussian(1.5)
    stars[70, [40, 90]] = 2e5
    image = np.random.default_rng(0).poisson(simulate.blur(stars, kernel) + 300).astype(np.float32)
    restored = unblur_dask.deconvolve(da.from_array(image, (70, 90)), kernel, background=background).compute()
    assert restored.min() > 280
    assert (restored[62:79, 82:99] - 300).sum() == pytest.approx(2e5, rel=0.02)
    with pytest.raises(TypeError, match="no background for each pixel"):
        unblur_dask.deconvolve(image, kernel, background=stars)
