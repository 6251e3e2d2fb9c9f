"""Simulated photos with a known truth, made from the pictures that ship with scikit-image."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps
from skimage import data
from unblur import metrics, simulate


@dataclass(frozen=True)
class Shot:
    sharp: NDArray
    kernel: NDArray
    photo: NDArray

    def psnr(self, image: NDArray) -> float:
        """Aligned, over all channels, as displayed: clipped to the range from black to white."""
        return metrics.aligned_psnr(simulate.clip(image), simulate.clip(self.sharp))


class DisplayedShot(Shot):
    """In linear light, and scored behind a square root."""

    def psnr(self, image: NDArray) -> float:
        return metrics.aligned_psnr(np.sqrt(simulate.clip(image)), np.sqrt(simulate.clip(self.sharp)))


def shaken(scenes: list[NDArray], size: int, noise: float) -> list[Shot]:
    """Each scene under a shake of its own."""
    shots = []
    for seed, sharp in enumerate(scenes):
        kernel = simulate.shake_kernel(size, seed=seed)
        shots.append(Shot(sharp, kernel, simulate.add_gaussian_noise(simulate.blur(sharp, kernel), noise, seed=seed)))
    return shots


@dataclass(frozen=True)
class Scenes:
    """The first `count` of six pictures, and mosaics of them that are cut down to `largest`."""

    count: int = 6
    largest: tuple[int, int] | None = None

    def pictures(self, rows: int, columns: int, *, grey: bool = False) -> list[NDArray]:
        """Scaled and cropped to one shape, with white at 1."""
        originals = [data.astronaut(), data.coffee(), data.chelsea(), data.rocket(), data.immunohistochemistry()]
        originals.append(data.stereo_motorcycle()[0])
        fitted = (ImageOps.fit(Image.fromarray(original), (columns, rows)) for original in originals[: self.count])
        return [np.asarray(picture.convert("L" if grey else "RGB")) / 255 for picture in fitted]

    def mosaic(self, rows: int, columns: int, size: int) -> Shot:
        """A uint8 colour photo of any shape, tiled from them, under a shake of `size` pixels with 0.5% noise."""
        rows, columns = map(min, (rows, columns), self.largest or (rows, columns))
        side, random = 400, np.random.default_rng(0)
        tiles = [np.rint(picture * 255).astype(np.uint8) for picture in self.pictures(side, side)]
        down, across = (-(-(length + 2 * size) // side) for length in (rows, columns))
        order = np.arange(down * across).reshape(down, across) % len(tiles)
        scene = np.vstack([np.hstack([np.rot90(tiles[index], random.integers(4)) for index in row]) for row in order])
        scene = scene[: rows + 2 * size, : columns + 2 * size]
        kernel, inside, bands = simulate.shake_kernel(size, seed=5), np.s_[size:-size, size:-size], []
        for top in range(0, rows, side):  # in bands, to keep the float64 copies small
            blurred = simulate.blur(scene[top : top + side + 2 * size], kernel)[inside]
            noisy = simulate.clip(simulate.add_gaussian_noise(blurred, 0.005, seed=top))
            bands.append(np.rint(noisy * 255).astype(np.uint8))
        return Shot(scene[inside], kernel, np.vstack(bands))


# For `--quick`: one small photo stands in for many and for large ones.
QUICK = Scenes(1, (240, 320))
