"""How the blur map and the local restorer do on scenes that were kept out of training."""

import torch
from torch import Tensor

from . import inputs, loss
from .examples import Examples, turned
from .model import CLASSES, Local


def _measures(model: Local, batch: Examples) -> Tensor:
    """For each example: its kind, the gains without and with a kernel, the gain predicted, and the map's hits."""

    def gain(before: Tensor, after: Tensor) -> Tensor:
        before, after = (loss.weighted_mean(own, batch.weight) + loss.LEAST_SQUARE for own in (before, after))
        return 10 * (before / after).log10()

    wiener = inputs.wiener_changes(batch.photo, batch.kernel)
    blind, told = (inputs.run(model, batch.photo, own) for own in (torch.zeros_like(wiener), wiener))
    before = loss.cells(batch.change.square())
    gains = [gain(before, loss.cells((own.change - batch.change).square())) for own in (blind, told)]
    whole, defocus, motion = loss.lengths(batch.moments)
    odds = inputs.probabilities(blind.logits)[:, : CLASSES["length"]]
    median = (((0.5 - odds.cumsum(1) + odds) / (odds + 1e-9)).clamp(0, 1).sum(1, keepdim=True) - 0.5).relu()
    hits = ((median - loss.length_class(whole)).abs() * loss.STEP < torch.tensor(1.5).log().item()).float()
    kind = torch.where(motion.amax((1, 2, 3)) > 0, 1, torch.where(defocus.amax((1, 2, 3)) > 0, 0, 2))
    return torch.stack([kind, *gains, gain(*blind.errors.exp().split(1, 1)), loss.weighted_mean(hits, batch.weight)])


def report(model: Local, batches: list[Examples]) -> str:
    kind, blind, told, predicted, hits = torch.cat([_measures(model, turned(own, 0)) for own in batches], 1)
    gains = ", ".join(
        f"{name} {blind[kind == index].mean():.2f} dB ({told[kind == index].mean():.2f} with a kernel)"
        for index, name in enumerate(("defocus", "motion", "sharp"))
    )
    return (
        f"{gains}; {(blind < -0.5).sum()} of {len(blind)} lose over 0.5 dB; the gain is predicted to "
        f"{(predicted - blind).abs().mean():.2f} dB; lengths within a factor of 1.5: {hits.mean():.1%}"
    )
