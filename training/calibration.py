"""The model that turns what the restorer predicts on a few patches into the gain of a whole photo.

It learns from the engine's own proposals, each restored and compared with the truth, so it is trained last.
`rust/select/features.rs` names and measures what it sees.
"""

from functools import partial
from pathlib import Path

import cv2
import numpy as np
import torch
from safetensors.torch import load
from torch import Tensor, nn

from . import tables, weights
from .engine import engine
from .light import CLIPPED
from .restorer.loss import LEAST_ERROR
from .simulator import shakes, shots, uneven
from .simulator.camera import Camera
from .simulator.chance import Floats, Random, between, happens
from .simulator.scenes import Library
from .simulator.shakes import Blur
from .simulator.shots import Shot

STEPS = [2600, 4400, 6400]
# A subject before a blurred background is as it was meant. A half-sharp photo is given with `varying=True`.
# Most stills look sharp, and then cost little and teach nothing. Those that do not are where a photo can be harmed.
# A focus that was just missed looks much like them, so it needs as many examples.
KINDS = {"even": 0.14, "slight": 0.18, "soft": 0.18, "rolled": 0.1, "still": 0.34, "subject": 0.04, "half": 0.02}
# Such shares of these kinds are test pictures under white noise. Most were reduced from a larger photo, and are crisper
# than a camera leaves them. So a blur that would pass for a soft lens is worth removing, and an exact kernel pays.
TEST_PICTURES, REDUCED = {"even": 0.6, "slight": 0.67, "still": 0.35}, 0.7
# The last columns of a row, in dB: what removing the noise gains, and what each restorer adds to that. The headroom is
# NaN where the true blur is not one kernel, and the energy restorer's gain where the engine would not use it.
DENOISING, GAIN, HEADROOM, ENERGY_GAIN = -4, -3, -2, -1
GAINS = [GAIN, ENERGY_GAIN]
# The model's outputs are the last three of those, after the log of the odds that removing the blur pays.
ODDS = -4
# In those odds a loss weighs so many times a gain, and any change to a photo costs so many dB.
LOSS_WEIGHT, COST = 3, 0.4
# A gain that is overrated costs this much more than one that is underrated, since it can make a photo worse.
CAUTION = 0.3
# The most by which the model can raise the restorer's prediction, as a squeezed gain.
MOST_ADDED = 1.0
# What it costs a later cycle to change each output. The odds depend most on the shares of the kinds, and are freest.
TRUST = torch.tensor([0.015, 0.15, 0.15, 0.15])


def _test_picture(library: Library, random: Random, shape: tuple[int, int], tries: int) -> tuple[Camera, Floats, float]:
    camera, factor = Camera.laboratory(random), between(random, 2, 4) if happens(random, REDUCED) else 1
    large = library.values(random, (round(factor * shape[0]), round(factor * shape[1])), tries)
    return camera, camera.light_of(cv2.resize(large, shape[::-1], interpolation=cv2.INTER_AREA)), 0


def _shot(library: Library, random: Random) -> tuple[Shot, str]:
    kind = str(random.choice(list(KINDS), p=list(KINDS.values())))
    is_test_picture = happens(random, TEST_PICTURES.get(kind, 0))
    sides = (36, 72) if kind in ("rolled", "half") else (14, 30 if is_test_picture and kind != "even" else 66)
    side, stage = 8 * round(between(random, *sides)), _test_picture if is_test_picture else shots.scene_and_lens
    blur, expose = shakes.any_blur(random, side / 5), uneven.evenly
    if kind == "slight":
        blur = shakes.slight(blur, random)
    elif kind == "soft":
        blur = shakes.defocus(random, between(random, 3, 9))
    elif kind == "rolled":
        blur, expose = shakes.shake(random, between(random, 6, side / 9)), partial(uneven.rolled, random=random)
    elif kind == "still":
        blur = Blur(shakes.STILL.points, random.uniform(0, 0.9))
    elif kind == "subject":
        blur = shakes.defocus(random, between(random, 4, 24)) if happens(random, 0.75) else blur
        expose = partial(uneven.behind_a_subject, random=random)
    elif kind == "half":
        expose = partial(uneven.in_part, other=shakes.STILL, random=random)
    camera, light, softness = stage(library, random, shots.room((side, side), blur), 1 if kind == "still" else 2)

    # The truth is without the lens. No photo tells a soft one from a missed focus, so removing either must count alike.
    def through_the_lens(still: Floats, blur: Blur) -> Floats:
        return expose(shots.softened(still, softness), blur)

    overlaid = happens(random, 0.05)
    return shots.photograph(camera, light, random, (side, side), blur, expose=through_the_lens, overlaid=overlaid), kind


def _error(picture: Floats, truth: Floats) -> float:
    """The mean square, at the shift where they agree best: a blur does not say where the sharp picture lay."""
    greys = picture.mean(2), truth.mean(2)
    details = (plane - cv2.GaussianBlur(plane, (0, 0), 6) + np.float32(1e-7) for plane in greys)
    shift, inner = shakes.alignment(*details)[1], len(truth) // 12

    def at(shift: complex) -> float:
        move = np.array([[1, 0, shift.real], [0, 1, shift.imag]], float)
        moved = cv2.warpAffine(picture, move, picture.shape[1::-1], None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT)
        return float(np.mean((np.atleast_3d(moved).clip(0, 1) - truth)[inner:-inner, inner:-inner] ** 2))

    return min(at(shift), at(0)) + LEAST_ERROR


def _proposals(shot: Shot, kind: str, random: Random) -> list[Floats]:
    """The free taps of each blur, and then the blurs."""
    varying, effort = kind == "half" or None, "fast" if kind != "rolled" and happens(random, 0.2) else "balanced"
    is_sharp = engine().score_features(shot.stored, [], varying) is None
    found = [] if is_sharp else engine().propose(shot.stored, effort, varying)
    return [np.array([taps for _, taps in found]), *(kernels for (kernels, _), _ in found)]


def _rows(shot: Shot, kind: str, taps: Floats, *blurs: Floats) -> Floats:
    proposals = [((blur, len(blur) > 1), count) for blur, count in zip(blurs, taps.tolist(), strict=True)]
    trials = engine().score_features(shot.stored, proposals, kind == "half" or None)
    if not trials:
        return np.zeros(0, np.float32)
    # Colour takes longer to restore, and changes the gain only where lights have clipped.
    in_colour = np.mean(shot.photo > CLIPPED) > 3e-3 and not shot.camera.grey
    photo, truth = (
        picture.astype(np.float32) if in_colour else picture.mean(2, np.float32, keepdims=True)
        for picture in (shot.photo, shot.noiseless if kind == "subject" else shot.truth)
    )

    def learned(blur: Floats, is_encoded: bool) -> float:
        restored = engine().restore_codes(photo, (blur, len(blur) > 1), (is_encoded, shot.noise, 0.3), "balanced")
        return _error(np.dstack(restored), truth)

    def by_energy(blur: Floats) -> float:
        return _error(np.dstack(engine().restore_by_energy(photo, (blur, len(blur) > 1))), truth)

    none = learned(np.ones((1, 1, 1, 1), np.float32), shot.is_encoded)
    best = none if kind in ("still", "subject") else np.nan
    if kind in ("even", "slight", "soft"):
        best = learned(shot.blur.kernel()[None, None], shot.is_encoded)
    # What removing the noise alone would gain does not count, so that a sharp photo has nothing to gain.
    noisy = _error(photo, truth)
    before = min(noisy, none)

    def row(index: int, is_encoded: bool, allows_energy: bool, features: list[float]) -> list[float]:
        own, other = learned(blurs[index], is_encoded), by_energy(blurs[index]) if allows_energy else np.nan
        return [*features, *10 * np.log10([noisy / before, before / own, min(before, own) / best, before / other])]

    return np.array([row(*trial) for trial in trials], np.float32)


def _squeezed(gain: Tensor) -> Tensor:
    """A dB counts most near zero, where the verdict is made."""
    return (gain.clamp(min=-2) / 3).asinh()


def _feature(rows: Tensor, name: str) -> Tensor:
    return rows[..., [engine().feature_names().index(name)]]


def _gains(outputs: Tensor, features: Tensor) -> Tensor:
    """Squeezed. The model takes a discount off the restorer's own prediction."""
    return (_feature(features, "gain") / 3).asinh() + MOST_ADDED - 0.5 * nn.functional.softplus(outputs[..., GAINS])


def _payoff(rows: Tensor) -> Tensor:
    """Of removing a blur. Less noise makes up for a loss, but alone is no reason to change a photo."""
    gain, denoising = rows[..., GAINS].nanmean(-1), rows[..., DENOISING]
    benefit, harm = torch.minimum(gain + denoising / 2, 3 * gain).relu(), (gain + denoising).clamp(-4, 0)
    return benefit + LOSS_WEIGHT * 2 * (harm / 2).asinh() - COST


def _size(miss: Tensor) -> Tensor:
    """A few photos are wrong by many dB, so a large miss counts by its size and not by its square."""
    return (miss.square() + 0.1).sqrt()


def _fitted(photos: list[Tensor], start: tables.Start | None) -> tables.Model:
    places = torch.arange(max(map(len, photos)))
    rows = torch.stack([own[places % len(own)] for own in photos])
    shares = torch.stack([(places < len(own)) / len(own) ** 0.5 for own in photos])

    def loss(outputs: Tensor, chosen: Tensor) -> Tensor:
        own, weight = rows[chosen], shares[chosen]
        gains, headroom, predicted = own[..., GAINS], own[..., HEADROOM].clamp(0, 6), _gains(outputs, own)
        miss, counted = predicted - _squeezed(gains.nan_to_num()), weight[..., None] * gains.isfinite()

        def apart(values: Tensor, axes: tuple[int, ...]) -> Tensor:
            return values - (values * counted).sum(axes, keepdim=True) / (counted.sum(axes, keepdim=True) + 1e-6)

        # An error that a photo's candidates share does not change their order, so the rest counts again.
        each = _size(miss) + CAUTION * miss.relu() + 2 * _size(apart(miss, (1, 2)))
        # The restorer learned from far more photos, so its order is to be kept where these say little.
        each = each + 0.5 * apart(predicted - (_feature(own, "gain") / 3).asinh(), (1,)).square()
        room = weight * headroom.isfinite() * (outputs[..., HEADROOM] - headroom.nan_to_num()).abs()
        # The verdict is made on the candidates that lead.
        payoff, leads = _payoff(own), (predicted[..., 0].detach() / 0.15 + weight.log()).softmax(1)
        verdict = leads * payoff.abs() * nn.functional.softplus(-payoff.sign() * outputs[..., ODDS])
        return ((each * counted).sum(2) + 0.15 * room + 0.4 * verdict).mean()

    return tables.fit(rows[..., :DENOISING], loss, (64, 4), epochs=200, jitter=0.2, start=start)


def _report(model: tables.Model, photos: list[Tensor]) -> str:
    def gain(rows: Tensor) -> float:
        outputs, gains = model.layers(rows[:, :DENOISING]), rows[:, GAINS]
        is_open = gains.isfinite() & (outputs[:, [ODDS]] > 0)
        best = _gains(outputs, rows).masked_fill(~is_open, -torch.inf).argmax()
        return float(gains.flatten()[best]) if is_open.any() else 0

    gains, possible = np.array([(gain(rows), max(float(rows[:, GAINS].nan_to_num().max()), 0)) for rows in photos]).T
    return (
        f"of {len(photos)} photos that do not look sharp, {np.sum(gains < -0.5)} lose over 0.5 dB; "
        f"the median gain is {np.median(gains):.2f} dB of a possible {np.median(possible):.2f}"
    )


def train(folder: Path, steps: int, checkpoint: Path, seed: int) -> nn.Module:
    libraries, store = (Library(folder), Library(folder, validation=True)), checkpoint.with_suffix("")

    def make(number: int) -> list[Floats]:
        random = np.random.default_rng([seed, 1, number])
        shot, kind = _shot(libraries[tables.is_held_out(number)], random)
        # The searches take half of the time. They are stored apart, since they can serve for another restorer.
        found = tables.stored(store.with_name("searches"), [number], lambda _: _proposals(shot, kind, random))
        return [_rows(shot, kind, *found[number])]

    # A later cycle goes on from the last one's weights, with photos of its own. They are read first, since a run
    # beside this one may end sooner and replace them.
    last = checkpoint.with_suffix(".safetensors")
    start = tables.Start(load(last.read_bytes()), TRUST) if last.exists() else None
    numbers = range(int(weights.origin(last)["steps"].split()[-1]) if start else 0, steps)
    photos = {number: torch.from_numpy(rows) for number, [rows] in tables.stored(store, numbers, make).items()}
    seen, unseen = (
        [rows for number, rows in photos.items() if len(rows) and tables.is_held_out(number) == is_held_out]
        for is_held_out in (False, True)
    )
    model = _fitted(seen, start)
    print(_report(model, unseen) if unseen else "no photo was left for validation")
    return model
