"""What `deblur` itself does to photos of scenes that were kept out of training."""

import numpy as np

from ..engine import package
from .episodes import error, gain
from .photos import KINDS, Photo


def outcome(photo: Photo) -> tuple[float, ...]:
    """Its kind, whether it is blurred, whether it was restored, whether it was called sharp, and the gain in dB."""
    result = package().deblur(np.float32(photo.stored), threads=1)
    errors = (error(own, photo.truth) for own in (photo.stored, result.image))
    verdicts = (result.verdict == own for own in ("restored", "already-sharp"))
    return list(KINDS).index(photo.kind), photo.is_blurred, *verdicts, float(gain(*errors))


def report(outcomes: list[tuple[float, ...]]) -> str:
    kinds, is_blurred, restored, called_sharp, gains = np.array(outcomes, float).T
    lines = [
        f"{name:10} {len(own):4} photos gain {own.mean():5.2f} dB; {np.sum(own < -0.5)} lose over 0.5"
        for index, name in enumerate(KINDS)
        if len(own := gains[kinds == index])
    ]
    blurred, sharp = is_blurred == 1, is_blurred == 0
    return "\n".join(lines) + (
        f"\nof {len(gains)} photos, {np.sum(gains < -0.5)} lose over 0.5 dB and {np.sum(gains < -2)} over 2; "
        f"the mean gain is {gains.mean():.2f} dB\n"
        f"of {blurred.sum()} blurred ones, {restored[blurred].sum():.0f} are restored and "
        f"{called_sharp[blurred].sum():.0f} called sharp; of {sharp.sum()} without a blur that was not meant, "
        f"{restored[sharp].sum():.0f} are changed and {called_sharp[sharp].sum():.0f} called sharp"
    )
