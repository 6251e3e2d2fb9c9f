"""How the walk converges on an image given its kernel, and on a kernel given its image (Xiao 2015, Fig. 3 and 6)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import unblur
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.signal import fftconvolve
from unblur import _core, priors
from unblur._prior import described

from .photos import Scenes, Shot, shaken
from .scores import luma, plain_psnr

_SIDE, _KERNEL, _NOISE = 800, 25, 0.002
# A walk is run anew for each of these lengths. With one seed, the longer ones repeat the shorter.
_IMAGE_SWEEPS = (1, 2, 4, 8, 16, 32, 64)
_KERNEL_SWEEPS = (4, 8, 16, 32, 64, 128, 256, 512)
_IMAGE_PRIOR = priors.SparseGradient(2e-4, p=0.8)
_KERNEL_PRIOR = priors.KernelSparsity(0.01, p=0.8)


@dataclass(frozen=True)
class Walk:
    sweeps: tuple[int, ...]
    energies: list[float]
    psnrs: list[float]
    pictures: dict[str, NDArray]

    def summary(self) -> list[str]:
        ends = (f"{values[at]:.2f}" for values in (self.energies, self.psnrs) for at in (0, -1))
        return [f"{self.sweeps[0]} to {self.sweeps[-1]}", *ends]


def _scene(scenes: Scenes) -> NDArray:
    return luma(scenes.mosaic(_SIDE, _SIDE, 3).sharp / 255).astype(float)


def image_walks(scenes: Scenes) -> list[Walk]:
    def walk(shot: Shot) -> Walk:
        options = {"priors": [_IMAGE_PRIOR], "warm_start": False, "saturation": False, "trace": True}
        runs = [unblur.deconvolve(shot.photo, shot.kernel, sweeps=sweeps, **options) for sweeps in _IMAGE_SWEEPS]
        inside, inset = np.s_[_KERNEL:-_KERNEL, _KERNEL:-_KERNEL], np.s_[40:200, 80:240]
        psnrs = [plain_psnr(run.image[inside], shot.sharp[inside]) for run in runs]
        pictures = {"photo": shot.photo[inset], "result": runs[-1].image[inset]}
        return Walk(_IMAGE_SWEEPS, [run.trace.energy[-1] for run in runs], psnrs, pictures)

    return [walk(shot) for shot in shaken([_scene(scenes)] * 4, _KERNEL, _NOISE)]


def kernel_walks(scenes: Scenes) -> list[Walk]:
    """The scene lies in a plain surround, so that the frame hides none of its blur."""

    def walk(shot: Shot) -> Walk:
        images, start = [np.float32(image) for image in (shot.sharp, shot.photo)], np.ones_like(shot.kernel, np.float32)
        prior = described([_KERNEL_PRIOR], "kernel")
        kernels = _core.walk_kernel(images, start / start.size, prior, _KERNEL_SWEEPS)
        psnrs = [plain_psnr(kernel / shot.kernel.max(), shot.kernel / shot.kernel.max()) for kernel in kernels]
        energies = [_kernel_energy(kernel, shot) for kernel in kernels]
        return Walk(_KERNEL_SWEEPS, energies, psnrs, {"true kernel": shot.kernel, "result": kernels[-1]})

    return [
        walk(shot) for shot in shaken([np.pad(_scene(scenes), 2 * _KERNEL, constant_values=0.5)] * 4, _KERNEL, _NOISE)
    ]


def _kernel_energy(kernel: NDArray, shot: Shot) -> float:
    """Eq. 13 and 17."""
    misfits = (fftconvolve(np.diff(shot.sharp, axis=a), kernel, "same") - np.diff(shot.photo, axis=a) for a in (0, 1))
    return sum(np.square(misfit).sum() for misfit in misfits) + _KERNEL_PRIOR.weight * np.sum(kernel**_KERNEL_PRIOR.p)


def plot(walks: list[Walk], file: Path) -> None:
    figure = Figure((2.6 * len(walks), 9), layout="constrained")
    for column, walk in zip(figure.subplots(4, len(walks)).T, walks, strict=True):
        for axes, (title, picture) in zip(column, walk.pictures.items(), strict=False):
            axes.imshow(picture, "gray")
            axes.set(title=title, xticks=[], yticks=[])
        for axes, label, values in zip(column[2:], ("energy", "PSNR (dB)"), (walk.energies, walk.psnrs), strict=True):
            axes.semilogx(walk.sweeps, values, marker=".")
            axes.set(xlabel="sweeps", ylabel=label)
    figure.savefig(file, dpi=110)
