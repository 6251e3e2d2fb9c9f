"""What the main functions take for an image, brought to what the engine takes: grey or colour, and perhaps alpha."""

import dataclasses
import functools
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._assessment import Candidate
from ._checks import flag, integer
from ._input import checked_image, checked_input
from ._kernel import KernelField, check_channels, real_array
from ._psf import Exact, given_blur
from ._result import Result

if TYPE_CHECKING:
    from PIL.Image import Image

Picture: TypeAlias = "ArrayLike | str | os.PathLike[str] | Image"
Options = dict[str, Any]
P = ParamSpec("P")
T = TypeVar("T")

# The options that may be laid out as the image is.
PER_PIXEL = ("mask", "noise", "initial_image", "background")
# Those that `deblur` shares with `deconvolve`, which finishes its work on many channels.
RESTORING = ("priors", "quality", "strength", "noise", "mask", "white_level", "saturation", "seed", "threads", "where")


def any_picture(function: Callable[P, T]) -> Callable[P, T]:
    """Lets a main function take paths and Pillow's images, and sees to its `channel_axis` and `alpha`."""

    @functools.wraps(function)
    def adapted(*arguments: P.args, **options: P.kwargs) -> Any:
        return _call(function, inspect.signature(function).bind(*arguments, **options).arguments)

    return adapted


def _call(function: Callable[..., Any], options: Options) -> Any:
    image, axis, alpha = options.pop("image"), options.pop("channel_axis", None), options.pop("alpha", True)
    if isinstance(image, str | os.PathLike) or _is_pillow(image):
        from ._files import arguments

        if axis not in (None, -1, 2):
            raise ValueError("channel_axis is for arrays; a file or a Pillow image says where its channels are")
        if _is_pillow(image):
            image = arguments.shown_by(image)
        else:
            return arguments.called_on_file(function, image, options | {"alpha": alpha})
    array = real_array(image, "image")
    if axis is not None:
        axis = integer(axis, "channel_axis", -3, 2) % 3
    if array.ndim != 3 or (flag(alpha, "alpha") and axis is None):
        return function(array, **options)

    source = 2 if axis is None else axis
    for name in PER_PIXEL:
        if getattr(options.get(name), "ndim", 0) == 3:
            options[name] = np.moveaxis(options[name], source, 2)
    array = np.moveaxis(array, source, 2)
    if array.shape[2] in ((0, 1, 2, 3, 4) if alpha else (0, 1, 3)):
        answer = function(array, **options)
    elif "kernel" in options:
        answer = _each_channel(array, options, may_be_volume=source == 0)
    else:
        answer = _blind(function, array, options)
    if isinstance(answer, Result):
        return dataclasses.replace(answer, image=np.moveaxis(answer.image, 2, source))
    return answer


def _is_pillow(image: object) -> bool:
    return isinstance(image, getattr(sys.modules.get("PIL.Image"), "Image", ()))


def _blind(function: Callable[..., Any], array: NDArray[Any], options: Options) -> Any:
    """Channels that are no colours share one blur, which is sought in their mean."""
    if options.get("chromatic"):
        raise ValueError("chromatic is for three colours; to find a blur for each channel, pass one channel at a time")
    if isinstance(options.get("where"), str):
        raise ValueError('where="all" is for grey and for three colours; pass one channel at a time')
    options |= shared_levels(_seen_channels(array, options), options)
    merged = dict(options)
    for name, merge in (("mask", np.min), ("noise", np.mean)):
        if getattr(options.get(name), "ndim", 0) == 3:
            merged[name] = merge(options[name], axis=2)
    with np.errstate(invalid="ignore"):  # under the mask there may be anything
        found = function(array.mean(axis=2, dtype=np.result_type(array, np.float32)), **merged)
    if not isinstance(found, Result):
        return found
    if found.verdict != "restored":
        return dataclasses.replace(found, image=array.copy())
    known = {name: options[name] for name in RESTORING if name in options}
    # An exponent of 1 keeps the trained restorer, which the default uses also where it finds no curve.
    is_trained = options.get("method", "auto") == "auto"
    known["gamma"] = found.gamma or (1.0 if is_trained else None)
    known["background"] = False
    known["kernel"] = found.field or np.asarray(found.kernel).view(Exact)
    return dataclasses.replace(found, image=_each_channel(array, known, may_be_volume=False).image)


def _each_channel(array: NDArray[Any], options: Options, *, may_be_volume: bool) -> Result:
    """`deconvolve` on one channel after another."""
    from ._api import deconvolve

    kernel, count = options["kernel"], array.shape[2]
    blur = given_blur(kernel.kernel if isinstance(kernel, Candidate) else kernel)
    if not isinstance(blur, KernelField):
        check_channels(blur.shape, count, "kernel", may_be_volume=may_be_volume)
    options = options | shared_levels(_seen_channels(array, options), options)
    options["kernel"] = blur if isinstance(blur, KernelField) else blur.view(Exact)
    if np.ndim(background := options.get("background", 0)) == 1:  # a level for each channel
        options["background"] = np.broadcast_to(background, (*array.shape[:2], len(background)))
    image, noises = np.empty_like(array), []
    for index in range(count):
        own = {
            name: _channel_of(options[name], index, count, name) for name in (*PER_PIXEL, "kernel") if name in options
        }
        result: Result = deconvolve(array[..., index], **(options | own | progress_of_part(options, index, count)))
        image[..., index] = result.image
        noises.append(result.noise)
    kept = blur if isinstance(blur, KernelField) else np.asarray(blur)
    return dataclasses.replace(result, image=image, kernel=kept, noise=float(np.median(noises)))


def _channel_of(value: Any, index: int, count: int, name: str) -> Any:
    if getattr(value, "ndim", 0) != 3:
        return value
    if value.shape[2] not in (1, count):
        raise ValueError(f"{name} has {value.shape[2]} channels, but the image has {count}")
    return value[..., index % value.shape[2]]


def _seen_channels(array: NDArray[Any], options: Options) -> Iterator[tuple[NDArray[Any], Any]]:
    count = array.shape[2]
    return ((array[..., index], _channel_of(options.get("mask"), index, count, "mask")) for index in range(count))


def shared_levels(planes: Iterable[tuple[NDArray[Any], Any]], options: Mapping[str, Any]) -> Options:
    """One white for planes and their masks. A dark one alone would be taken for an image on a smaller scale."""
    if options.get("white_level") is not None:
        return {}
    saturation = options.get("saturation", True)
    inputs = (checked_input(checked_image(plane), mask=mask, saturation=saturation) for plane, mask in planes)
    white, overshoots = max(((each.white_level, not each.saturation) for each in inputs), default=(None, False))
    return {"white_level": white, "saturation": not overshoots}


def progress_of_part(options: Mapping[str, Any], index: int, count: int) -> Options:
    """The callback for one of `count` equal parts of a run."""
    if not callable(progress := options.get("progress")):
        return {}

    def scaled(fraction: float, stage: str) -> object:
        return progress((index + fraction) / count, stage if index + 1 == count else "restoring")

    return {"progress": scaled}
