"""From a photo to the networks' planes, and back. `rust/map/` and `rust/restore/local/` mirror it."""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.fft import irfft2, rfft2
from torch.nn import functional

from ..light import OFFSET, POWER, decode, encode
from ..networks import half_precision
from .model import CLASSES, Local

# Detail is fainter than brightness by about this much.
DETAIL_GAIN = 8
# Contrast is measured over this many pixels, and none is taken to be less than this.
CONTRAST_SIDE, LEAST_CONTRAST = 8, 0.004
# The two Wiener filters, for each colour's light and for the grey codes: the weights of the squared gradient and of the
# squared change. The second keeps the ringing of another layer's edges from running far.
SMOOTH, SHARP = (0.01, 0.02), (0.002, 0.002)
# Beyond its edge, the photo is mirrored and fades to its mean over so many pixels.
FADE = 32
BLACK = (OFFSET / (1 + OFFSET)) ** POWER
# The networks' outputs are in these units: a change of the codes, and a squared error.
UNIT_CHANGE, UNIT_ERROR = 0.05, 1e-3


def _smoothed(planes: Tensor) -> Tensor:
    """By the binomial filter of five taps, with the edge repeated."""
    for axis, padding in ((2, (0, 0, 2, 2)), (3, (2, 2, 0, 0))):
        padded, length = functional.pad(planes, padding, "replicate"), planes.shape[axis]
        planes = sum(tap / 16 * padded.narrow(axis, at, length) for at, tap in enumerate((1, 4, 6, 4, 1)))
    return planes


def map_planes(grey: Tensor) -> Tensor:
    """The detail over its own contrast, which haze does not change; that contrast; and the brightness."""
    smooth = _smoothed(grey)
    contrast = _smoothed(functional.avg_pool2d((grey - smooth).abs(), CONTRAST_SIDE))
    contrast = functional.interpolate(contrast, scale_factor=CONTRAST_SIDE, mode="bilinear") + LEAST_CONTRAST
    return torch.cat([(grey - smooth) / contrast, 1 - 2 * LEAST_CONTRAST / contrast, 2 * smooth - 1], 1)


def wiener_changes(photo: Tensor, kernel: Tensor) -> Tensor:
    """What two Wiener filters would add to the photo: three planes of colour, and a sharper one of grey."""
    planes = torch.cat([decode(photo, POWER), photo.mean(1, keepdim=True)], 1)
    padded = functional.pad(planes - planes.mean((2, 3), keepdim=True), (FADE,) * 4, "reflect")
    shape, device = padded.shape[2:], photo.device
    ramps = [torch.arange(length, device=device) + 0.5 for length in shape]
    down, across = ((torch.minimum(ramp, ramp.flip(0)) / FADE).clamp(max=1) for ramp in ramps)
    rows = 2 * torch.pi * torch.fft.fftfreq(shape[0], device=device)[:, None]
    columns = 2 * torch.pi * torch.fft.rfftfreq(shape[1], device=device)
    kernel, places = kernel / kernel.sum((2, 3), keepdim=True), torch.arange(kernel.shape[2], device=device)
    middle_row, middle_column = ((kernel * at).sum((2, 3), keepdim=True) for at in (places[:, None], places))
    phase = rows * middle_row + columns * middle_column  # so that nothing moves
    response = rfft2(kernel, shape) * torch.polar(torch.ones_like(phase), phase)
    power, roughness = response.abs().square(), 4 - 2 * rows.cos() - 2 * columns.cos()
    smooth, sharp = ((response.conj() - power) / (power + own[0] * roughness + own[1]) for own in (SMOOTH, SHARP))
    spectrum = rfft2(padded * (down[:, None] * across))
    change = irfft2(torch.cat([spectrum[:, :3] * smooth, spectrum[:, 3:] * sharp], 1), shape)
    change = change[..., FADE:-FADE, FADE:-FADE]
    colours = encode((planes[:, :3] + change[:, :3]).clamp(min=BLACK), POWER)
    return torch.cat([colours - photo, change[:, 3:]], 1)


class Outputs(NamedTuple):
    logits: Tensor
    change: Tensor
    errors: Tensor
    """Of each cell, the logarithms of the mean squared errors to expect of the photo and of the result."""


def probabilities(logits: Tensor) -> Tensor:
    return torch.cat([own.softmax(1) for own in logits.split(list(CLASSES.values()), 1)], 1)


def run(model: Local, photo: Tensor, wiener: Tensor) -> Outputs:
    """`wiener` is from `wiener_changes`, or zero where no kernel is known."""
    grey, level, scales = photo.mean(1, keepdim=True), torch.cat([photo, wiener], 1), []
    for _ in range(4):
        smooth = _smoothed(level[:, :3])
        scales.append(torch.cat([DETAIL_GAIN * (level[:, :3] - smooth), 2 * smooth - 1, 4 * level[:, 3:]], 1))
        level = functional.avg_pool2d(level, 2)
    seen = [map_planes(grey), map_planes(functional.avg_pool2d(grey, 4)), *scales]
    seen = [planes.contiguous(memory_format=torch.channels_last) for planes in seen]
    with half_precision(photo.device.type):
        logits = model.map(*seen[:2]).float()
        planes, errors = model.restorer(*seen[2:], probabilities(logits.detach()))
    own, of_detail, of_smooth, of_sharp = planes.float().split([3, 1, 1, 1], 1)
    change = UNIT_CHANGE * own + of_detail * scales[0][:, :3] / DETAIL_GAIN
    change = change + of_smooth * wiener[:, :3] + of_sharp * wiener[:, 3:]
    return Outputs(logits, change, errors.float() + math.log(UNIT_ERROR))
