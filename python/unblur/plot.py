"""Draw kernels, and the history of a run made with `trace=True`, as Xiao et al. (2015) do.

Each function returns a matplotlib figure: save it with `figure.savefig(path)`, or see it with
`matplotlib.pyplot.show()`. The figure is new, unless `ax` gives the axes to draw on. matplotlib comes with the `plot`
extra.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._assessment import Assessment
from ._files.extras import missing
from ._kernel import KernelField, checked_kernel
from ._result import Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["blur_map", "convergence", "kernel", "samples", "scales"]

Panels: TypeAlias = "Axes | Sequence[Axes] | NDArray[Any] | None"


def convergence(
    trace: Trace | Sequence[Trace | None] | Mapping[str, Trace | None] | None, *, ax: Panels = None
) -> "Figure":
    """The energy, the share of proposals accepted and the step size, as the last walk went on.

    A list of traces, or a dictionary of them by their names, is drawn with a legend. `ax` is three axes, or one for
    the energy alone.
    """
    several = dict(enumerate(trace, 1)) if isinstance(trace, list | tuple) else trace
    named: Mapping[Any, Any] = several if isinstance(several, Mapping) else {None: trace}
    traces = {name: _checked(each) for name, each in named.items()}
    if not traces:
        raise ValueError("there is no trace to draw: the list is empty")
    figure, axes = _grid(1 if ax is not None and np.size(np.asarray(ax)) == 1 else 3, 1, ax, size=(6, 6), share_x=True)
    curves = {"energy": "energy", "acceptance": "share accepted", "step": "step"}
    for panel, (curve, label) in zip(axes.flat, curves.items(), strict=False):
        for name, each in traces.items():
            panel.plot(each.sweeps, getattr(each, curve), marker=".", label=None if name is None else str(name))
        panel.set_ylabel(label)
        panel.grid(alpha=0.3)
        if curve == "acceptance":
            panel.set_ylim(bottom=0)
        if curve == "step" and any((each.step > 0).any() for each in traces.values()):
            panel.set_yscale("log")
    axes[-1, 0].set_xlabel("proposals per pixel")
    if None not in traces:
        axes[0, 0].legend()
    return figure


def scales(trace: Trace | None, *, ax: Panels = None) -> "Figure":
    """The predicted image above the kernel at each scale of a blind run, coarsest first. `ax` is two rows."""
    trace = _checked(trace)
    if not trace.kernels:
        raise ValueError("trace has no scales, as no kernel was estimated: use deblur(image, trace=True)")
    figure, axes = _grid(2, len(trace.kernels), ax, size=(2 * len(trace.kernels), 4.4))
    for (above, below), image, taps in zip(axes.T, trace.images, trace.kernels, strict=True):
        _show(above, image, f"{image.shape[0]}×{image.shape[1]}")
        _show(below, _brightened(taps), f"{taps.shape[0]}×{taps.shape[1]}")
    return figure


def samples(trace: Trace | None, *, ax: Panels = None) -> "Figure":
    """Where the last walk made its proposals, and the light that it added and took away. `ax` is two axes."""
    trace = _checked(trace)
    figure, axes = _grid(1, 2, ax, size=(10, 4))
    # A few pixels take far more than the rest, and would leave the maps blank if they set the range.
    most, largest = (float(np.percentile(np.abs(values), 99.5)) or 1.0 for values in (trace.proposed, trace.accepted))
    maps = (
        ("proposals", trace.proposed, "gray_r", 0.0, most),
        ("sum of accepted steps", trace.accepted, "RdBu_r", -largest, largest),
    )
    for panel, (title, values, colours, low, high) in zip(axes.flat, maps, strict=True):
        figure.colorbar(panel.imshow(values, cmap=colours, vmin=low, vmax=high), ax=panel, shrink=0.8)
        panel.set(title=title, xticks=[], yticks=[])
    return figure


def kernel(kernel: ArrayLike | KernelField, *, ax: Panels = None) -> "Figure":
    """A kernel, in colour if it has three channels, or the kernels of a `KernelField` where they lie in the frame."""
    checked = checked_kernel(kernel)
    figure, axes = _grid(1, 1, ax, size=(5, 5))
    if isinstance(checked, KernelField):
        rows, columns, height, width = checked.kernels.shape
        tiles = checked.kernels / checked.kernels.max(axis=(2, 3), keepdims=True)
        ruled = np.pad(tiles, ((0, 0), (0, 0), (0, 1), (0, 1)), constant_values=0.25)
        mosaic = ruled.swapaxes(1, 2).reshape(rows * (height + 1), columns * (width + 1))[:-1, :-1]
        _show(axes[0, 0], mosaic, f"{rows}×{columns} kernels of {height}×{width} pixels")
    else:
        _show(axes[0, 0], _brightened(checked), f"{checked.shape[0]}×{checked.shape[1]} pixels")
    return figure


def blur_map(assessment: Assessment, *, ax: Panels = None) -> "Figure":
    """The blur's length in each place of an assessed photo. It is blank where nothing can be told."""
    if not isinstance(assessment, Assessment):
        raise TypeError(f"assessment must be what assess returns, not {type(assessment).__name__}")
    figure, axes = _grid(1, 1, ax, size=(7, 5))
    longest = np.nan_to_num(assessment.map).max(initial=10)  # a sharp photo stays dark
    figure.colorbar(axes[0, 0].imshow(assessment.map, vmin=0, vmax=longest), ax=axes[0, 0], shrink=0.8, label="pixels")
    axes[0, 0].set(title="length of the blur", xticks=[], yticks=[])
    return figure


def _checked(trace: Trace | None) -> Trace:
    if trace is None:
        raise ValueError("there is no trace to draw: run deblur or deconvolve with trace=True")
    if not isinstance(trace, Trace):
        raise TypeError(f"trace must be a Trace, such as result.trace, not {type(trace).__name__}")
    return trace


def _grid(
    rows: int, columns: int, ax: Panels, *, size: tuple[float, float], share_x: bool = False
) -> tuple["Figure", NDArray[Any]]:
    try:
        from matplotlib import pyplot
        from matplotlib.axes import Axes
    except ImportError:
        raise missing("matplotlib", package="matplotlib", purpose="unblur.plot") from None
    if ax is None:
        return pyplot.subplots(rows, columns, figsize=size, sharex=share_x, squeeze=False, layout="constrained")
    axes = np.asarray(ax, dtype=object)
    if not all(isinstance(panel, Axes) for panel in axes.flat):
        raise TypeError(f"ax must be matplotlib's axes, or a list of them, not {type(ax).__name__}")
    if axes.size != rows * columns:
        raise ValueError(f"ax must hold {rows * columns} axes for this plot, not {axes.size}")
    return axes.flat[0].figure.figure, axes.reshape(rows, columns)


def _brightened(taps: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(taps / taps.max())


def _show(panel: "Axes", values: NDArray[Any], title: str) -> None:
    """Three channels are drawn as a colour picture, and any other number side by side in grey."""
    if values.ndim == 3 and values.shape[2] != 3:
        values = np.hstack(list(np.moveaxis(values, 2, 0)))
    panel.imshow(np.clip(values, 0, 1), cmap="gray", vmin=0, vmax=1)
    panel.set(title=title, xticks=[], yticks=[])
