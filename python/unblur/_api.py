"""The main functions. `docs/python.md` describes their options."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _memory
from ._assessment import Assessment, Candidate, assessed, candidate_of
from ._input import Input, checked_image, checked_input, in_dtype, warn_of_false_alpha
from ._kernel import Kernel, KernelField, checked_kernel, kernel_extent
from ._noise import Noise
from ._options import Callback, Given, Kernels, Method, Quality, Restoration, Run, Search, given_kernel
from ._pictures import Picture, any_picture
from ._prior import Prior
from ._psf import given_blur
from ._recipe import Choices, Locally, Recipe, fingerprint
from ._result import Result, Trace
from ._schedule import Schedule
from ._where import Place, Where, check_holds, checked_place, checked_region

Origin = Search | Kernels | tuple[str, Any]
"""A blur is sought, or known, or was found by the method of that name."""


@any_picture
def deblur(
    image: Picture,
    *,
    where: Where = None,
    kernel_size: int | tuple[int, int] | None = None,
    method: Method = "auto",
    region: tuple[int, int, int, int] | None = None,
    initial_kernel: ArrayLike | KernelField | None = None,
    chromatic: bool = False,
    varying: bool | None = None,
    kernel_priors: Sequence[Prior] | None = None,
    priors: Sequence[Prior] | None = None,
    schedule: Schedule | None = None,
    quality: Quality = "balanced",
    strength: float = 1.0,
    noise: Noise = None,
    channel_axis: int | None = None,
    alpha: bool = True,
    mask: ArrayLike | None = None,
    white_level: float | None = None,
    saturation: bool = True,
    gamma: float | str | None = "auto",
    seed: int = 0,
    threads: int | None = None,
    progress: Callback | None = None,
    trace: bool = False,
) -> Result:
    """Find the blur of a photo and remove it.

    `image` is a path, a Pillow image, or an array (rows, columns) or (rows, columns, channels). It comes back
    unchanged, with a verdict that says why, if it is sharp or if no blur explains it.

    where: by default one blur that fills the frame is removed. "all" removes every blur, also that of a subject that
        moved or of a background. A box (top, left, height, width), or booleans, do so there and change nothing else.
    kernel_size: an upper bound on the blur, in pixels. By default the size is found.
    method: "auto", or a published method, which always returns what it found: "stochastic" (Xiao et al. 2015), "l0"
        (Anger et al. 2019), "cho-lee" (Cho and Lee 2009) or "salient" (Pan et al. 2013).
    region: the (top, left, height, width) to estimate from.
    initial_kernel: a blur to refine, in place of searching.
    chromatic: a kernel for each channel.
    varying: whether the blur changes over the frame. By default a field of kernels is used where it is better.
    kernel_priors: from `unblur.priors`, for the walk over the kernel.
    schedule: the turns, walks and weights of the search with `method="stochastic"`.

    The other options are those of `deconvolve`, but that the default method uses its trained parts whatever `gamma` is.

    >>> deblur(np.full((64, 64), 0.5)).verdict
    'no-reliable-blur'
    """
    photo, run = _checked(given := Given(**locals()))
    search = Search(photo, given)
    place = checked_place(where, photo, search, has_priors=priors is not None)
    outcome = _execute(photo, run, search, place, Restoration(photo, priors, strength))
    blur = _winner(outcome)
    return _result(image, photo, outcome, blur, _shown(blur, search, run), run)


@any_picture
def estimate_kernel(
    image: Picture,
    *,
    kernel_size: int | tuple[int, int] | None = None,
    method: Method = "auto",
    region: tuple[int, int, int, int] | None = None,
    initial_kernel: ArrayLike | KernelField | None = None,
    chromatic: bool = False,
    varying: bool | None = None,
    kernel_priors: Sequence[Prior] | None = None,
    priors: Sequence[Prior] | None = None,
    schedule: Schedule | None = None,
    quality: Quality = "balanced",
    noise: Noise = None,
    channel_axis: int | None = None,
    alpha: bool = True,
    mask: ArrayLike | None = None,
    white_level: float | None = None,
    saturation: bool = True,
    gamma: float | str | None = "auto",
    seed: int = 0,
    threads: int | None = None,
    progress: Callback | None = None,
    trace: bool = False,
) -> Kernel:
    """The first half of `deblur`: the kernel that it would use, or [[1]] where it would leave the photo alone.

    A kernel has no room for a trace, so `trace` changes nothing here; `deblur` returns one.

    >>> estimate_kernel(np.full((64, 64), 0.5))
    array([[1.]])
    """
    photo, run = _checked(given := Given(**locals()))
    search = Search(photo, given)
    return _shown(_winner(_execute(photo, run, search, None, None)), search, run)


@any_picture
def assess(
    image: Picture,
    *,
    where: Where = None,
    kernel_size: int | tuple[int, int] | None = None,
    method: Method = "auto",
    region: tuple[int, int, int, int] | None = None,
    initial_kernel: ArrayLike | KernelField | None = None,
    chromatic: bool = False,
    varying: bool | None = None,
    kernel_priors: Sequence[Prior] | None = None,
    priors: Sequence[Prior] | None = None,
    schedule: Schedule | None = None,
    quality: Quality = "balanced",
    noise: Noise = None,
    channel_axis: int | None = None,
    alpha: bool = True,
    mask: ArrayLike | None = None,
    white_level: float | None = None,
    saturation: bool = True,
    gamma: float | str | None = "auto",
    seed: int = 0,
    threads: int | None = None,
    progress: Callback | None = None,
    trace: bool = False,
) -> Assessment:
    """Whether a photo is blurred, by how much, and by what. It takes the options of `estimate_kernel`, and `where`.

    >>> assess(np.full((64, 64), 0.5))
    Assessment(verdict='no-reliable-blur', blur_size=0.0, candidates=())
    """
    photo, run = _checked(given := Given(**locals()))
    search = Search(photo, given, lists=True)
    place = checked_place(where, photo, search, has_priors=False)
    outcome = _execute(photo, run, search, place, None)
    seen, candidates = fingerprint(photo), []
    for shown, gain, (picture, blur, choices, locally) in outcome["candidates"]:
        if gain is not None:
            how = (choices and Choices(*choices), locally and Locally(*locally), place)
            recipe = Recipe(seen, search.method, photo.gamma, picture, blur, *how)
            candidates.append(candidate_of(_kernel_of(shown), gain, recipe))
    return assessed(outcome["verdict"], tuple(candidates), *(outcome["map"] or _core.blur_map(photo, run.threads)))


@any_picture
def deconvolve(
    image: Picture,
    kernel: ArrayLike | KernelField | Candidate,
    *,
    where: Where = None,
    priors: Sequence[Prior] | None = None,
    schedule: Schedule | None = None,
    quality: Quality = "balanced",
    strength: float = 1.0,
    noise: Noise = None,
    channel_axis: int | None = None,
    alpha: bool = True,
    mask: ArrayLike | None = None,
    white_level: float | None = None,
    saturation: bool = True,
    gamma: float | str | None = None,
    warm_start: bool = True,
    sweeps: float | None = None,
    initial_image: ArrayLike | None = None,
    nonnegative: bool | None = None,
    background: ArrayLike | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Callback | None = None,
    trace: bool = False,
) -> Result:
    """Remove a known blur, where `image = convolve(sharp, kernel)` with the kernel's centre at (h // 2, w // 2).

    `kernel` is (h, w), (h, w, channels) or a `KernelField`. It is normalised. A `Candidate` that `assess` found in
    this image is removed as `deblur` would remove it, under the `gamma` of that call.

    A measured kernel loses its background, and one in the order of an FFT is centred, with a warning.

    where: a box (top, left, height, width), or booleans, if only a region has this blur. Nothing else changes.
    priors: from `unblur.priors`. By default they and their weights follow from the noise.
    quality: "fast", "balanced" or "best".
    strength: higher is sharper and noisier. It divides the priors' weights.
    noise: a standard deviation as a fraction of white, or one for each pixel; or a `Poisson`, a `Huber` or a
        `CustomLoss`. By default it is estimated.
    channel_axis, alpha: where the channels are, however many; False if the last of two or four is data.
    mask: booleans, False where a pixel is missing.
    white_level, saturation: the value of white, by default from the dtype and the data; whether pixels that reach it
        count as clipped.
    gamma: the curve between the light that was blurred and the values: "srgb", an exponent, or "auto" to decide from
        the pixels. With any of them the trained restorer runs. None takes the values as given, with no trained part.
    warm_start, sweeps: False walks from the blurred image (Gregson et al. 2013); the walk's proposals per pixel.
    schedule, initial_image: the walk's settings; where it starts, on the image's scale.
    nonnegative: whether the result must be. By default it must for unsigned integers and for `Poisson`.
    background: the level that light does not fall below, such as the sky's, in the image's own values: one number, or
        one for each channel or pixel. None finds it where there is no `gamma`, and False does without.
    seed, threads: the same seed gives the same result with any number of threads.
    progress: called with the fraction done and the name of the stage.
    trace: whether to keep the history of the run.

    >>> deconvolve(np.zeros((32, 48, 3), np.uint8), np.ones((1, 5))).image.shape
    (32, 48, 3)
    """
    photo, run = _checked(Given(**locals()))
    recipe = kernel._recipe if isinstance(kernel, Candidate) else None
    blur = checked_kernel(kernel.kernel) if isinstance(kernel, Candidate) else given_blur(kernel)
    origin: Origin = given_kernel(blur, photo)
    place: Place = (region := checked_region(where, photo))
    check_holds(region, kernel_extent(blur), "kernel")
    if recipe and region is None and photo.gamma in (None, recipe.gamma) and recipe.photo == fingerprint(photo):
        photo, place = replace(photo, gamma=recipe.gamma), recipe.place
        origin = (recipe.method, (recipe.picture, recipe.blur, recipe.choices, recipe.locally))
        background = False if background is None else background  # as `deblur` has it
    walk = warm_start, sweeps, schedule, initial_image
    restoration = Restoration(photo, priors, strength, *walk, nonnegative, background)
    outcome = _execute(photo, run, origin, place, restoration)
    return _result(image, photo, outcome, blur, checked_kernel(blur), run)


def _checked(given: Given) -> tuple[Input, Run]:
    """What every main function takes."""
    levels = {name: getattr(given, name) for name in ("noise", "mask", "white_level", "saturation", "gamma")}
    return checked_input(checked_image(given.image), **levels), Run(given)


def _execute(photo: Input, run: Run, origin: Origin, place: Place, restoration: Restoration | None) -> dict[str, Any]:
    _memory.check_fits(photo.pixels.shape)
    run.threads = _memory.fewer_threads(photo.pixels.shape, run.threads or _memory.cores()) or run.threads
    warn_of_false_alpha(photo.pixels)
    if run.progress is not None:
        run.progress(0.0, "estimating" if isinstance(origin, Search) else "restoring")
    outcome = _core.run(photo, run, origin, place, restoration)
    if outcome["cut_off"]:
        message = "the blur fills kernel_size and is probably cut off; give a larger kernel_size, or none"
        warnings.warn(message, stacklevel=5)
    if run.progress is not None:
        run.progress(1.0, "done")
    return outcome


def _kernel_of(blur: Kernels) -> Kernel:
    kernels, is_field = blur
    if is_field:
        return KernelField(kernels)
    return checked_kernel(kernels[0, 0] if kernels.shape[1] == 1 else np.moveaxis(kernels[0], 0, 2))


def _winner(outcome: dict[str, Any]) -> Kernel:
    return _kernel_of(outcome["candidates"][0][0]) if outcome["verdict"] == "restored" else np.ones((1, 1))


def _shown(blur: Kernel, search: Search, run: Run) -> Kernel:
    """A caller who asked for neither a field nor the best quality expects an array, and gets the middle of a field."""
    expects_array = not search.varying and run.quality != "best"
    return blur.at(0.5, 0.5) if expects_array and isinstance(blur, KernelField) else blur


def _result(given: Any, photo: Input, outcome: dict[str, Any], blur: Kernel, kernel: Kernel, run: Run) -> Result:
    array = np.asarray(given)
    image = in_dtype(outcome["image"].reshape(array.shape), array.dtype) if "image" in outcome else array.copy()
    trace = None
    if run.trace:
        blank = np.zeros(photo.shape, np.float32)
        rounds, proposed, accepted = outcome.get("history", ([], blank, blank))
        sweeps, energy, acceptance, step = np.array(rounds, np.float64).reshape(-1, 4).T
        trace = Trace(
            sweeps=sweeps,
            energy=energy,
            acceptance=acceptance,
            step=step,
            proposed=proposed,
            accepted=accepted,
            kernels=tuple(kernel for kernel, _ in outcome["snapshots"]),
            images=tuple(image for _, image in outcome["snapshots"]),
        )
    gamma = photo.gamma if photo.gamma != "auto" else "srgb" if outcome["is_encoded"] else None
    field = blur if isinstance(blur, KernelField) else None
    return Result(
        image=image,
        kernel=kernel,
        field=field,
        noise=outcome["noise"],
        verdict=outcome["verdict"],
        gamma=gamma,
        is_local=outcome["is_local"],
        trace=trace,
    )
