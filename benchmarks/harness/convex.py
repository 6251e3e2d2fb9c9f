"""An independent minimiser of the anisotropic total-variation energy: Chambolle and Pock (2011), in NumPy."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

_CHECK_EVERY = 500
_MOST_CHECKS = 100
_TOLERANCE = 1e-5  # of the energy, between two checks
_STEP = 10.0  # the image moves about a thousand times as far as the duals, which are of the weight's size


def least_energy(photo: NDArray, kernel: NDArray, weight: float) -> float:
    """The minimum of |photo - kernel * scene|² + weight |∇scene|₁ over scenes larger than the photo by the kernel."""
    height, width = kernel.shape
    scene = np.pad(photo, [((side - 1) // 2, side // 2) for side in kernel.shape], "edge")
    spectrum, seen = fft.rfft2(kernel, scene.shape), np.s_[height - 1 :, width - 1 :]

    def forward(image: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        blurred = fft.irfft2(fft.rfft2(image) * spectrum, image.shape)[seen]
        return blurred - photo, np.diff(image, axis=0), np.diff(image, axis=1)

    def adjoint(residual: NDArray, down: NDArray, across: NDArray) -> NDArray:
        spread = fft.rfft2(np.pad(residual, ((height - 1, 0), (width - 1, 0)))) * spectrum.conj()
        divergence = np.diff(down, axis=0, prepend=0, append=0) + np.diff(across, axis=1, prepend=0, append=0)
        return fft.irfft2(spread, scene.shape) - divergence

    # The blur's squared norm is 1 and the gradient's is 8. Each dual gets half of what convergence allows.
    data_step, prior_step = 0.5 / _STEP, 0.5 / 8 / _STEP
    fit, down_dual, across_dual = (np.zeros_like(part) for part in forward(scene))
    ahead, previous = scene, np.inf
    for _ in range(_MOST_CHECKS):
        for _ in range(_CHECK_EVERY):
            residual, down, across = forward(ahead)
            fit = (fit + data_step * residual) / (1 + data_step / 2)
            down_dual = np.clip(down_dual + prior_step * down, -weight, weight)
            across_dual = np.clip(across_dual + prior_step * across, -weight, weight)
            move = _STEP * adjoint(fit, down_dual, across_dual)
            scene, ahead = scene - move, scene - 2 * move
        residual, down, across = forward(scene)
        energy = float((residual**2).sum() + weight * (np.abs(down).sum() + np.abs(across).sum()))
        if abs(previous - energy) < _TOLERANCE * energy:
            return energy
        previous = energy
    raise RuntimeError(f"the reference solver did not converge in {_MOST_CHECKS * _CHECK_EVERY} iterations")
