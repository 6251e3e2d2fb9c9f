"""A stack's planes, restored one after another under one kernel, so that only a few are in memory."""

import dataclasses
import statistics
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._api import deconvolve
from .._assessment import Candidate
from .._kernel import NO_VOLUMES, KernelField
from .._pictures import progress_of_part, shared_levels
from .._psf import Exact, given_blur
from .._result import Result
from .arguments import options_for
from .metadata import Source
from .photos import opened
from .pixels import Pixels


class StackRestoration:
    def __init__(self, path: Path, source: Source, kernel: Any, options: Mapping[str, Any]) -> None:
        assert source.stack
        self.path, self.format, self.stack = path, source.format, source.stack
        blur = given_blur(kernel.kernel if isinstance(kernel, Candidate) else kernel)
        if not isinstance(blur, KernelField) and blur.shape[2:] not in ((), (1,), self.stack.plane[2:]):
            raise ValueError(f"kernel has the shape {blur.shape}, but {NO_VOLUMES}")
        self.kernel = blur if isinstance(blur, KernelField) else blur.view(Exact)
        self.options = {**options, "alpha": self.stack.has_alpha}
        self.results: list[Result] = []
        """Without their images, which are handed on."""

    def planes(self) -> Iterator[Pixels]:
        """Restored. Unless white is given, the file is first read once to find it."""
        options = self.options | shared_levels(self._grey_planes(), self.options)
        for index, plane in enumerate(self._stored()):
            own = options_for(self.format, plane, options) | progress_of_part(options, index, self.stack.count)
            if _is_undefined(plane):
                yield plane
                continue
            result = deconvolve(plane, self.kernel, **own)
            self.results.append(dataclasses.replace(result, image=np.empty(0), trace=None))
            yield np.where(np.isfinite(plane), result.image, plane)
        if not self.results:
            raise ValueError(f"{self.path}: every pixel is NaN")

    def result(self, image: Pixels) -> Result:
        """Of all the planes, once they are done."""
        noise = statistics.median(result.noise for result in self.results)
        return dataclasses.replace(self.results[0], image=image, noise=noise)

    def whole(self) -> Result:
        return self.result(self.stack.gathered(self.planes()))

    def _stored(self) -> Iterator[Pixels]:
        with opened(self.path, refusal=None) as source:
            assert source.stack
            yield from source.stack.planes()

    def _grey_planes(self) -> Iterator[tuple[Pixels, Any]]:
        for plane in self._stored():
            mask = options_for(self.format, plane, self.options).get("mask")
            channels = np.moveaxis(np.atleast_3d(plane), 2, 0)[: -1 if self.stack.has_alpha else None]
            if not _is_undefined(plane):
                yield from ((channel, mask if getattr(mask, "ndim", 0) == 2 else None) for channel in channels)


def _is_undefined(plane: Pixels) -> bool:
    """As the first and last planes of a spectral cube often are."""
    return not np.isfinite(plane).any()
