"""The model that predicts what a candidate blur would gain. It learns from the engine's own proposals, each restored
and compared with the truth, so it is trained last. `rust/estimate/judge/hearing.rs` measures what it sees."""

from functools import partial
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from . import tables
from .engine import engine
from .light import CLIPPED
from .simulator import shakes, uneven
from .simulator.chance import Floats, Random, between, happens
from .simulator.scenes import Library
from .simulator.shots import Shot, take

STEPS = 4000
# A loss of this many dB is harm.
HARM = -0.3
# A kernel is not credited with this share of the noise's power, which the restorer would remove with any kernel.
DENOISED = 0.7
# As in the engine: a candidate is used if it is expected to gain so many dB, at less than these odds of harm.
LEAST_GAIN, MOST_RISK = 0.7, 0.12
# The last columns of a row: the ruling that it belongs to, three facts of the candidate, and three of the photo.
LABELS = RULING, GAIN, PLAIN_GAIN, DOUBT, BLURRED, MEANT, ROLLED = range(-7, 0)


def _shot(library: Library, random: Random) -> tuple[Shot, str]:
    kind = str(random.choice(["even", "rolled", "still", "subject"], p=[0.58, 0.24, 0.1, 0.08]))
    is_small = kind != "rolled" and happens(random, 0.5)
    side = 8 * round(between(random, 13, 32) if is_small else between(random, 32, 68))
    blur, expose = shakes.any_blur(random, side / 5), uneven.evenly
    if kind == "even" and happens(random, 0.18):
        blur = shakes.shake(random, between(random, 2.5, 10))
    elif kind == "rolled":
        blur, expose = (
            shakes.shake(random, between(random, 6, min(side / 7, 60))),
            partial(uneven.rolled, random=random),
        )
    elif kind == "still":
        blur = shakes.Blur(shakes.STILL.points, random.uniform(0, 1.2))
    elif kind == "subject":
        blur = shakes.defocus(random, between(random, 4, 24)) if happens(random, 0.75) else blur
        expose = partial(uneven.behind_a_subject, random=random)
    return take(library, random, (side, side), blur, expose=expose, tries=2), kind


def error(picture: Floats, truth: Floats) -> float:
    """The mean square, at the shift where they agree best: a blur does not say where the sharp picture lay."""
    details = (
        plane - cv2.GaussianBlur(plane, (0, 0), 6) + np.float32(1e-7) for plane in (picture.mean(2), truth.mean(2))
    )
    shift, inner = shakes.alignment(*details)[1], len(truth) // 12

    def at(shift: complex) -> float:
        move = np.array([[1, 0, shift.real], [0, 1, shift.imag]], float)
        moved = cv2.warpAffine(picture, move, picture.shape[1::-1], None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT)
        return float(np.mean((np.atleast_3d(moved).clip(0, 1) - truth)[inner:-inner, inner:-inner] ** 2)) + 1e-5

    return min(at(shift), at(0))


def _rows(library: Library, random: Random) -> Floats:
    (shot, kind), effort = _shot(library, random), "fast" if happens(random, 0.15) else "balanced"
    rounds, meant = random.choice([1, 2, 3], p=[0.25, 0.72, 0.03]), kind in ("still", "subject")
    rolls = effort != "fast" and (kind == "rolled" or happens(random, 0.4))
    blurs, rulings = engine().candidates(shot.stored, effort, rounds, rolls)
    # Colour takes longer to restore, and changes the gain only where lights have clipped.
    photo, noiseless, truth = (
        picture if np.mean(shot.photo > CLIPPED) > 1e-3 and not shot.camera.grey else picture.mean(2, keepdims=True)
        for picture in (shot.photo, shot.noiseless, shot.truth)
    )
    before, noise, labels = error(noiseless, truth), float(np.sqrt(np.mean((photo - noiseless) ** 2))), []
    for kernels, grid in blurs:
        doubt = np.sqrt(1 - shakes.alignment(kernels[len(kernels) // 2], shot.blur.kernel())[0])
        gains = (-1.0, 0.0)
        if not meant:
            # The restorer must not be told the true doubt: the judge will know it only roughly.
            told = (shot.bent, noise, 0.15 + 0.5 * doubt)
            blur = (np.reshape(kernels, (*(grid or (1, 1)), *kernels[0].shape)), grid is not None)
            after = error(np.dstack(engine().restore_codes(photo.astype(np.float32), blur, told, "fast")), truth)
            gains = tuple(10 * np.log10((before + share * noise**2) / after) for share in (1 - DENOISED, 1))
        labels.append([*gains, doubt, not meant and shot.blur.size > 3.5, meant, kind == "rolled"])
    rows = [
        [*own, index, *label] for index, table in enumerate(rulings) for own, label in zip(table, labels, strict=False)
    ]
    return np.array(rows, np.float32)


def _rulings(photo: Tensor) -> list[Tensor]:
    return [photo[photo[:, RULING] == index] for index in photo[:, RULING].unique()] if len(photo) else []


def _padded(photos: list[Tensor]) -> tuple[Tensor, Tensor]:
    """With as many candidates for each ruling, by repeating them; and the weights that undo that."""
    places = torch.arange(max(map(len, photos)))
    weights = torch.stack([places < len(rows) for rows in photos]).float()
    return torch.stack([rows[places % len(rows)] for rows in photos]), weights


def _report(model: tables.Model, photos: list[Tensor]) -> None:
    rows = _padded([_rulings(photo)[-1] for photo in photos if len(photo)])[0]
    said, meant = model.layers(rows[..., :RULING]), rows[:, 0, MEANT] > 0
    passes = (3 * said[..., 0].sinh() > LEAST_GAIN) & (said[..., 1].exp() < MOST_RISK)
    best, used = (said[..., 0] + 100 * passes).argmax(1), passes.any(1)
    gains = rows[torch.arange(len(rows)), best, PLAIN_GAIN] * used
    possible = rows[..., PLAIN_GAIN].amax(1).relu()
    print(f"{len(photos)} photos held out, of which {len(photos) - len(rows)} were sharp at a glance")
    print(f"blurred: {gains[~meant].mean():.2f} dB of a possible {possible[~meant].mean():.2f}")
    print(f"{(gains < -0.5).sum()} lost over 0.5 dB; {used[meant].sum()} were changed that should have been left alone")


def train(folder: Path, steps: int, checkpoint: Path, seed: int) -> nn.Module:
    seen, unseen = tables.gather(_rows, folder, steps, checkpoint.with_suffix(""), seed)
    rows, weights = _padded([ruling for photo in seen for ruling in _rulings(photo)])

    def loss(said: Tensor, chosen: Tensor) -> Tensor:
        labels, counted = rows[chosen], weights[chosen]
        gain = (labels[..., GAIN].clamp(min=-2) / 3).asinh()
        odds = partial(functional.binary_cross_entropy_with_logits, reduction="none")
        each = functional.smooth_l1_loss(said[..., 0], gain, reduction="none", beta=0.2)
        each = each + 0.4 * odds(said[..., 1], (labels[..., GAIN] < HARM).float())
        each = each + (said[..., 2] - labels[..., DOUBT]).abs() * (1 - labels[..., MEANT])
        each = each + 0.15 * odds(said[..., 3], labels[..., BLURRED]) + 0.15 * odds(said[..., 4], labels[..., ROLLED])
        # Errors that a photo's candidates share do not change which is chosen, so the others count again.
        miss = said[..., 0] - gain
        miss = miss - (miss * counted).sum(1, keepdim=True) / counted.sum(1, keepdim=True)
        return ((each + 2 * functional.smooth_l1_loss(miss, 0 * miss, reduction="none", beta=0.1)) * counted).mean()

    model = tables.fit(rows[..., :RULING], loss, (64, 32, 5), epochs=80, jitter=0.12, members=8)
    _report(model, unseen)
    return model
