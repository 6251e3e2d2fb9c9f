"""The layers that the networks share. `graph.py` says which the engine can run."""

from itertools import pairwise

import torch
from torch import Tensor, fx, nn
from torch.nn import functional

# How much a change of the stem's weights answers to detail and to brightness. Detail is that much fainter.
DETAIL_GAIN, BRIGHTNESS_GAIN = 4.0, 0.4
# The slope of the U-Nets' rectifiers below zero. With none, most of their features die under Muon.
LEAK = 0.1
# The context of a coarse feature reaches so many of them to each side.
CONTEXT_REACH = 8

Memory = tuple[Tensor, Tensor]
"""A U-Net's last features at its finest size and at its coarsest."""


def half_precision(device: str) -> torch.autocast:
    """For the convolutions while they are trained, on a processor that has bfloat16. Others emulate it slowly."""
    has_it = device == "cuda" or torch.cpu._is_avx512_bf16_supported()
    return torch.autocast(device, torch.bfloat16, torch.is_grad_enabled() and has_it)


def rectified(features: Tensor) -> Tensor:
    return functional.leaky_relu(features, LEAK)


class _Padded(torch.autograd.Function):
    """With the edge repeated and the channels last. The gradient of PyTorch's own padding is slow there."""

    @staticmethod
    def forward(_: object, planes: Tensor, dtype: torch.dtype) -> Tensor:
        return functional.pad(planes, (1, 1, 1, 1), "replicate").to(dtype).contiguous(memory_format=torch.channels_last)

    @staticmethod
    def backward(_: object, gradient: Tensor) -> tuple[Tensor, None]:
        gradient = gradient.float().contiguous()
        for axis in (2, 3):
            for edge, beyond in ((1, 0), (-2, -1)):
                gradient.select(axis, edge).add_(gradient.select(axis, beyond))
        return gradient[..., 1:-1, 1:-1], None


class Stem(nn.Conv2d):
    """Halves the size. Beyond the edge it sees the edge repeated."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__(inputs, outputs, 4, 2)

    def filters(self) -> Tensor:
        mean = self.weight.mean((2, 3), keepdim=True)
        return DETAIL_GAIN * (self.weight - mean) + BRIGHTNESS_GAIN * mean

    @torch.no_grad()
    def adopt(self, filters: Tensor) -> None:
        mean = filters.mean((2, 3), keepdim=True)
        self.weight.copy_((filters - mean) / DETAIL_GAIN + mean / BRIGHTNESS_GAIN)

    def forward(self, planes: Tensor) -> Tensor:
        is_halved = torch.is_autocast_enabled(planes.device.type)
        padded = _Padded.apply(planes, torch.bfloat16 if is_halved else planes.dtype)
        return functional.conv2d(padded, self.filters(), self.bias, 2)


class Block(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = (nn.Conv2d(width, width, 3, padding=1) for _ in range(2))
        with torch.no_grad():
            self.second.weight.mul_(0.5)

    def forward(self, features: Tensor) -> Tensor:
        return features + self.second(rectified(self.first(features)))


@fx.wrap
def box_means(features: Tensor, reach: int) -> Tensor:
    """Over as much of a square around each pixel as lies in the picture."""
    places = (torch.arange(length, device=features.device) for length in features.shape[2:])
    near = ((own[:, None] - own).abs() <= reach for own in places)
    down, across = ((own / own.sum(1, keepdim=True)).to(features) for own in near)
    return down @ features @ across.T


class Context(nn.Module):
    """Adds what a wide square holds on average. A smooth place shows nothing against a wrong kernel by itself."""

    def __init__(self, width: int, pooled: int) -> None:
        super().__init__()
        self.gather, self.mix = nn.Conv2d(width, pooled, 1), nn.Conv2d(pooled, pooled, 1)
        self.spread = nn.Conv2d(pooled, width, 1)

    def forward(self, features: Tensor) -> Tensor:
        return features + self.spread(rectified(self.mix(box_means(rectified(self.gather(features)), CONTEXT_REACH))))


@fx.wrap
def modulated(features: Tensor, film: Tensor, start: int) -> Tensor:
    """FiLM (Perez et al. 2018). From `start` on, each example's row has a gain for each feature, and then a shift."""
    gain, shift = film[:, start : start + 2 * features.shape[1], None, None].to(features.dtype).chunk(2, 1)
    return torch.addcmul(shift, features, 1 + gain)


class UNet(nn.Module):
    """Works at a half, a quarter and an eighth of the size, so the sides must be multiples of eight.

    A recurrent one takes up the features that its last run left, and has a context and a second block at the coarsest
    size.
    """

    def __init__(self, inputs: int, outputs: int, widths: tuple[int, int, int], *, recurrent: bool = False) -> None:
        super().__init__()
        fine, middle, coarse = widths
        self.stem = Stem(inputs, fine)
        self.down1, self.middle = nn.Conv2d(fine, middle, 2, 2), Block(middle)
        self.down2, self.coarse = nn.Conv2d(middle, coarse, 2, 2), Block(coarse)
        self.up2, self.up1 = nn.ConvTranspose2d(coarse, middle, 2, 2), nn.ConvTranspose2d(middle, fine, 2, 2)
        self.fine, self.last = Block(fine), zeroed(nn.Conv2d(fine, 4 * outputs, 3, padding=1))
        self.context, self.deep = (Context(coarse, middle), Block(coarse)) if recurrent else (nn.Identity(),) * 2
        if recurrent:
            self.recall_fine, self.recall_coarse = nn.Conv2d(fine, fine, 1), nn.Conv2d(coarse, coarse, 1)
        self.to(memory_format=torch.channels_last)

    def forward(
        self, planes: Tensor, film: Tensor | None = None, memory: Memory | None = None
    ) -> tuple[Tensor, Memory]:
        """`film` has the gains and the shifts of the first fine features, and then of the first coarse ones."""
        fine = self.stem(planes)
        fine = fine if film is None else modulated(fine, film, 0)
        fine = fine if memory is None else fine + self.recall_fine(memory[0])
        middle = self.middle(self.down1(rectified(fine)))
        coarse = self.down2(middle)
        coarse = coarse if film is None else modulated(coarse, film, 2 * self.stem.out_channels)
        coarse = coarse if memory is None else coarse + self.recall_coarse(memory[1])
        coarse = self.deep(self.context(self.coarse(coarse)))
        fine = self.fine(fine + self.up1(rectified(middle + self.up2(coarse))))
        return functional.pixel_shuffle(self.last(fine).float().contiguous(), 2), (fine, coarse)


class Perceptron(nn.ModuleList):
    """Dense layers with rectifiers between them."""

    def __init__(self, *widths: int) -> None:
        super().__init__(nn.Linear(inputs, outputs) for inputs, outputs in pairwise(widths))

    def forward(self, values: Tensor) -> Tensor:
        for index, layer in enumerate(self):
            values = layer(values.relu() if index else values)
        return values


def zeroed(layer: nn.Module) -> nn.Module:
    """A last layer that starts by changing nothing. Such layers are trained by Adam, in steps of their own size."""
    for parameter in layer.parameters():
        nn.init.zeros_(parameter)
    return layer
