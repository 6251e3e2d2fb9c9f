"""A measured kernel is mended alike in Python and in the command, and a proper or a saved one is left as it is."""

import warnings

import numpy as np
import pytest
import tifffile
import unblur
from scipy.special import j1
from unblur import kernels, simulate
from unblur._psf import looks_measured

STAR = np.pad(kernels.gaussian(2), (31 - len(kernels.gaussian(2))) // 2)
NOISE = np.random.default_rng(0).normal(0, 1, STAR.shape)
ON_SKY = STAR * 4e5 + 300 + 17 * NOISE
MEASURED = {
    "offset": (np.uint16(STAR * 2e4 + 1000.5), "background"),
    "sky": (ON_SKY, "background"),
    "normalised": (ON_SKY / ON_SKY.sum(), "background"),
    "corner": (np.fft.ifftshift(STAR), "corner"),
    "even corner": (np.fft.ifftshift(np.pad(STAR, (1, 0))), "corner"),
    "both": (np.fft.ifftshift(ON_SKY), "corner.*background"),
}


def used(kernel):
    return unblur.deconvolve(np.zeros((64, 64)), kernel, quality="fast", sweeps=0, threads=1).kernel


def in_frame(kernel):
    return np.pad(kernel, [((31 - side) // 2,) * 2 for side in kernel.shape])


@pytest.mark.parametrize("case", MEASURED)
@pytest.mark.parametrize("name", ["k.npy", "k.tif", "k.csv"])
def test_arrays_and_files_are_mended_alike(run, photo, case, name):
    taps, cause = MEASURED[case]
    {"k.npy": np.save, "k.tif": tifffile.imwrite, "k.csv": np.savetxt}[name](name, taps)
    with pytest.warns(UserWarning, match=f"kernel: .*{cause}"):
        from_array = used(taps)
    assert np.abs(in_frame(from_array) - STAR).sum() < 0.03
    with pytest.warns(UserWarning, match=cause):
        np.testing.assert_allclose(used(unblur.load_kernel(name)), from_array, atol=1e-9)
    said = run(str(photo("a.png")), "--kernel", name, "--save-kernel", "used.npy", "--quality", "fast").err
    assert said.startswith(f"unblur: warning: {name}: ")
    assert said.count("warning") == 1
    np.testing.assert_allclose(np.load("used.npy"), from_array, atol=1e-9)


@pytest.mark.parametrize("kernel", [kernels.disk(4), STAR[12:19, 12:19], simulate.shake_kernel(17, seed=1)])
def test_a_kernel_that_was_cut_close_is_unwrapped_too(kernel):
    with pytest.warns(UserWarning, match="corner"):
        np.testing.assert_allclose(in_frame(used(np.fft.ifftshift(kernel))), in_frame(kernel / kernel.sum()), atol=1e-7)


def test_each_channel_loses_its_own_background():
    with pytest.warns(UserWarning, match="background"):
        kernel = unblur.deconvolve(np.zeros((40, 40, 3)), np.dstack([STAR + n for n in (1, 2, 3)]), sweeps=0).kernel
    for channel in np.moveaxis(kernel, 2, 0):
        np.testing.assert_allclose(in_frame(channel), STAR, atol=1e-9)


def test_a_star_lost_in_the_sky_is_refused():
    with pytest.raises(ValueError, match=r"kernel lies on a background.*brighter"):
        used(STAR / STAR.max() * 110 + 300 + 17 * NOISE)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["k.npy", "k.npz", "k.png", "k.tif", "k.csv"])
@pytest.mark.parametrize("taps", [ON_SKY, np.fft.ifftshift(STAR)])
def test_a_saved_kernel_is_never_altered(tmp_path, name, taps):
    unblur.save_kernel(tmp_path / name, taps)
    np.testing.assert_allclose(used(unblur.load_kernel(tmp_path / name)), taps / taps.sum(), atol=1e-6)


def test_numpy_reads_a_signed_array(tmp_path):
    unblur.save_kernel(tmp_path / "k.npy", ON_SKY)
    np.testing.assert_array_equal(np.load(tmp_path / "k.npy"), ON_SKY)


def test_proper_kernels_are_not_taken_for_measurements():
    proper = [kernels.line(length, angle) for length in range(2, 16) for angle in range(0, 46, 5)]
    proper += [kernels.disk(radius) for radius in np.arange(1, 6, 0.2)]
    proper += [simulate.shake_kernel(size, seed=seed) for size in (5, 7, 9) for seed in range(10)]
    proper += [np.random.default_rng(seed).random((5 + seed % 5, 7)) for seed in range(100)]
    for reach in (2, 3, 5, 10, 30):
        squares = np.square(np.mgrid[-reach : reach + 1, -reach : reach + 1]).sum(axis=0)
        for width in (0.5, 1, 2, 3, 5, 10, 30):  # Gaussians and Moffat's profiles, cut off anywhere
            proper += [np.exp(-squares / width**2 / 2), *((1 + squares / width**2) ** -beta for beta in (1.5, 2.5, 4))]
        phases = np.sqrt(squares) * 3.83 / (0.75 * reach) + 1e-9  # Airy's pattern, cut off in its first ring
        proper.append((j1(phases) / phases) ** 2)
    proper.append(np.pad(np.ones((3, 3)), ((0, 8), (0, 8))) + np.pad(np.ones((3, 3)), ((8, 0), (8, 0))))  # a ghost
    proper.append(np.abs(np.sqrt(squares) - 29.5) < 1)  # a mirror lens's ring
    with warnings.catch_warnings(action="error"):
        assert [(index, kernel.shape) for index, kernel in enumerate(proper) if looks_measured(kernel)] == []


def test_a_stack_is_no_kernel(tmp_path):
    tifffile.imwrite(tmp_path / "k.tif", np.stack([STAR] * 7))
    np.save(tmp_path / "k.npy", np.stack([STAR] * 7))
    for name in ("k.tif", "k.npy"):
        with pytest.raises(ValueError, match="3-D kernels are not supported"):
            unblur.load_kernel(tmp_path / name)
