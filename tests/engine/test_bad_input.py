"""Whatever is passed, the answer is a finite result or an error that names the argument."""

import re

import numpy as np
import pytest
import unblur
from hypothesis import given
from hypothesis import strategies as st
from scenes import METHODS, repeatable
from unblur import priors

PHOTO, BOX = np.random.default_rng(0).random((20, 24)), np.ones((3, 3))


@pytest.mark.parametrize(
    ("image", "error", "cause"),
    [
        (np.where(PHOTO > 0.9, np.nan, PHOTO), ValueError, "NaN"),
        (np.where(PHOTO > 0.9, np.inf, PHOTO), ValueError, "infinite"),
        (np.where(PHOTO > 0.9, -np.inf, PHOTO), ValueError, "infinite"),
        (np.zeros((0, 5)), ValueError, "empty"),
        (np.zeros((3, 20, 24)), ValueError, "channels must come last"),
        (np.zeros(9), ValueError, "shape"),
        ([[0.1, 0.2], [0.3]], ValueError, "rectangular"),
        (np.broadcast_to(np.uint8(0), (20_000, 20_000)), ValueError, "limit"),
        (PHOTO > 0.5, TypeError, "bool"),
        ({"photo": 1}, TypeError, "dict"),
    ],
)
@pytest.mark.parametrize("run", [unblur.deblur, unblur.estimate_kernel, lambda image: unblur.deconvolve(image, BOX)])
def test_a_bad_image_is_refused(run, image, error, cause):
    with pytest.raises(error, match=f"image.*{cause}"):
        run(image)


@pytest.mark.parametrize(
    ("kernel", "cause"),
    [
        (0 * BOX, "all zero"),
        (np.ones((21, 3)), "larger than the image"),
        (np.nan * BOX, "NaN"),
        ([[-1, 2, -1]], "negative"),
        (np.ones((3, 3, 3)), "channels"),
        (np.ones(3), "shape"),
        (np.ones((1, 513)), "limit"),
    ],
)
def test_a_bad_kernel_is_refused(kernel, cause):
    with pytest.raises(ValueError, match=f"kernel.*{cause}"):
        unblur.deconvolve(PHOTO, kernel)


BAD_OPTIONS = {
    "kernel_size": [0, 21, 3.5, (3, 3, 3), "9", True],
    "method": ["wiener", None],
    "region": [(0, 0, 21, 5), (0, 0, 0, 5), (-1, 0, 5, 5), (1, 2), 5],
    "chromatic": ["yes"],
    "varying": ["yes"],
    "kernel_priors": [[priors.TotalVariation(1)]],
    "priors": [priors.TotalVariation(1), [priors.TotalVariation], [priors.KernelSparsity(1)]],
    "quality": ["good"],
    "strength": [0, np.nan, "2", 10**400],
    "noise": [-1, 5, np.nan, "poisson"],
    "mask": [np.ones((20, 24)), np.ones((24, 20), bool), np.zeros((20, 24), bool)],
    "white_level": [0, np.inf, 1e-20],
    "saturation": [0.9],
    "gamma": [0, "rec709", [2.2]],
    "warm_start": [None],
    "sweeps": [-1, np.inf],
    "seed": [-1, 2**64, 0.5],
    "threads": [0, 1.0],
    "progress": [True],
    "trace": [1],
}


@pytest.mark.parametrize("name", BAD_OPTIONS)
def test_a_bad_option_is_named(name):
    run, given = (unblur.deconvolve, [PHOTO, BOX]) if name in ("warm_start", "sweeps") else (unblur.deblur, [PHOTO])
    for value in BAD_OPTIONS[name]:
        with pytest.raises((ValueError, TypeError), match=name):
            run(*given, **{name: value})


sides = st.integers(1, 5) | st.integers(16, 36)
randoms = st.integers(0, 2**32).map(np.random.default_rng)
weights = st.sampled_from([1e-3, 0, 1e-30, 1, 1e9])


@st.composite
def images(draw):
    shape = (draw(sides), draw(sides), *draw(st.sampled_from([(), (1,), (2,), (3,), (4,)])))
    dtype, random = np.dtype(draw(st.sampled_from(["u1", "u2", "f4", "f8"]))), draw(randoms)
    noise = random.random(shape)
    pattern = draw(st.sampled_from([noise, noise > 0.5, noise > 0.99, noise > 0.01, noise > 2, noise < 2]))
    if dtype.kind == "u":
        return (pattern * draw(st.sampled_from([np.iinfo(dtype).max, 1, 100]))).astype(dtype)
    limits = np.finfo(dtype)
    scale = draw(st.sampled_from([1, 255, -1, 1e5, 1e-20, limits.smallest_subnormal, limits.max, limits.min]))
    return ((pattern - draw(st.sampled_from([0, 0.5]))) * float(scale)).astype(dtype)


def lists_of(*kinds):
    powers = st.sampled_from([0.05, 0.8, 2])
    parameters = {"Palette": [st.sampled_from([1, 7])], "GammaDifferences": [st.sampled_from([0.5, 10])]}
    parameters |= {name: [powers] for name in kinds if "Spars" in name or name == "CrossChannel"}
    each = [st.builds(getattr(priors, name), weights, *parameters.get(name, [])) for name in kinds]
    custom = st.builds(priors.Custom, weights, st.just(lambda patches: patches.max(axis=(1, 2, 3))), st.integers(0, 1))
    return st.lists(st.one_of(*each, custom), max_size=2)


KERNEL_PRIORS = [name for name in priors.__all__ if name.startswith("Kernel")]
IMAGE_PRIORS = [name for name in priors.__all__ if name not in (*KERNEL_PRIORS, "Custom")]


def shared_options(image):
    return {
        "priors": lists_of(*IMAGE_PRIORS),
        "quality": st.sampled_from(["fast", "balanced", "best"]),
        "strength": st.sampled_from([1e-3, 2, 1e3]),
        "noise": st.sampled_from(
            [0, 1e-30, 0.01, 1, unblur.Poisson(0.1), unblur.Poisson(1e9, 1e6), unblur.Poisson(99)]
        ),
        "mask": st.builds(lambda random, share: random.random(image.shape[:2]) < share, randoms, st.floats(0.01, 1)),
        "white_level": st.sampled_from([1e-3, 1, 255, 1e300]),
        "saturation": st.booleans(),
        "gamma": st.sampled_from(["srgb", 0.2, 2.2, 5]),
        "seed": st.sampled_from([1, 2**64 - 1]),
        "threads": st.integers(1, 3),
        "trace": st.booleans(),
    }


def some_of(draw, options):
    return {name: draw(options[name]) for name in draw(st.lists(st.sampled_from(list(options)), max_size=5))}


def check(run, image, **options):
    try:
        result = run(image, **options)
    except (ValueError, TypeError) as error:
        assert re.search("|".join(["image", *options]), str(error))
        return
    assert (result.image.shape, result.image.dtype) == (image.shape, image.dtype)
    assert np.isfinite(result.image).all()
    assert np.isfinite(getattr(result.kernel, "kernels", result.kernel)).all()
    assert 0 <= result.noise < np.inf


@pytest.mark.filterwarnings("error::RuntimeWarning")
@repeatable(250)
@given(images(), st.data())
def test_deconvolve_survives_anything(image, data):
    random, extent = data.draw(randoms), [data.draw(st.integers(1, min(side, 9))) for side in image.shape[:2]]
    shape = data.draw(st.sampled_from([extent, (*extent, 3), (1, 1, *extent), (2, 5, *extent)]))
    taps = random.random(shape) ** data.draw(st.sampled_from([0, 1, 50])) - data.draw(st.sampled_from([0, 0, 0.1]))
    options = shared_options(image) | {"warm_start": st.booleans(), "sweeps": st.sampled_from([0, 0.01, 2])}

    def run(image, kernel, **options):
        return unblur.deconvolve(image, unblur.KernelField(kernel) if kernel.ndim == 4 else kernel, **options)

    check(run, image, kernel=taps, **some_of(data.draw, options))


@pytest.mark.filterwarnings("ignore:the blur fills kernel_size", "error::RuntimeWarning")
@repeatable(200)
@given(images(), st.sampled_from(METHODS), st.data())
def test_deblur_survives_anything(image, method, data):
    options = shared_options(image) | {
        "kernel_size": st.integers(1, 18) | st.tuples(st.integers(1, 18), st.integers(1, 18)),
        "region": st.tuples(st.integers(0, 3), st.integers(0, 3), st.integers(1, 20), st.integers(1, 20)),
        "chromatic": st.just(True),
        "varying": st.just(True),
        "kernel_priors": lists_of(*KERNEL_PRIORS),
    }
    check(unblur.deblur, image, method=method, **some_of(data.draw, options))
