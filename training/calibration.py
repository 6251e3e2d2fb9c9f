"""The model that turns what the restorer predicts on a few parts into the gain of a whole photo.

It learns from the engine's own proposals, each restored and compared with the truth, so it is trained last.
`rust/auto/calibration.rs` measures what it sees.
"""

from functools import partial
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor, nn

from . import tables
from .engine import engine
from .light import CLIPPED
from .simulator import shakes, shots, uneven
from .simulator.chance import Floats, Random, between, happens
from .simulator.scenes import Library
from .simulator.shots import Shot

STEPS = 1600
# A subject before a blurred background is as it was meant. A half-sharp photo is given with `varying=True`.
KINDS = {"even": 0.44, "slight": 0.12, "rolled": 0.15, "still": 0.17, "subject": 0.08, "half": 0.04}


def _shot(library: Library, random: Random) -> tuple[Shot, str]:
    kind = str(random.choice(list(KINDS), p=list(KINDS.values())))
    side = 8 * round(between(random, 36, 72) if kind in ("rolled", "half") else between(random, 14, 66))
    blur, expose = shakes.any_blur(random, side / 5), uneven.evenly
    if kind == "slight":
        blur = shakes.Blur(blur.points * between(random, 2.5, 9) / blur.size, min(blur.softness, 0.5))
    elif kind == "rolled":
        blur, expose = shakes.shake(random, between(random, 6, side / 9)), partial(uneven.rolled, random=random)
    elif kind == "still":
        blur = shakes.Blur(shakes.STILL.points, random.uniform(0, 0.9))
    elif kind == "subject":
        blur = shakes.defocus(random, between(random, 4, 24)) if happens(random, 0.75) else blur
        expose = partial(uneven.behind_a_subject, random=random)
    elif kind == "half":
        expose = partial(uneven.in_part, other=shakes.STILL, random=random)
    staged = shots.stage(library, random, shots.room((side, side), blur), tries=2)
    return shots.photograph(*staged, random, (side, side), blur, expose=expose, marked=happens(random, 0.05)), kind


def _error(picture: Floats, truth: Floats) -> float:
    """The mean square, at the shift where they agree best: a blur does not say where the sharp picture lay."""
    greys = picture.mean(2), truth.mean(2)
    details = (plane - cv2.GaussianBlur(plane, (0, 0), 6) + np.float32(1e-7) for plane in greys)
    shift, inner = shakes.alignment(*details)[1], len(truth) // 12

    def at(shift: complex) -> float:
        move = np.array([[1, 0, shift.real], [0, 1, shift.imag]], float)
        moved = cv2.warpAffine(picture, move, picture.shape[1::-1], None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT)
        return float(np.mean((np.atleast_3d(moved).clip(0, 1) - truth)[inner:-inner, inner:-inner] ** 2))

    return min(at(shift), at(0))


def _proposals(shot: Shot, kind: str, random: Random) -> list[Floats]:
    """The free taps of each blur, and then the blurs."""
    varying, effort = kind == "half" or None, "fast" if kind != "rolled" and happens(random, 0.2) else "balanced"
    if not engine().score_features(shot.stored, [(np.ones((1, 1, 1, 1), np.float32), 0)], varying):
        return [np.zeros(0)]
    found = [own for own in engine().propose(shot.stored, effort, varying) if own[0][0].size > 1]
    blurs = (np.reshape(kernels, (*grid, *kernels[0].shape)) for kernels, grid, _ in found)
    return [np.array([taps for _, _, taps in found]), *blurs]


def _rows(shot: Shot, kind: str, taps: Floats, *blurs: Floats) -> Floats:
    rows = engine().score_features(shot.stored, list(zip(blurs, taps.tolist(), strict=True)), kind == "half" or None)
    # Colour takes longer to restore, and changes the gain only where lights have clipped.
    in_colour = np.mean(shot.photo > CLIPPED) > 3e-3 and not shot.camera.grey
    photo, noiseless, truth = (
        picture if in_colour else picture.mean(2, keepdims=True)
        for picture in (shot.photo, shot.noiseless, shot.noiseless if kind == "subject" else shot.truth)
    )
    before, noise = _error(noiseless, truth), float(np.mean((photo - noiseless) ** 2))
    for row, blur in zip(rows, blurs, strict=False):
        told = (row[25] > 0.5, shot.noise, 0.3)
        restored = engine().restore_codes(photo.astype(np.float32), (blur, len(blur) > 1), told, "balanced")
        after = _error(np.dstack(restored), truth)
        middle = blur[len(blur) // 2, blur.shape[1] // 2]
        error = np.sqrt(1 - shakes.alignment(middle, shot.blur.kernel())[0])
        row += [before, noise, after, error, list(KINDS).index(kind)]
    return np.array(rows, np.float32)
