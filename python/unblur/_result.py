"""What a run returns."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ._kernel import Kernel, KernelField

Verdict = Literal["restored", "already-sharp", "no-reliable-blur"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Trace:
    """The history of a run. The first four arrays have one entry for each round of the last walk over the image.

    The trained restorer does not walk: a round is then one of its passes, and the energy the mean squared error that
    it predicts for its result. A pass that would raise it is dropped. The four are empty if the run made neither.
    """

    sweeps: NDArray[np.float64]
    """Proposals per pixel made so far."""
    energy: NDArray[np.float64]
    """The energy after the round. It never rises."""
    acceptance: NDArray[np.float64]
    """The share of the round's proposals that were accepted."""
    step: NDArray[np.float64]
    """The size of the round's proposals, as a fraction of white."""
    proposed: NDArray[np.float32]
    """(rows, columns): how many proposals fell on each pixel."""
    accepted: NDArray[np.float32]
    """(rows, columns): the signed sum of the steps accepted at each pixel."""
    kernels: tuple[NDArray[np.float32], ...]
    """The kernel at each scale of a blind run, coarsest first."""
    images: tuple[NDArray[np.float32], ...]
    """The sharp image predicted at each of those scales, with white at 1."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A restored image, and what was found out on the way."""

    image: NDArray[Any] = dataclasses.field(repr=False)
    """Same shape, dtype and scale as the input. Floats are not clipped, so a light may rise above white. In linear
    integers, a star that outgrows the dtype gets a flat top and keeps its sum, unless it was clipped in the image or
    the method is "auto"."""
    kernel: Kernel = dataclasses.field(repr=False)
    """(h, w); (h, w, channels) if chromatic; `[[1]]` if the image is unchanged. Of a field it is the middle kernel,
    unless the field was given, or `varying=True` or `quality="best"` asked for one."""
    field: KernelField | None = dataclasses.field(default=None, repr=False)
    """The field of kernels, if one was used."""
    noise: float
    """The standard deviation used, as a fraction of white. With `Poisson`, the photon noise at half of white."""
    verdict: Verdict
    """One of "restored", "already-sharp", or "no-reliable-blur" for a photo with too little detail or a blur that
    no kernel explains. With the last two, `image` is an exact copy of the input, missing pixels included."""
    gamma: float | str | None = None
    """The curve that was undone. For `gamma="auto"` it is what was decided: "srgb" or None."""
    is_local: bool = dataclasses.field(default=False, repr=False)
    """Whether `kernel` is the blur of one place only: the region given as `where`, or the one that changed most."""
    trace: Trace | None = dataclasses.field(default=None, repr=False)
    """The history of the run, with `trace=True`."""

    def _repr_html_(self) -> str:
        from ._notebook import result_html

        return result_html(self)
