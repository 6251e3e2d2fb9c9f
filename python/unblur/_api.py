"""The main functions. Their docstrings are the manual's reference."""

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

    The image comes back unchanged, with a verdict that says why, if it is sharp or if no blur explains it.

    Args:
        image: A path, a Pillow image of any mode, or an array `(rows, columns)` or `(rows, columns, channels)` of any
            integers, float32 or float64. It is never changed.
        where: None removes the blur that was not meant: a shake, a missed focus, or that of a subject that moved. "all"
            removes every blur, a soft background too. It needs the trained parts, so it goes with no named
            `method`, `priors` or model of noise. A box `(top, left, height, width)`, or booleans `(rows, columns)`,
            removes the blur of that region, and takes the place of `region`. Every other pixel stays as it was, and the
            result fades in from the region's edge.
        kernel_size: An upper bound on the blur in pixels, as a number or `(h, w)`. None finds the size. The kernel's
            array is no larger, so a lopsided blur may lose a faint tail, or lie off the centre. A bound that cuts the
            kernel off gives a `UserWarning`.
        method: "auto", or a published method: "stochastic" (Xiao et al. 2015), "l0" (Anger et al. 2019), "cho-lee" (Cho
            and Lee 2009) or "salient" (Pan et al. 2013). Each ends with its paper's own restoration, and always returns
            what it found, even for a sharp photo.
        region: The `(top, left, height, width)` to estimate from. The whole photo is still restored.
        initial_kernel: A blur to refine, in place of searching; of a field, its middle kernel. It may be wrong by some
            pixels, and lie anywhere in its array. The default method still refuses a result that would not help.
        chromatic: Whether to find a kernel for each channel.
        varying: Whether the blur changes over the frame. None may use a `KernelField` where that is better, but not
            with a named `method`, `region`, `initial_kernel`, `chromatic` or `kernel_priors`. True always looks for
            one, and for a part that moved; it excludes `chromatic`. False keeps to one kernel for the whole frame, as
            `kernel_size` keeps to a kernel or a field.
        kernel_priors: From `unblur.priors`, for the kernel, in place of the method's own.
        priors: From `unblur.priors`, for the image, in place of the default's restorer. Only `method="stochastic"` also
            searches with them.
        schedule: The turns, walks and weights of the search with `method="stochastic"`.
        quality: "fast", "balanced" or "best", which trade quality against time.
        strength: From 0.001 to 1000. Higher is sharper and noisier: it divides the priors' weights, or has the trained
            restorer keep more or less of the finest detail.
        noise: A standard deviation as a fraction of white, or an array of them that is shaped as a `mask`; or a
            `Poisson`, a `Huber` or a `CustomLoss`. None measures it.
        channel_axis: The axis of any number of channels. None is the last, and allows up to four.
        alpha: False makes the last of two or four channels data, and allows any number.
        mask: Booleans, False where a pixel is missing, as `(rows, columns)` or in the image's shape. Missing pixels may
            hold anything, NaN included. They do not steer the kernel, and a restoration fills them in.
        white_level: The value of white. None guesses it from the dtype and the data.
        saturation: Whether a value from 99.8% of white up says only that there was at least that much light. This keeps
            bright lights from ringing.
        gamma: The curve between the light that was blurred and the values. "srgb", or an exponent from 0.2 to 5,
            decodes to linear light, works there, and encodes again; `noise` and the priors then refer to linear light.
            None takes the values as given. "auto" decides from the pixels, and a `noise` stays in stored values; it
            means None with a named `method`, `priors` or a model of noise.
        seed: The same seed gives the same bits on one machine, with any number of threads.
        threads: None uses all cores.
        progress: Is called on your thread with the fraction done, which never falls, and the stage: "estimating",
            "restoring" or "done". An exception in it stops the run.
        trace: Whether to keep a `Trace`. The photo is then not split into tiles, so a large one needs more memory.

    Examples:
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
    """Find the blur of the whole frame, or `[[1]]` if there is none that is worth removing.

    This is not all that `deblur` uses; the candidates of `assess` are. Of a field it is only the middle kernel, unless
    `varying=True` or `quality="best"`, and it is never the blur of a subject. The options are those of `deblur`;
    `trace` has no effect.

    Examples:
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
    """Whether a photo is blurred, by how much, and by what.

    The options are those of `deblur`; `trace` has no effect.

    Examples:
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
    """Remove a known blur, where `image = convolve(sharp, kernel)` with the kernel's centre at `(h // 2, w // 2)`.

    The options that are not listed here are those of `deblur`.

    Args:
        kernel: An array `(h, w)` or `(h, w, channels)`, or a `KernelField`. It is normalised. A measured one loses its
            background, and one in the order of an FFT is centred, with a warning. A `Candidate` that `assess` found in
            this image is removed as `deblur` would remove it, under the `gamma` of that call.
        where: A box or booleans, if only a region has this blur. Nothing else changes.
        priors: From `unblur.priors`. With None, they and their weights follow from the noise.
        schedule: The settings of the walk over the image.
        gamma: As in `deblur`, but None also keeps the trained parts out. With any other value they may run, unless
            `priors`, a model of noise, a setting of the walk or a given `background` asks for the solver.
        warm_start: False skips the FFT solver, and walks from the blurred image (Gregson et al. 2013).
        sweeps: The walk's proposals per pixel; it stops sooner only if it has settled. None follows `quality`.
        initial_image: Where the walk starts, in the image's shape and on its scale, in place of the FFT solver's
            answer. The photo is then restored in one piece.
        nonnegative: True forbids negative light in the solver and the walk, so that none is added by clipping; False
            allows it. None is True for unsigned integers and `Poisson`, and otherwise leans that way unless the data
            are clearly negative. `deblur` does as for None.
        background: The level that light does not fall below, such as the sky's, in the image's own values: one number,
            one for each channel, or an array that is shaped as a `mask`. One that lies clearly above most of the image
            is refused. None looks for it, unless there is a `gamma` or `nonnegative` is False. False does without.

    Examples:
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
