"""Images larger than memory, and batches on a cluster. Needs the package dask[array,distributed]."""

import dataclasses
import functools
import inspect
import itertools
import math
import os
import statistics
from collections.abc import Callable, Iterable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _api, _core
from ._checks import flag
from ._cli.check import checked
from ._cli.finding import found_photos
from ._cli.plan import plan
from ._cli.work import carry_out
from ._files.compression import checked_compression
from ._files.disk import PathLike, as_path
from ._files.extras import missing
from ._files.formats import output_suffix
from ._input import checked_input
from ._kernel import Kernel, KernelField, kernel_extent
from ._noise import CustomLoss, Huber, Poisson
from ._psf import given_blur
from ._resampling import part_of_field
from ._result import Result

try:
    import dask.array as da
    from dask.array.overlap import ensure_minimum_chunksize, overlap
    from dask.base import compute
    from dask.delayed import delayed
except ImportError as _error:
    raise missing(_error.name, package="dask[array,distributed]", purpose="unblur.dask") from None

__all__ = ["deblur_files", "deconvolve"]

# A pixel sways the restoration up to two kernel sizes away, plus this many pixels through the priors.
_PRIOR_REACH = 32
# The noise is the median over a grid of this many windows a side, each of at most this many pixels a side.
_NOISE_GRID, _NOISE_WINDOW = 3, 512


def deconvolve(image: Any, kernel: ArrayLike | KernelField, **options: Any) -> da.Array:
    """Remove a known blur from a Dask array, chunk by chunk, and return a lazy array of its shape, chunks and dtype.

    `options` are those of `unblur.deconvolve`, except `progress`, `trace`, `initial_image`, `channel_axis`, `alpha`,
    `where`, and a noise or a background for each pixel; `mask` may be a Dask array. Chunks are restored with enough of
    their neighbours to leave no seams, and all with one noise level, white level and curve. Unless they are given, they
    are measured during this call, which reads the array once. Each chunk finds its own background.
    """
    _check_options(options, _api.deconvolve)
    if options.get("where") is not None:
        raise TypeError("unblur.dask.deconvolve has no option 'where'; give it that slice of the array")
    blur, array = given_blur(kernel), da.asarray(image)
    if array.ndim not in (2, 3) or not array.size > 0 or array.shape[2:] > (4,):
        raise ValueError(
            f"image must have a known shape, (rows, columns) or (rows, columns, 1 to 4), not {array.shape}"
        )
    if array.dtype.name not in ("uint8", "uint16", "float32", "float64"):
        raise TypeError(f"image must be uint8, uint16, float32 or float64, not {array.dtype}")
    extent = kernel_extent(blur)
    if extent[0] > array.shape[0] or extent[1] > array.shape[1]:
        raise ValueError(f"kernel is larger than the image: {extent} against {array.shape[:2]}")
    mask = options.pop("mask", None)
    if mask is not None:
        mask = da.asarray(mask)
        if mask.shape not in (array.shape[:2], array.shape) or mask.dtype != bool:
            raise ValueError(f"mask must be booleans of shape {array.shape[:2]}, not {mask.dtype} of {mask.shape}")
        mask = mask if mask.ndim == array.ndim else mask[..., None]
    options |= _levels(array, mask, blur, options)

    # Only inner edges get a margin. At the frame's own edges, the solver knows that the scene goes on unseen.
    margins = [min(2 * side + _PRIOR_REACH, length) for side, length in zip(extent, array.shape, strict=False)]
    chunks = [ensure_minimum_chunksize(margins[axis], array.chunks[axis]) for axis in (0, 1)]
    layers = [array] if mask is None else [array, mask]
    padded = [overlap(layer.rechunk((*chunks, *layer.shape[2:])), dict(enumerate(margins)), "none") for layer in layers]
    edges = [np.cumsum((0, *sizes)).tolist() for sizes in chunks]
    restored = da.map_blocks(
        _ChunkRestorer(blur, options, edges, margins),
        *padded,
        chunks=(*chunks, *((size,) for size in array.shape[2:])),
        dtype=array.dtype,
        meta=np.empty((0,) * array.ndim, array.dtype),
    )
    # Chunks that are smaller than a margin were joined. Zarr takes only the regular ones that the array had.
    result: da.Array = restored.rechunk(array.chunks, method="tasks")
    return result


def deblur_files(
    paths: PathLike | Iterable[PathLike],
    output: PathLike | None = None,
    *,
    recursive: bool = False,
    format: str | None = None,
    compression: int | Literal["lossless"] | None = None,
    overwrite: bool = False,
    check: bool = False,
    **options: Any,
) -> list[dict[str, Any]]:
    """Do what the `unblur` command does, one photo to a task, on the current Dask client or scheduler.

    `paths` are files or folders that this process and the workers all see. Results go beside the photos, or into the
    folder `output`. `recursive`, `format` and `compression` are the command's flags of those names. `options` are those
    of `unblur.deblur`, except `progress`, `trace`, `channel_axis`, `alpha` and a noise for each pixel. Waits, and
    returns for each photo the dictionary that `unblur --json` prints. A photo that fails has the status "failed" and
    stops no other. `check=True` is `--check`: it writes nothing, and takes the options of `unblur.assess`.
    """
    _check_options(options, _api.assess if flag(check, "check") else _api.deblur)
    if check and (output is not None or format is not None or compression is not None):
        raise ValueError("check=True writes nothing, so it takes no output, format or compression")
    suffix, compression = None if format is None else output_suffix(format), checked_compression(compression)
    names = [paths] if isinstance(paths, str | os.PathLike) else paths
    inputs = [as_path(name, "paths").absolute() for name in names]  # workers may stand in another folder
    if not inputs:
        return []
    recursive = flag(recursive, "recursive")
    if check:
        photos = found_photos(inputs, recursive=recursive).values()
        return _records(functools.partial(checked, photo, options) for photo in photos)
    folder = None if output is None else f"{as_path(output, 'output').absolute()}{os.sep}"
    work = functools.partial(carry_out, kernel=None, options=options, overwrite=overwrite)
    jobs = plan(inputs, folder, overwrite=overwrite, recursive=recursive, suffix=suffix, compression=compression)
    return _records(functools.partial(work, job) for job in jobs)


def _records(calls: Iterable[Callable[[], Any]]) -> list[dict[str, Any]]:
    return [dataclasses.asdict(outcome) for outcome in compute(*(delayed(call, pure=False)() for call in calls))]


def _check_options(options: dict[str, Any], function: Callable[..., Any]) -> None:
    """Find a misspelt option here, and not once for every task."""
    parameters = inspect.signature(function).parameters
    known = {name for name, parameter in parameters.items() if parameter.kind is parameter.KEYWORD_ONLY}
    for name in options.keys() - (known - {"progress", "trace", "initial_image", "channel_axis", "alpha"}):
        raise TypeError(f"unblur.dask has no option {name!r}")
    if np.ndim(options.get("noise", 0)):
        raise TypeError("unblur.dask takes one noise level, and not one for each pixel")
    if np.ndim(options.get("background", 0)) > 1:
        raise TypeError("unblur.dask takes no background for each pixel; subtract it, and give background=0")


def _levels(array: da.Array, mask: da.Array | None, blur: Kernel, options: dict[str, Any]) -> dict[str, Any]:
    """What `deconvolve` would assume of the whole array, where the options leave it open."""
    levels: dict[str, Any] = {name: options[name] for name in ("white_level", "saturation", "gamma") if name in options}
    if levels.get("white_level") is None:  # a dark chunk alone would be taken for an image on a smaller scale
        seen = array if mask is None else da.where(mask, array, 0)
        colours = seen[..., :-1] if array.shape[2:] in ((2,), (4,)) else seen
        extremes = checked_input(np.array([compute(colours.min(), colours.max())], array.dtype), **levels)
        levels |= {"white_level": extremes.white_level, "saturation": extremes.saturation}
    if options.get("noise") is not None and levels.get("gamma") != "auto":
        return levels
    boxes = list(itertools.product(*map(_noise_windows, array.shape[:2])))
    (windows,) = compute([(array[box], None if mask is None else mask[box]) for box in boxes])
    windows = [(part, valid) for part, valid in windows if _has_pixels(valid)]
    if not windows:
        raise ValueError("noise must be given, because mask hides every place where it would be measured")
    varied = [(part, valid) for part, valid in windows if (part != part[0, 0]).any()]  # blank padding has no noise
    if levels.get("gamma") is not None:
        return levels | _as_trained(varied or windows, blur, options | levels)
    noises = [_core.measure(checked_input(part, mask=valid, **levels)) for part, valid in varied or windows]
    return levels | {"noise": float(np.median(noises))}


def _as_trained(windows: list[tuple[Any, Any]], blur: Kernel, options: dict[str, Any]) -> dict[str, Any]:
    """The curve that most windows show, and their noise under it, which only a run of the restorer tells."""
    kernel = blur.at(0.5, 0.5) if isinstance(blur, KernelField) else blur

    def runs(**changes: Any) -> list[Result]:
        quick: dict[str, Any] = options | {"quality": "fast", "noise": None} | changes
        return [_api.deconvolve(part, kernel, mask=valid, **quick) for part, valid in windows]

    first, given = runs(), options.get("noise")
    gamma = statistics.mode(result.gamma for result in first)
    stated, noise = (float(np.median([each.noise for each in results])) for results in (first, runs(gamma=gamma)))
    if isinstance(given, Poisson | Huber | CustomLoss):
        return {"gamma": None}
    return {"gamma": gamma, "noise": noise if given is None else min(given * noise / max(stated, 1e-9), 1)}


def _has_pixels(mask: NDArray[np.bool_] | None) -> bool:
    return mask is None or bool(mask.any(axis=(0, 1)).all())


def _noise_windows(length: int) -> list[slice]:
    count = min(_NOISE_GRID, math.ceil(length / _NOISE_WINDOW))
    centres = [(2 * index + 1) * length // (2 * count) for index in range(count)]
    return [slice(max(centre - _NOISE_WINDOW // 2, 0), centre + _NOISE_WINDOW // 2) for centre in centres]


@dataclasses.dataclass(frozen=True, eq=False)
class _ChunkRestorer:
    """Restores a chunk together with its margins, and cuts them off."""

    kernel: Kernel
    options: dict[str, Any]
    edges: list[list[int]]
    """For rows and for columns: where each chunk starts, and where the last one ends."""
    margins: list[int]

    def __call__(
        self, block: NDArray[Any], mask: NDArray[np.bool_] | None = None, block_id: tuple[int, ...] = ()
    ) -> NDArray[Any]:
        kept, spans = [], []
        for edges, margin, index, size in zip(self.edges, self.margins, block_id, block.shape, strict=False):
            lead = margin if index else 0
            kept.append(slice(lead, lead + edges[index + 1] - edges[index]))
            spans.append((edges[index] - lead + np.array([0, size - 1])) / max(edges[-1] - 1, 1))
        kernel = part_of_field(self.kernel, spans) if isinstance(self.kernel, KernelField) else self.kernel
        if mask is None and self.options.get("gamma") is not None:  # with a mask, no chunk is searched for borders
            mask = np.ones(block.shape[:2], bool)
        if _has_pixels(mask):
            block = _api.deconvolve(block, kernel, mask=mask, **self.options).image
        return block[kept[0], kept[1]]
