"""A gain map was made from the shaken photo, and so has its blur. Left so, it would draw a glow beside every edge."""

from dataclasses import replace

from .._api import deconvolve
from .._files.metadata import GainMap
from .._kernel import Kernel, KernelField, kernel_extent, middle_kernel
from .._resampling import shrunk

# A gain map is too smooth for its noise to be measured. This covers 8 bits, compression and the kernel's resampling.
NOISE = 0.01


def restored_gain_map(gain_map: GainMap, kernel: Kernel, size: tuple[int, ...], threads: int | None) -> GainMap:
    """The gain map without the blur that was removed from its photo, which has `size`."""
    shape = gain_map.pixels.shape
    single = kernel if isinstance(kernel, KernelField) else middle_kernel(kernel)
    small = shrunk(single, (shape[0] / size[0], shape[1] / size[1]))
    if any(side > room for side, room in zip(kernel_extent(small), shape, strict=False)):
        return gain_map
    result = deconvolve(
        gain_map.pixels, small, noise=NOISE, saturation=False, background=False, quality="fast", threads=threads
    )
    return replace(gain_map, pixels=result.image)
