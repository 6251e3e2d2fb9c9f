"""The forward model in NumPy, for simulations. It shares no code with the solver that they put to the test."""

import numpy as np
from numpy.typing import NDArray

from ._kernel import Kernel, KernelField, kernel_extent


def convolve_valid(scene: NDArray[np.float64], kernel: Kernel) -> NDArray[np.float64]:
    """Blur a (rows, columns, channels) scene, keeping the pixels whose kernel lies wholly inside it."""
    if isinstance(kernel, KernelField):
        return _convolve_field(scene, kernel)
    shape, axes = scene.shape[:2], (0, 1)
    spectrum = np.fft.rfft2(scene, axes=axes) * np.fft.rfft2(np.atleast_3d(kernel), shape, axes=axes)
    return np.fft.irfft2(spectrum, shape, axes=axes)[kernel.shape[0] - 1 :, kernel.shape[1] - 1 :].copy()


def _convolve_field(scene: NDArray[np.float64], field: KernelField) -> NDArray[np.float64]:
    height, width = kernel_extent(field)
    photo = np.zeros((scene.shape[0] - height + 1, scene.shape[1] - width + 1, scene.shape[2]))
    across = _shares(field.kernels.shape[1], photo.shape[1])
    for row, top, down_share in _shares(field.kernels.shape[0], photo.shape[0]):
        for column, left, across_share in across:
            bottom, right = top + len(down_share), left + len(across_share)
            part = convolve_valid(
                scene[top : bottom + height - 1, left : right + width - 1], field.kernels[row, column]
            )
            photo[top:bottom, left:right] += np.outer(down_share, across_share)[..., None] * part
    return photo


def _shares(nodes: int, length: int) -> list[tuple[int, int, NDArray[np.float64]]]:
    """Along one side: each node that counts, the first pixel that it has a share in, and its shares from there on."""
    shares = np.maximum(1 - np.abs(np.linspace(0, nodes - 1, length) - np.arange(nodes)[:, None]), 0)
    return [(node, int(np.argmax(share > 0)), share[share > 0]) for node, share in enumerate(shares) if share.any()]
