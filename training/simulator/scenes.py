"""Sharp scenes, cut from a folder of photos and HDR panoramas."""

import zlib
from functools import cache
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from . import patterns
from .chance import Floats, Random, between, happens

PICTURES = (".jpg", ".jpeg", ".png", ".webp", ".tif", ".tiff")
# One file in this many is kept out of training, by its name.
VALIDATION_EVERY = 8


@cache
def _load(file: Path) -> NDArray[np.generic]:
    image = cv2.imread(str(file), cv2.IMREAD_UNCHANGED if file.suffix == ".hdr" else cv2.IMREAD_COLOR)
    if image is None:
        raise ValueError(f"{file} is not a picture that can be read")
    return image


def _cut(file: Path, random: Random, shape: tuple[int, int], least_zoom: float) -> Floats:
    image = _load(file)
    zoom = max(random.uniform(least_zoom, 1.1), *(np.divide(shape, image.shape[:2])))
    rows, columns = shape if 1 < zoom < 1.1 else (round(side / zoom) for side in shape)
    top, left = (
        random.integers(max(have - want, 0) + 1) for have, want in zip(image.shape, (rows, columns), strict=False)
    )
    patch = cv2.resize(image[top : top + rows, left : left + columns], shape[::-1], interpolation=cv2.INTER_AREA)
    return patch[:: random.choice([1, 1, 1, -1]), :: random.choice([1, -1]), ::-1].astype(np.float32)


def _crispness(values: Floats) -> float:
    return float(np.abs(cv2.Laplacian(values[..., 1], cv2.CV_32F)).mean())


class Library:
    def __init__(self, folder: Path, *, validation: bool = False) -> None:
        files = sorted(file for file in folder.rglob("*") if file.suffix.lower() in (*PICTURES, ".hdr"))
        own = [file for file in files if (zlib.crc32(file.name.encode()) % VALIDATION_EVERY == 0) == validation]
        self.photos = [file for file in own if file.suffix != ".hdr"]
        self.panoramas = [file for file in own if file.suffix == ".hdr"]
        if not self.photos:
            raise ValueError(
                f"{folder} has too few photos: none is left for {'validation' if validation else 'training'}"
            )
        for file in own:  # now, so that processes which are forked from this one share them
            _load(file)

    def values(self, random: Random, shape: tuple[int, int], tries: int) -> Floats:
        """Stored RGB values: the most detailed of some patches, as much of any photo is sky or out of focus."""
        files = (self.photos[index] for index in random.integers(len(self.photos), size=tries))
        patch = max((_cut(file, random, shape, 0.45) for file in files), key=_crispness) / 255
        patch = patterns.at_times(patch, random)
        if happens(random, 0.04):  # without colour, or toned, though the camera records colour
            tone = np.exp(random.normal(0, 0.15, 3) * happens(random, 0.5)).astype("f4")
            patch = patch.mean(2, keepdims=True) ** tone
        if happens(random, 0.3):
            patch = (patch - patch.min()) / max(float(np.ptp(patch)), 0.5)
        if happens(random, 0.03):  # a wall or a sky
            patch[:, : round(shape[1] * random.uniform(0.5, 1))] = random.uniform(0.05, 0.9) * random.uniform(
                0.8, 1.1, 3
            )
        return np.ascontiguousarray(patch[..., random.permutation(3)] if happens(random, 0.15) else patch)

    def light(self, random: Random, shape: tuple[int, int]) -> Floats:
        """Linear light from a panorama, exposed so that its lamps clip."""
        patch = _cut(self.panoramas[random.integers(len(self.panoramas))], random, shape, 0.7)
        return np.minimum(patch * between(random, 0.03, 0.25) / (np.median(patch) + 1e-6), 400).astype(np.float32)
