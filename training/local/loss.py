"""What the blur map and the local restorer are charged for. No part of it is adversarial."""

import torch
from torch import Tensor
from torch.nn import functional

from .examples import Examples
from .inputs import Outputs
from .model import CELL, CLASSES

# Class `n` of a length stands for `2 (exp(n STEP) - 1)` pixels.
STEP = 0.24
# Errors far below this do not show: a mean square, and a mean magnitude.
LEAST_SQUARE, LEAST_MAGNITUDE = 4e-5, 3e-3


def length_class(length: Tensor) -> Tensor:
    return (length / 2).log1p() / STEP


def lengths(moments: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Of the whole blur, its defocus and its motion: those of lines with the same spread along their longest axes."""
    defocus, motion = 3 * moments[:, :1], 6 * (moments[:, 1:2] + moments[:, 2:].norm(dim=1, keepdim=True))
    return (defocus + motion).sqrt(), defocus.sqrt(), motion.sqrt()


def _two_hot(position: Tensor, count: int, *, circular: bool = False) -> Tensor:
    """Shared between the two nearest classes, so that their mean is the position."""
    classes = torch.arange(count, device=position.device)[:, None, None]
    offset = (
        (position - classes + count / 2) % count - count / 2 if circular else position.clamp(max=count - 1) - classes
    )
    return (1 - offset.abs()).relu()


def map_loss(logits: Tensor, batch: Examples) -> Tensor:
    """The cross entropy. A direction and a bend count only as far as there is a motion to have them."""
    moments, count = batch.moments, CLASSES
    whole, defocus, motion = lengths(moments)
    straightness = (moments[:, 2:].norm(dim=1, keepdim=True) / (moments[:, 1:2] + 1e-3)).clamp(max=1)
    shows = (motion / (defocus + 4)).clamp(max=1)
    angle = torch.atan2(moments[:, 3:], moments[:, 2:3]) / (2 * torch.pi) * count["direction"]
    bend = ((1 - straightness) / (1 + straightness)).sqrt() * (count["bend"] - 1)
    wanted = [
        _two_hot(length_class(whole), count["length"]),
        0.5 * _two_hot(length_class(defocus), count["defocus"]),
        0.5 * _two_hot(length_class(motion), count["motion"]),
        _two_hot(angle, count["direction"], circular=True) * shows * straightness,
        _two_hot(bend, count["bend"]) * shows,
    ]
    logarithms = torch.cat([own.log_softmax(1) for own in logits.split(list(count.values()), 1)], 1)
    return -((torch.cat(wanted, 1) * logarithms).sum(1, keepdim=True) * batch.weight).mean()


def cells(planes: Tensor) -> Tensor:
    return functional.avg_pool2d(planes.mean(1, keepdim=True), CELL)


def weighted_mean(values: Tensor, weight: Tensor) -> Tensor:
    return (values * weight).sum((1, 2, 3)) / weight.sum((1, 2, 3))


def restorer_loss(outputs: Outputs, batch: Examples) -> Tensor:
    """In decibels of gain, so that a slight blur counts as much as a wide one. The magnitudes keep halos down."""
    misses = (batch.change, outputs.change - batch.change)
    squares, magnitudes = [cells(miss.square()) for miss in misses], [cells(miss.abs()) for miss in misses]

    def decibels(errors: list[Tensor], least: float) -> Tensor:
        before, after = (weighted_mean(own, batch.weight) + least for own in errors)
        return 10 * (after / before).log10()

    loss = 0.6 * decibels(squares, LEAST_SQUARE) + 0.4 * 2 * decibels(magnitudes, LEAST_MAGNITUDE)
    # The Itakura-Saito divergence, which is least where the prediction is the mean.
    excess = (torch.cat(squares, 1).detach() + LEAST_SQUARE / 4).log() - outputs.errors
    divergence = excess.clamp(max=3).exp() * (1 + (excess - 3).relu()) - excess - 1
    return (loss * batch.weight.mean((1, 2, 3))).mean() + 0.15 * (divergence * batch.weight).mean()
