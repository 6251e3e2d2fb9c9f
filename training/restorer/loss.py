"""What a pass is charged for."""

import math

import torch
from torch import Tensor
from torch.nn.functional import avg_pool2d, smooth_l1_loss

from .. import light
from .examples import Examples
from .model import CELL, State

# The weight of the result's agreement with the photo once it is blurred again. It charges for a highlight's lost light.
AGREEMENT = 0.5
# The weight of light beyond white that the scene does not have. No picture shows it, but a float result holds it.
OVERSHOOT = 0.15
# The further weight of errors of colour that are some pixels wide, which show as blotches.
BLOTCHES = 2.0
# A smaller error than this is not worth the effort that the logarithm would spend on it.
UNSEEN_ERROR = 0.007
# This share of the loss is taken patch by patch, so that ripples in a sky count beside the larger errors of a texture.
LOCAL = 0.2
# The weight of the predicted errors, and the mean square that is added to each true one.
PREDICTION, LEAST_ERROR = 0.15, 3e-5
# The weight of the predicted gain and kernel error, and the factor that brings the second to the scale of the first.
SCORES, ERROR_SCALE = 0.4, 3.0


def mean(squares: Tensor, weights: Tensor) -> Tensor:
    return (squares * weights).mean((1, 2, 3)) / weights.mean((1, 2, 3))


def cell_errors(picture: Tensor, batch: Examples) -> Tensor:
    """The mean square in each cell, over the pixels that are scored."""
    squares = (picture.detach().clamp(0, 1) - batch.truth).square().mean(1, keepdim=True)
    return avg_pool2d(squares * batch.scored, CELL) / avg_pool2d(batch.scored, CELL).clamp(min=1e-3)


def gain_of(batch: Examples, state: State) -> Tensor:
    """The gain if the photo's noise were left as it is, so that a sharp photo has none. As a natural logarithm."""
    floor = mean((batch.problem.photo - batch.noiseless).square(), batch.problem.seen) + LEAST_ERROR
    left = mean((state.result.detach().clamp(0, 1) - batch.truth).square(), batch.scored)
    return torch.log((mean(batch.blur_squares, batch.scored) + floor) / (left + floor))


def predictions(batch: Examples, state: State) -> list[Tensor]:
    """The gain and the kernel's error."""
    return [mean(each, avg_pool2d(batch.scored, CELL)) for each in state.scores.split(1, 1)]


def _overshoot(batch: Examples, result: Tensor) -> Tensor:
    """As a logarithm, over the saturated highlights alone, which are too few to count in a mean over all."""
    above = (light.decode(result.clamp(min=1), 1.0) - 1, batch.above_white)
    own, true = (avg_pool2d(each, 2 * CELL, CELL).add(0.1).log() for each in above)
    highlights = (torch.maximum(own.detach(), true) > math.log(0.2)).sum((1, 2, 3))
    return (own - true).relu().sum((1, 2, 3)) / (highlights + 4)


def loss_of(batch: Examples, before: State, after: State, gain: Tensor, *, is_last: bool) -> Tensor:
    """`gain` is that of the last pass, which the first one predicts too."""
    # Above white only the agreement says how bright a pixel is; a slight slope remains where the truth is darker.
    slope = torch.where(batch.truth < 0.9, 0.8, 1.0)
    error = (after.result - slope * (after.result - 1).relu() - batch.truth) * batch.scored
    coarse = avg_pool2d(error, 4)
    blotches = (coarse - coarse.mean(1, keepdim=True)).square().mean(1, keepdim=True)
    cells = avg_pool2d(error.square().mean(1, keepdim=True), 2 * CELL) + BLOTCHES * avg_pool2d(blotches, CELL // 2)
    shares = avg_pool2d(batch.scored, 2 * CELL)
    whole = cells.mean((1, 2, 3)) / shares.mean((1, 2, 3))
    if is_last:
        again = light.photographed(after.result, torch.fft.rfft2(batch.true_kernel), batch.problem.power)
        whole = whole + AGREEMENT * batch.is_even.flatten() * mean((again - batch.noiseless) ** 2, batch.problem.seen)
    patches = mean(torch.log(cells / shares.clamp(min=1e-3) + UNSEEN_ERROR**2), shares)
    restoration = torch.lerp(torch.log(whole + UNSEEN_ERROR**2), patches, LOCAL)
    restoration = restoration + OVERSHOOT * _overshoot(batch, after.result)

    # The Itakura-Saito divergence is least where a prediction is the mean of the squares, and not of their logarithms.
    errors = torch.cat([cell_errors(after.result, batch), cell_errors(before.result, batch), batch.photo_errors], 1)
    log_ratio = torch.log(errors + LEAST_ERROR) - after.log_errors
    ratio = log_ratio.clamp(max=3).exp() * (1 + (log_ratio - 3).relu())
    prediction = PREDICTION * mean(ratio - log_ratio - 1, avg_pool2d(batch.scored, CELL))
    predicted_gain, predicted_error = predictions(batch, after)
    misses = torch.stack([predicted_gain - gain, ERROR_SCALE * (predicted_error - batch.true_error.flatten())])
    misses = smooth_l1_loss(misses, torch.zeros_like(misses), reduction="none", beta=0.4).sum(0)
    return (restoration + prediction + SCORES * misses).mean()
