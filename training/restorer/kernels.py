"""The kernels that the restorer is handed: right, nearly right, and wrong."""

from dataclasses import dataclass

import numpy as np

from ..simulator import shakes
from ..simulator.chance import Floats, Random, between, happens
from ..simulator.shakes import Blur

# How often each kind is drawn. The first three are given by the user, who is believed; the others were estimated.
KINDS = {
    "known": 0.37,
    "measured": 0.05,
    "mistaken": 0.065,
    "misjudged": 0.21,
    "resized": 0.09,
    "straightened": 0.05,
    "unrelated": 0.07,
    "exact": 0.055,
    "none": 0.04,
}
GIVEN = ("known", "measured", "mistaken")
# Two kernels that correlate less than this are aligned by their centres of mass.
LEAST_LIKENESS = 0.5


@dataclass(frozen=True)
class Pair:
    """A blur, moved to where the kernel that stands for it puts the scene, and that kernel's told and true error."""

    blur: Blur
    kernel: Floats
    shift: complex
    kernel_error: float
    true_error: float = 0

    @staticmethod
    def of(blur: Blur, kernel: Floats, random: Random, *, is_given: bool) -> "Pair":
        kernel = _centred(kernel)
        match, shift = shakes.alignment(blur.kernel(), kernel)
        shift = shift if match > LEAST_LIKENESS and blur.size else 0j
        # An estimate's error is known only roughly, so the restorer has to tell most of it from the photo.
        error = float(np.sqrt(1 - match))
        guess = 0.3 * (max(error, 0.1) / 0.4) ** (0.3 if blur.size else 0) * random.lognormal(0, 0.3)
        reported = abs(random.normal(0, 0.04)) if is_given else min(guess, 0.8)
        return Pair(blur.shifted(shift), kernel, shift, reported, error)


def any_kind(random: Random) -> str:
    return str(random.choice(list(KINDS), p=list(KINDS.values())))


def _centred(kernel: Floats) -> Floats:
    """With its centre of mass within half a pixel of the middle."""
    off = shakes.centroid(kernel)
    pads = [(max(-2 * round(along), 0), max(2 * round(along), 0)) for along in (off.imag, off.real)]
    return np.pad(kernel, pads)


def simulated(kind: str, random: Random, longest: float) -> Pair:
    is_sharp = happens(random, {"mistaken": 0.3, "unrelated": 0.55, "none": 0.5}.get(kind, 0))
    blur = shakes.STILL if is_sharp else shakes.any_blur(random, longest)
    if kind in ("known", "exact"):
        blur = blur.shifted(complex(*random.uniform(-0.5, 0.5, 2)))
        error = abs(random.normal(0, 0.04)) if kind == "known" else 0.2 * random.lognormal(0, 0.3)
        return Pair(blur, blur.kernel(), 0j, error)
    if kind == "none":
        kernel = shakes.STILL.kernel()
    elif kind in ("mistaken", "unrelated"):
        other = shakes.any_blur(random, min(longest, 60))
        kernel = other.kernel() if happens(random, 0.6) else shakes.misjudged(other, random, between(random, 0.2, 2))
    elif kind == "straightened":
        kernel = shakes.straightened(blur, random).kernel()
    elif kind == "resized":
        other = Blur(blur.points * between(random, 0.55, 1.6) ** happens(random, 0.7), blur.softness)
        kernel = shakes.misjudged(other, random, between(random, 0.2, 2.5))
    else:
        kernel = shakes.misjudged(blur, random, between(random, 0.1, 0.6 if kind == "measured" else 1.15))
    return Pair.of(blur, kernel, random, is_given=kind in GIVEN)
