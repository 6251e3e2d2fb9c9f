"""Priors as a user passes them: the built-in ones, and one's own."""

import ctypes
import sys
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
import unblur
from scenes import KERNEL, METHODS, colour, grey, psnr, shaken
from unblur import priors


def numpy_tv(patches):
    return np.hypot(patches[:, 2, 1] - patches[:, 1, 1], patches[:, 1, 2] - patches[:, 1, 1]).sum(axis=1)


def roughness(image):
    return abs(np.diff(image, axis=0)).mean() + abs(np.diff(image, axis=1)).mean()


def restore_with(prior):
    return unblur.deconvolve(shaken(grey(32)), KERNEL, priors=[prior])


def estimate_with(prior):
    return unblur.estimate_kernel(shaken(grey(64)), kernel_size=15, kernel_priors=[prior])


@pytest.mark.parametrize(
    "model",
    [
        [priors.TotalVariation(1e-3)],
        [priors.TotalVariation(1e-3, isotropic=False)],
        [priors.ColorTotalVariation(1e-3)],
        [priors.SparseDerivatives(5e-4)],
        [priors.SparseGradient(5e-4)],
        [priors.SparseSecondDerivatives(3e-4)],
        [priors.GammaDifferences(2e-4)],
        [priors.SparseGradient(5e-4), priors.CrossChannel(1e-3), priors.Palette(1e-4, 8)],
    ],
    ids=lambda model: "+".join(type(prior).__name__ for prior in model),
)
def test_a_built_in_prior_restores(model):
    photo = shaken(colour(40), noise=0.01)
    assert psnr(unblur.deconvolve(photo, KERNEL, priors=model).image, colour(40)) > psnr(photo, colour(40)) + 4


def test_the_palette_prior_helps_a_picture_of_few_colours():
    random = np.random.default_rng(0)
    sharp = random.uniform(0.1, 0.9, (5, 3))[random.integers(5, size=(8, 8)).repeat(6, 0).repeat(6, 1)]
    photo, tv = shaken(sharp, noise=0.02), priors.TotalVariation(3e-3)
    plain, helped = (
        unblur.deconvolve(photo, KERNEL, priors=model).image for model in ([tv], [tv, priors.Palette(3e-3)])
    )
    assert psnr(helped, sharp) > psnr(plain, sharp) + 0.5


def test_the_cross_channel_prior_lessens_colour_noise():
    photo, tv = shaken(colour(48), noise=0.03), priors.TotalVariation(3e-3)
    models = [tv], [tv, priors.CrossChannel(5e-3)]
    plain, helped = (np.std(unblur.deconvolve(photo, KERNEL, priors=m).image - colour(48), axis=2) for m in models)
    assert helped.mean() < 0.9 * plain.mean()


def test_strength_divides_the_weights():
    photo = shaken(grey(32))
    divided = unblur.deconvolve(photo, KERNEL, priors=[priors.TotalVariation(4e-3)], strength=4)
    np.testing.assert_array_equal(divided.image, restore_with(priors.TotalVariation(1e-3)).image)


def test_more_strength_is_sharper():
    photo = shaken(grey(48), noise=0.02)
    soft, usual, crisp = (roughness(unblur.deconvolve(photo, KERNEL, strength=s).image) for s in (0.25, 1, 4))
    assert soft < usual < crisp


@pytest.mark.parametrize("compiled", [False, True])
def test_total_variation_written_by_hand_matches_the_built_in_one(compiled):
    def grey_tv(patch, channels):
        return np.hypot(patch[7] - patch[4], patch[5] - patch[4])

    energy = numba.cfunc("float32(CPointer(float32), intc)")(grey_tv) if compiled else numpy_tv
    own, built_in = (
        psnr(unblur.deconvolve(shaken(grey(64)), KERNEL, priors=[prior]).image, grey(64))
        for prior in (priors.Custom(1e-3, energy), priors.TotalVariation(1e-3))
    )
    assert own == pytest.approx(built_in, abs=0.1)


def test_a_numpy_prior_is_given_large_batches_of_float32_patches():
    batches = []

    def energy(patches):
        batches.append((len(patches), patches.shape[1:], patches.dtype.name))
        return patches.var(axis=(1, 2, 3))

    unblur.deconvolve(shaken(colour(48)), KERNEL, priors=[priors.Custom(1e-3, energy, radius=2)], sweeps=1)
    assert {batch[1:] for batch in batches} == {((5, 5, 3), "float32")}
    assert np.mean([batch[0] for batch in batches]) > 500


@pytest.mark.parametrize("method", METHODS)
def test_a_kernel_prior_shapes_the_kernel(method):
    free, smooth = (
        unblur.estimate_kernel(shaken(grey(128)), method=method, kernel_size=15, kernel_priors=[prior])
        for prior in (priors.KernelSmoothness(0), priors.KernelSmoothness(30))
    )
    assert smooth.max() < free.max()


@pytest.mark.parametrize("run", [restore_with, estimate_with])
@pytest.mark.parametrize("calls", [0, 20])
def test_an_exception_in_a_custom_prior_reaches_the_user_unchanged(run, calls):
    error, countdown = LookupError("my own"), iter(range(calls))

    def energy(patches):
        if next(countdown, None) is None:
            raise error
        return numpy_tv(patches)

    with pytest.raises(LookupError) as caught:
        run(priors.Custom(1e-3, energy))
    assert caught.value is error
    assert caught.traceback[-1].name == "energy"


@pytest.mark.parametrize("run", [restore_with, estimate_with])
@pytest.mark.parametrize(
    ("energy", "cause"),
    [
        (lambda patches: patches.sum(), "one real number for each patch"),
        (lambda patches: patches[:, 1, 1], "one real number for each patch"),
        (lambda patches: numpy_tv(patches)[1:], "one real number for each patch"),
        (lambda patches: numpy_tv(patches) * 1j, "one real number for each patch"),
        (lambda patches: None, "one real number for each patch"),
        (lambda patches: np.full(len(patches), np.nan), "NaN"),
        (lambda patches: np.full(len(patches), np.inf), "infinite"),
    ],
)
def test_a_wrong_answer_from_a_custom_prior_is_explained(run, energy, cause):
    with pytest.raises(ValueError, match=f"Custom prior.*{cause}"):
        run(priors.Custom(1e-3, energy))


def test_a_compiled_prior_must_have_the_right_signature():
    with pytest.raises(TypeError, match="signature"):
        priors.Custom(1e-3, ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs))


ENERGY = ctypes.CFUNCTYPE(ctypes.c_float, ctypes.POINTER(ctypes.c_float), ctypes.c_int)
LOSS = ctypes.CFUNCTYPE(ctypes.c_float, ctypes.c_float, ctypes.c_float)


def walked(**options):
    return unblur.deconvolve(np.kron(np.eye(3), np.ones((6, 6))), np.ones((1, 3)), sweeps=1, quality="fast", **options)


@pytest.mark.parametrize("by_numba", [True, False])
def test_an_error_inside_a_compiled_prior_or_loss_stops_the_run(by_numba, capfd):
    def energy(patch, channels):
        return 1 / (patch[4] - patch[4])

    def loss(blurred, observed):
        return 1 / (observed - observed)

    energy = numba.cfunc("float32(CPointer(float32), intc)")(energy) if by_numba else ENERGY(energy)
    loss = numba.cfunc("float32(float32, float32)")(loss) if by_numba else LOSS(loss)
    for options in ({"priors": [priors.Custom(1e-3, energy)]}, {"noise": unblur.CustomLoss(loss)}):
        with pytest.raises(ZeroDivisionError):
            walked(**options)
    assert not capfd.readouterr().err


def test_such_an_error_stops_no_other_run_and_is_told_as_usual_outside_one(monkeypatch):
    told = []
    monkeypatch.setattr(sys, "unraisablehook", lambda report: told.append(report.exc_type))
    bad, good = ENERGY(lambda patch, _: 1 / 0), ENERGY(lambda patch, _: patch[4] ** 2)
    with ThreadPoolExecutor() as pool:
        runs = [pool.submit(walked, priors=[priors.Custom(1e-3, own)], threads=1) for own in (good, bad)]
    assert runs[0].result().verdict == "restored"
    assert isinstance(runs[1].exception(), ZeroDivisionError)
    assert not told
    bad(None, 1)
    assert told == [ZeroDivisionError]
