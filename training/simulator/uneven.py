"""Exposures whose blur is not the same all over the frame."""

import cv2
import numpy as np
import scipy.fft

from .chance import Floats, Random, between, happens
from .shakes import Blur, transfer


def evenly(still: Floats, blur: Blur) -> Floats:
    """The light that a blur leaves of a scene that wraps around."""
    shape = still.shape[:2]
    spectrum = scipy.fft.rfft2(still, axes=(0, 1)) * transfer(blur.kernel(), shape)[..., None]
    return scipy.fft.irfft2(spectrum, shape, axes=(0, 1))


def in_part(still: Floats, blur: Blur, other: Blur, random: Random) -> Floats:
    """With another blur, or none, inside an ellipse or along a band: something moved, or stood at another distance."""
    (rows, columns), share = still.shape[:2], np.zeros(still.shape[:2], np.float32)
    if happens(random, 0.6):
        middle, axes = random.random(2) * (columns, rows), random.uniform(0.2, 1, 2) * (columns, rows)
        cv2.ellipse(share, (middle, axes, random.uniform(0, 180)), 1, -1)
    else:
        share[: int(rows * random.uniform(0.25, 0.7))] = 1
        share = np.roll(share, random.integers(rows), 0)
    moved = evenly(still, blur)
    return moved + cv2.GaussianBlur(share, (0, 0), between(random, 0.5, 6))[..., None] * (evenly(still, other) - moved)
