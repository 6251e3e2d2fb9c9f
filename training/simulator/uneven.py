"""Exposures whose blur is not the same all over the frame."""

import cv2
import numpy as np
import scipy.fft

from .chance import Floats, Random, between, happens
from .shakes import TIMES, Blur, transfer, wander


def evenly(still: Floats, blur: Blur) -> Floats:
    """The light that a blur leaves of a scene that wraps around."""
    shape = still.shape[:2]
    spectrum = scipy.fft.rfft2(still, axes=(0, 1)) * transfer(blur.kernel(), shape)[..., None]
    return scipy.fft.irfft2(spectrum, shape, axes=(0, 1))


def rolled(still: Floats, blur: Blur, random: Random, least: float = 2) -> Floats:
    """With a turn about a point near the middle, which moves the corners by at `least` so many pixels.

    Instants whose corners lie within a pixel share one drawing.
    """
    rows, columns = still.shape[:2]
    turn = wander(random, 3, 1).real + (TIMES - 0.5) * between(random, 0.5, 10) * random.choice([-1, 1])
    at_corner = np.rint((turn - turn.mean()) / np.ptp(turn) * between(random, least, 18))
    pivot = tuple(random.uniform(0.35, 0.65, 2) * (columns, rows))
    moved = np.zeros_like(still)
    for pixels in np.unique(at_corner):
        move = cv2.getRotationMatrix2D(pivot, np.degrees(2 * pixels / np.hypot(rows, columns)), 1)
        turned = cv2.warpAffine(still, move, (columns, rows), borderMode=cv2.BORDER_REFLECT)
        instants = at_corner == pixels
        moved += instants.mean() * evenly(turned, Blur(blur.points[instants], blur.softness))
    return moved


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


def behind_a_subject(still: Floats, blur: Blur, random: Random) -> Floats:
    """Blurred but for one patch, as the background of a portrait or of a panned shot is."""
    rows, columns = still.shape[:2]
    middle, axes = random.uniform(0.3, 0.7, 2) * (columns, rows), random.uniform(0.35, 0.75, 2) * (columns, rows)
    subject = cv2.ellipse(np.zeros((rows, columns), np.float32), (middle, axes, random.uniform(0, 180)), 1, -1)
    moved = evenly(still, blur)
    return moved + cv2.GaussianBlur(subject, (0, 0), between(random, 1, 25))[..., None] * (still - moved)
