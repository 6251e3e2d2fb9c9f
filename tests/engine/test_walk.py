"""The walk as a whole: its energy, its trace, and the same bits however it is run."""

import energies
import numpy as np
import pytest
import unblur
from scenes import KERNEL, METHODS, colour, grey, psnr, shaken
from unblur import _core, kernels, priors

TV = priors.TotalVariation(1e-3)
HOLES = np.random.default_rng(0).random((40, 40)) > 0.2
WALKS = {
    "automatic": {},
    "warm": {"priors": [priors.SparseGradient(1e-3), priors.SparseSecondDerivatives(2e-4)]},
    "cold": {"priors": [TV, priors.CrossChannel(1e-3)], "warm_start": False},
    "palette": {"priors": [priors.Palette(1e-3), priors.GammaDifferences(1e-4)]},
    "custom": {"priors": [priors.Custom(1e-2, lambda patches: patches.var(axis=(1, 2)).sum(axis=1))]},
    "anscombe": {"priors": [TV], "noise": unblur.Poisson(500), "mask": HOLES},
}


@pytest.mark.parametrize("name", WALKS)
def test_the_energy_never_rises(name):
    energy = unblur.deconvolve(shaken(colour(40)), KERNEL, sweeps=6, trace=True, **WALKS[name]).trace.energy
    assert len(energy) == 6
    assert (np.diff(energy) <= 0).all()
    assert 0 < energy[-1] < energy[0]


@pytest.mark.parametrize("noise", [None, unblur.Poisson(200, 1)])
@pytest.mark.parametrize("prior", [TV, priors.Custom(1e-2, lambda patches: patches.std(axis=(1, 2, 3)))])
def test_the_energy_kept_step_by_step_does_not_drift(prior, noise):
    # Only under a kernel of one tap is the result the whole scene, whose energy can be worked out afresh.
    photo = shaken(grey(72), noise=0.02).clip(0, 0.95)[..., None]
    result = unblur.deconvolve(photo, [[1]], priors=[prior], noise=noise, warm_start=False, sweeps=30, trace=True)
    parameters = {name: value for name, value in vars(prior).items() if name != "weight"}
    sites = energies.PRIORS[type(prior).__name__](result.image, **parameters)
    fresh = energies.data(result.image, photo, noise=noise) + prior.weight * sites
    assert result.trace.energy[-1] == pytest.approx(fresh, rel=1e-3)


def test_the_trace_of_a_walk_tells_what_it_did():
    photo = shaken(grey(48))
    result = unblur.deconvolve(photo, KERNEL, priors=[TV], warm_start=False, sweeps=10, trace=True)
    trace = result.trace
    assert trace.sweeps.tolist() == list(range(1, 11))
    assert trace.energy.shape == trace.acceptance.shape == trace.step.shape == (10,)
    assert ((trace.acceptance > 0) & (trace.acceptance <= 1)).all()
    assert (np.diff(trace.step) <= 0).all()
    assert trace.proposed.mean() == pytest.approx(10, rel=0.3)
    np.testing.assert_allclose(trace.accepted, result.image - photo, atol=1e-5)
    assert trace.kernels == trace.images == ()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("ignore:the blur fills kernel_size")
def test_the_trace_of_a_blind_run_holds_each_scale(method):
    trace = unblur.deblur(shaken(grey(64)), method=method, kernel_size=15, quality="fast", trace=True).trace
    assert len(trace.kernels) == len(trace.images) > 1
    sizes = [image.size for image in trace.images]
    assert sizes == sorted(sizes)
    assert [kernel.sum() for kernel in trace.kernels] == pytest.approx([1] * len(sizes), abs=1e-3)


def test_a_trace_is_kept_only_on_request_and_changes_nothing():
    plain, traced = (unblur.deconvolve(shaken(grey(48)), KERNEL, trace=trace) for trace in (False, True))
    assert plain.trace is None
    np.testing.assert_array_equal(plain.image, traced.image)


def test_a_cold_walk_starts_from_the_photo_and_ends_near_a_warm_one():
    photo = shaken(grey(48))
    still, cold = (unblur.deconvolve(photo, KERNEL, priors=[TV], warm_start=False, sweeps=n).image for n in (0, 150))
    np.testing.assert_allclose(still, photo, atol=1e-6)
    assert psnr(cold, grey(48)) > psnr(unblur.deconvolve(photo, KERNEL, priors=[TV]).image, grey(48)) - 1


@pytest.mark.parametrize("options", [{}, {"noise": unblur.Poisson(2000)}, {"priors": [TV], "mask": HOLES}])
def test_scalar_code_gives_the_picture_that_vector_code_does(options):
    vector = unblur.deconvolve(shaken(grey(40)), KERNEL, **options).image
    _core.force_scalar(True)
    assert psnr(unblur.deconvolve(shaken(grey(40)), KERNEL, **options).image, vector) > 45


@pytest.mark.parametrize("width", [40, 48, 56])  # only some fill the widest registers
def test_admm_agrees_with_its_scalar_code(width):
    photo = shaken(colour())[:40, :width]
    vector = unblur.deconvolve(photo, KERNEL, quality="fast").image
    _core.force_scalar(True)
    np.testing.assert_allclose(unblur.deconvolve(photo, KERNEL, quality="fast").image, vector, atol=1e-4)


@pytest.mark.parametrize("name", ["automatic", "cold", "palette", "custom"])
@pytest.mark.parametrize("kernel", [KERNEL, kernels.roll((12, 460), 1.0)], ids=["kernel", "field"])
def test_a_restoration_has_the_same_bits_on_any_number_of_threads(name, kernel):
    photo = np.tile(shaken(colour())[30:42], (1, 5, 1))[:, :460]  # wide enough for tiles to walk side by side
    one, three = (unblur.deconvolve(photo, kernel, sweeps=1, threads=n, **WALKS[name]).image for n in (1, 3))
    np.testing.assert_array_equal(one, three)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("ignore:the blur fills kernel_size")
def test_a_blind_run_has_the_same_bits_on_one_thread_and_two(method):
    photo = shaken(grey(128 if method == "auto" else 64))
    one, two = (unblur.deblur(photo, method=method, kernel_size=13, threads=n) for n in (1, 2))
    assert one.verdict == "restored"
    np.testing.assert_array_equal(one.kernel, two.kernel)
    np.testing.assert_array_equal(one.image, two.image)


def test_another_seed_takes_another_path_to_the_same_picture():
    first, second = (unblur.deconvolve(shaken(grey(48)), KERNEL, priors=[TV], seed=seed).image for seed in (0, 1))
    assert not np.array_equal(first, second)
    assert psnr(first, second) > 40
