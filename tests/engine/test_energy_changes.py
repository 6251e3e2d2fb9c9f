"""The change that a walk works out for one proposal equals the difference of two whole energies."""

import dataclasses
from functools import cache

import energies
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import repeatable
from unblur import CustomLoss, Huber, Poisson, _core, priors
from unblur._input import checked_input
from unblur._prior import Description, described

WEIGHT = 0.75
COLORS = [(0.1, 0.8, 0.3), (0.5, 0.4, 0.9), (0.95, 0.05, 0.6)]


def lopsided(patches):
    """A site energy in which every place of a patch counts differently, so that no mix-up of axes goes unseen."""
    values = patches.reshape(len(patches), -1)
    return (values @ np.cos(np.arange(values.shape[1])) / np.sqrt(values.shape[1])) ** 2


@cache
def compiled_lopsided(radius):
    places = (2 * radius + 1) ** 2

    @numba.cfunc("float32(CPointer(float32), intc)")
    def energy(patch, channels):
        total = 0.0
        for index in range(places * channels):
            total += patch[index] * np.cos(index)
        return total * total / (places * channels)

    return energy


def skewed(blurred, observed):
    """A loss that tells its two arguments apart, and the two signs."""
    return (1 + observed) * (blurred - observed) ** 2 + 0.1 * np.maximum(blurred - observed, 0)


NOISES = {
    "gaussian": None,
    "anscombe": Poisson(50),
    "read-noise": Poisson(500, 4),
    "huber": Huber(0.1),
    "numpy": CustomLoss(skewed),
    "compiled": CustomLoss(numba.cfunc("float32(float32, float32)")(skewed)),
    "map": "map",
}

# Each case is a prior's name and its parameters.
IMAGE_CASES = [
    *(("TotalVariation", {"isotropic": isotropic}) for isotropic in (True, False)),
    *(
        (name, {"p": p})
        for name in ("SparseDerivatives", "SparseGradient", "SparseSecondDerivatives", "CrossChannel")
        for p in (0.5, 0.8, 1, 2)
    ),
    *(("GammaDifferences", {"gamma": gamma}) for gamma in (1, 2, 2.4)),
    ("CrossChannel", {"p": 1, "pairs": (0.25, 2, 1)}),
    ("ColorTotalVariation", {}),
    ("Hessian", {}),
    ("Palette", {"colors": COLORS}),
]
KERNEL_CASES = [
    ("KernelSmoothness", {}),
    ("KernelContinuity", {}),
    *(("KernelSparsity", {"p": p}) for p in (0, 0.8, 1)),
]
CUSTOM_CASES = [("Custom", {"radius": r, "compiled": compiled}) for r in (0, 1, 2) for compiled in (False, True)]


def case_name(case):
    return "-".join([case[0], *(f"{key}={value}" for key, value in case[1].items() if key != "colors")])


def both_forms(case, subject, weight):
    """A prior as the engine takes it, and as a function from an image to its energy."""
    name, parameters = case
    if name == "Hessian":
        description = Description(name, weight)
    elif name == "Palette":
        description = Description(name, weight, len(COLORS), colors=COLORS)
    elif name == "Custom":
        energy = compiled_lopsided(parameters["radius"]) if parameters["compiled"] else lopsided
        (description,) = described([priors.Custom(weight, energy, parameters["radius"])], subject)
        parameters = {"energy": lopsided, "radius": parameters["radius"]}
    else:
        (description,) = described([getattr(priors, name)(weight, **parameters)], subject)
    return description, lambda image: weight * energies.PRIORS[name](image, **parameters)


def places(draw, shape):
    """The four corners, and a place that is as likely near a border as not."""
    corners = [(y, x) for y in (0, shape[0] - 1) for x in (0, shape[1] - 1)]
    anywhere = tuple(draw(st.integers(0, side - 1)) for side in shape[:2])
    return {*corners, anywhere, (shape[0] // 2, shape[1] // 2), (0, anywhere[1]), (anywhere[0], shape[1] - 1)}


def after_both_steps(energy, values, place, step):
    nudge = np.zeros_like(values)
    nudge[place] = step
    return energy(values + nudge), energy(values - nudge)


def check_image_changes(draw, cases, blur, *, noise=None, masked=False, clipped=False):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = (draw(st.integers(1, 12)), draw(st.integers(1, 22)), draw(st.sampled_from([3, 1])))
    extent = [draw(st.integers(1, side)) for side in shape[:2]]
    grid = {"one": (1, 1), "chromatic": (1, shape[2]), "field": (draw(st.integers(1, 3)), draw(st.integers(1, 4)))}
    kernels = random.random((*grid[blur], *extent)) * (random.random((*grid[blur], *extent)) < 0.6)
    kernels[..., extent[0] // 2, extent[1] // 2] += 0.1
    kernels = (kernels / kernels.sum(axis=(2, 3), keepdims=True)).astype(np.float32)

    # Sixty-fourths and their products are exact in float32, so both sides agree on where a difference is zero.
    scene_shape = (shape[0] + extent[0] - 1, shape[1] + extent[1] - 1, shape[2])
    scene = random.integers(20 if isinstance(noise, Poisson) else -8, 128 if clipped else 64, scene_shape) / 64
    step = draw(st.integers(1, 16)) / 64
    photo = random.uniform(0, 0.95, shape)
    photo[random.random(shape) < 0.4 * clipped] = 1
    mask = None
    if masked:
        mask = random.random((*shape[:2], draw(st.sampled_from([1, shape[2]])))) < 0.6
        mask[0, 0] = True
        photo = np.where(mask, photo, np.nan)
    if noise == "map":
        noise = random.uniform(0.01, 0.03, shape[: draw(st.integers(2, 3))])
    known = skewed if isinstance(noise, CustomLoss) else noise
    forms = [both_forms(case, "image", WEIGHT) for case in cases]

    def energy(values):
        predicted = energies.blurred(values, kernels.astype(float), blur == "field")
        return energies.data(predicted, photo, noise=known, mask=mask) + sum(form[1](values) for form in forms)

    loaded, before = checked_input(photo, noise=noise, mask=mask, white_level=1), energy(scene)
    for y, x in places(draw, scene.shape):
        place = (y, x, int(random.integers(shape[2])))
        whole, changes = _core.image_changes(
            loaded, (kernels, blur == "field"), scene.astype(np.float32), [form[0] for form in forms], place, step
        )
        assert whole == pytest.approx(before, rel=1e-4, abs=1e-5)
        up, down = after_both_steps(energy, scene, place, step)
        assert changes == pytest.approx([up - before, down - before], rel=1e-4, abs=2e-4 if cases else 3e-6)


def test_every_public_prior_has_an_oracle_and_a_case_for_each_parameter():
    cases = IMAGE_CASES + KERNEL_CASES + CUSTOM_CASES
    assert set(energies.PRIORS) == {name for name, _ in cases} == {*priors.__all__, "Hessian"}
    for name in priors.__all__:
        tried = {key for own, parameters in cases if own == name for key in parameters}
        assert {field.name for field in dataclasses.fields(getattr(priors, name))} <= {"weight", "energy", *tried}


@pytest.mark.parametrize("case", IMAGE_CASES + CUSTOM_CASES, ids=case_name)
@repeatable(8)
@given(st.data())
def test_an_image_prior(case, data):
    check_image_changes(data.draw, [case], "one")


@pytest.mark.parametrize("case", IMAGE_CASES + CUSTOM_CASES, ids=case_name)
@pytest.mark.parametrize("scalar", [False, True])
@repeatable(2)
@given(st.integers(0, 2**32))
def test_a_prior_alone_in_every_lane_and_deep_inside_a_colour_image(case, scalar, seed):
    _core.force_scalar(scalar)
    random, step = np.random.default_rng(seed), 5 / 64
    scene, (description, energy) = random.integers(-8, 64, (13, 14, 3)) / 64, both_forms(case, "image", WEIGHT)
    inside, anywhere = random.integers((4, 4, 0), (9, 10, 3), (32, 3)), random.integers(0, scene.shape, (21, 3))
    chosen = list(map(tuple, np.vstack([inside, anywhere]).tolist()))
    changes = _core.prior_changes(scene.astype(np.float32), [description], chosen, step)
    expected = np.array([after_both_steps(energy, scene, place, step) for place in chosen]) - energy(scene)
    np.testing.assert_allclose(changes, expected, rtol=1e-4, atol=5e-5)


@pytest.mark.parametrize("noise", [Poisson(50), Poisson(500, 4)], ids=["anscombe", "read-noise"])
@pytest.mark.parametrize("scalar", [False, True])
def test_steps_below_and_across_the_foot_of_the_anscombe_curve(noise, scalar):
    _core.force_scalar(scalar)
    scene, step = np.arange(-12, 12).reshape(1, -1, 1) / 64, 3 / 64
    photo, kernel = np.full(scene.shape, 0.05), np.ones((1, 1, 1, 1), np.float32)
    loaded = checked_input(photo, noise=noise, white_level=1)

    def energy(values):
        return energies.data(values, photo, noise=noise)

    for place in np.ndindex(scene.shape):
        whole, changes = _core.image_changes(loaded, (kernel, False), scene.astype(np.float32), [], place, step)
        assert whole == pytest.approx(energy(scene), rel=1e-4)
        assert changes == pytest.approx(
            np.array(after_both_steps(energy, scene, place, step)) - energy(scene), abs=1e-5
        )


@pytest.mark.parametrize("blur", ["one", "chromatic", "field"])
@pytest.mark.parametrize("noise", NOISES.values(), ids=NOISES)
@pytest.mark.parametrize("readings", ["measured", "masked", "clipped", "masked and clipped"])
@repeatable(6)
@given(st.data())
def test_a_data_term(blur, noise, readings, data):
    _core.force_scalar(data.draw(st.booleans()))
    check_image_changes(data.draw, [], blur, noise=noise, masked="masked" in readings, clipped="clipped" in readings)


@repeatable(10)
@given(st.lists(st.sampled_from(IMAGE_CASES + CUSTOM_CASES), min_size=2, max_size=4), st.data())
def test_priors_and_data_terms_add_up(cases, data):
    check_image_changes(data.draw, cases, "field", noise=Poisson(100), masked=True, clipped=True)


@pytest.mark.parametrize("case", [None, *KERNEL_CASES, *CUSTOM_CASES], ids=lambda case: case_name(case or ("data", {})))
@repeatable(8)
@given(st.data())
def test_a_kernel_proposal(case, data):
    random = np.random.default_rng(data.draw(st.integers(0, 2**32)))
    extent = [2 * data.draw(st.integers(0, 4)) + 1 for _ in range(2)]
    kernel, step = random.integers(0, 32, extent) / 1024, data.draw(st.integers(1, 12)) / 1024
    sharp, photo = (np.pad(random.integers(0, 64, (6, 9)) / 64, 12) for _ in range(2))
    # Taps are small, so it takes a large weight for a prior to count beside the data.
    forms = [both_forms(case, "kernel", 100)] if case else []

    def energy(taps):
        return energies.kernel_data(taps, sharp, photo) + sum(form[1](taps[..., None]) for form in forms)

    images, before = [sharp.astype(np.float32), photo.astype(np.float32)], energy(kernel)
    for place in places(data.draw, extent):
        up, down = (after - before for after in after_both_steps(energy, kernel, place, step))
        changes = _core.kernel_changes(images, kernel.astype(np.float32), [form[0] for form in forms], place, step)
        assert changes == pytest.approx([up, down if kernel[place] >= step else np.inf], rel=1e-3, abs=1e-5)
