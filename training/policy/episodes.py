"""The search on one photo, with further steps by chance, and what each of its proposals really gains."""

import time
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from ..engine import engine, package
from ..simulator import shakes
from ..simulator.chance import Floats, Random, happens
from .model import CANDIDATE_FEATURES, IS_LOCAL, PHOTO_FEATURES
from .photos import KINDS, Photo

# A mean square far below this does not show.
LEAST_ERROR = 5e-5
# Restoring costs as much as searching. So many of the best proposals are restored, and this share of the others.
LEADERS, OTHERS = 2, 0.45
# The chance that a step is added, on a photo that looks blurred. Steps that cost much are tried seldom.
BLIND = {"learned": 2.5, "cepstrum": 0.6, "depth": 0.4, "learned_fine": 0.4, "trails": 0.25, "text": 0.2}
BLIND |= {"l0_few": 0.16, "l0": 0.2, "learned_coarse": 0.1, "text_coarse": 0.12, "l0_many": 0.012, "subjects": 0.1}
REFINING = {"l0_from_best": 0.4, "learned_from_best": 0.3, "other_curve": 0.08, "rotation": 0.05}


class Episode(NamedTuple):
    photo: Floats
    """Its features."""
    facts: Floats
    """Its kind, and whether it is blurred."""
    baselines: Floats
    """The errors of the photo, of the photo if the restorer removed only its noise, and of that noise alone."""
    runs: Floats
    """The step of each, the proposal that it refined or -1, and its seconds."""
    features: Floats
    origins: Floats
    """The run of each proposal, its worth to the policy of the time, and whether the energy restorer may run."""
    errors: Floats
    """Of each proposal under each restorer. NaN if it did not run."""

    @property
    def is_local(self) -> NDArray[np.bool_]:
        return self.features.reshape(-1, len(CANDIDATE_FEATURES))[:, IS_LOCAL].any(1)

    @property
    def gains(self) -> Floats:
        """For each proposal and each restorer, in dB: the gain that counts for it, and the whole.

        Less noise makes up for a loss, but alone is no reason to change a photo.
        """
        (noisy, denoised, noise), own = self.baselines, self.errors.reshape(-1, 2)
        whole, by_the_blur = gain(noisy, own), gain(noisy, noise)
        # The local restorer keeps much of the noise, so it is not compared with a photo that has lost it.
        most = np.where(self.is_local[:, None], by_the_blur, np.minimum(by_the_blur, gain(denoised, own)))
        return np.stack([np.minimum(whole, 3 * most.clip(0)), whole], -1)

    @property
    def has_lost(self) -> bool:
        best = self.origins[:, 1].argmax() if len(self.origins) else None
        return best is not None and self.origins[best, 1] > 0 and self.gains[best, 0, 1] < -0.3


def gain(before: Floats | float, after: Floats | float) -> Floats:
    return 10 * np.log10((before + LEAST_ERROR) / (after + LEAST_ERROR))


def error(picture: Floats, truth: Floats) -> float:
    """The mean square, at the shift where they agree best: a blur does not say where the sharp picture lay."""
    greys = picture.mean(2), truth.mean(2)
    details = (plane - cv2.blur(plane, (15, 15)) + np.float32(1e-7) for plane in greys)
    shift, inner = shakes.alignment(*details)[1], len(truth) // 14

    def at(shift: complex) -> float:
        move = np.array([[1, 0, shift.real], [0, 1, shift.imag]], float)
        moved = cv2.warpAffine(picture, move, picture.shape[1::-1], None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT)
        return float(np.mean((np.atleast_3d(moved).clip(0, 1) - truth)[inner:-inner, inner:-inner] ** 2))

    return min(at(shift), at(0))


def _further_steps(features: dict[str, float], random: Random, effort: float) -> list[str]:
    """They depend only on what the policy sees, or it would learn from which steps were tried."""
    chances = BLIND | REFINING
    if features["region_area"] > 0 and features["sharpest_place"] > 0.25:
        chances["subjects"] = 0.8
    if features["white_noise"] < np.log(0.003) and features["unprocessed_odds"] > -5:
        chances["l0"] = 0.8
    if features["gamma_odds"] < 3:
        chances["other_curve"] = 0.7
    if features["pixels"] > np.log(250**2):
        chances["rotation"] = 1.2
    if features["doubt"] > 0.55:  # as on print
        chances |= {"text": 2, "text_coarse": 0.5, "l0": 0.8}
    looks_blurred = features["median_coarse_length"] > np.log1p(2.5) or features["region_area"] > 0
    effort *= 1 if looks_blurred or features["doubt"] > 0.55 else 0.5
    names = [name for name, chance in chances.items() if happens(random, chance * effort)]
    return sorted(names, key=lambda name: random.random() + 0.5 * (name in REFINING) - 0.4 * (name == "learned"))


def _errors(photo: Photo, found: tuple, allows_energy: bool) -> list[float]:
    picture, blur, choices, locally = found

    def by(energy: bool) -> float:
        return error(_restored(photo, (picture, blur, choices and (energy, *choices[1:]), locally)), photo.truth)

    return [by(False), by(True) if allows_energy else np.nan]


def _restored(photo: Photo, found: tuple) -> Floats:
    unblur = package()
    given = unblur._input.checked_input(photo.stored, gamma="auto")
    run = unblur._options.Run(unblur._options.Given(quality="balanced", seed=0, threads=1, trace=False, progress=None))
    return engine().run(given, run, ("auto", found), None, unblur._options.Restoration(given, None, 1.0))["image"]


def _baselines(photo: Photo, whole_frame: list[tuple]) -> tuple[float, ...]:
    noisy, noise = (error(photo.stored, own) for own in (photo.truth, photo.noiseless))
    if not whole_frame or noise < 0.15 * noisy:
        return noisy, noisy, noise
    (picture, _, choices, _), none = whole_frame[0], (np.ones((1, 1, 1, 1), np.float32), False)
    denoised = _restored(photo, (picture, none, (False, 1.0, none, *choices[3:]), None))
    return noisy, min(noisy, error(denoised, photo.truth)), noise


def episode(photo: Photo, random: Random, effort: float) -> Episode:
    """`effort` multiplies the chances of further steps."""
    photo = replace(photo, stored=np.ascontiguousarray(photo.stored, np.float32))
    given = package()._input.checked_input(photo.stored, gamma="auto")
    seen = dict(zip(PHOTO_FEATURES, engine().explore(given, None, "balanced")[0], strict=True))
    clocks = np.array([time.process_time(), time.perf_counter()])
    features, _, runs, proposals = engine().explore(given, _further_steps(seen, random, effort), "balanced")
    worked, waited = np.array([time.process_time(), time.perf_counter()]) - clocks
    least = sorted(own[1] for own in proposals)[-LEADERS:][:1]
    errors = [
        _errors(photo, found, allows_energy) if worth >= least[0] or happens(random, OTHERS) else [np.nan] * 2
        for _, worth, allows_energy, _, found in proposals
    ]
    arrays = (
        features,
        [list(KINDS).index(photo.kind), photo.is_blurred],
        _baselines(photo, [found for *_, found in proposals if found[2]]),
        [(step, -1 if parent is None else parent, seconds * worked / waited) for step, parent, seconds in runs],
        [own[3] for own in proposals],
        [own[:3] for own in proposals],
        errors,
    )
    return Episode(*(np.array(own, np.float32) for own in arrays))
