"""One step. A network picks and sharpens edges, a least-squares fit turns them into a kernel, and a second network
cleans that. `rust/propose/learned/step.rs` is the same."""

from functools import cache

import torch
from torch import Tensor, nn
from torch.fft import irfft2, rfft2
from torch.nn import functional

from .. import light
from ..networks import UNet, half_precision
from .loss import response

WIDTHS = (24, 40, 64)
RIDGES = (0.03, 0.5)


@cache
def _fast_length(length: int) -> int:
    return min(
        size
        for odd in (1, 5, 7, 25)
        for twos in range(3, 12)
        for threes in range(5)
        if (size := odd * 2**twos * 3**threes) >= length
    )


def _extended(planes: Tensor, shape: tuple[int, int]) -> Tensor:
    """With smooth ramps from each edge to the opposite one, so that they wrap around."""
    taps = (-torch.arange(-5, 6, device=planes.device).square() / (2 * 1.5**2)).softmax(0)
    for length in shape[::-1]:
        ends = functional.pad(torch.stack([planes[..., 0], planes[..., -1]], 1), (5, 5), "replicate")
        first, last = (ends.unfold(2, 11, 1) * taps).sum(3, keepdim=True).unbind(1)
        share = torch.linspace(0, 1, length - planes.shape[2] + 2, device=planes.device)[1:-1]
        planes = torch.cat([planes, last + (first - last) * share**2 * (3 - 2 * share)], 2).mT
    return planes.contiguous()


def _gradient(planes: Tensor) -> Tensor:
    down, across = functional.pad(planes.diff(dim=1), (0, 0, 0, 1)), functional.pad(planes.diff(dim=2), (0, 1))
    return torch.stack([down, across], 1)


class Refiner(nn.Module):
    GRAPHS = ("edges", "cleaner")

    def __init__(self) -> None:
        super().__init__()
        self.edges, self.cleaner = UNet(4, 5, WIDTHS), UNet(3, 1, (16, 24, 32))

    def forward(self, photo: Tensor, kernel: Tensor) -> Tensor:
        """Better kernels in the same window. The axes are examples, rows and columns."""
        (rows, columns), (height, width), device = photo.shape[1:], kernel.shape[1:], photo.device
        shape = (_fast_length(rows + height), _fast_length(columns + width))
        with torch.no_grad():
            canvas, own, seen = _extended(photo, shape), response(kernel, shape), photo.new_zeros(shape)
            seen[:rows, :columns] = 1
            down = torch.fft.fftfreq(shape[0], device=device)[:, None]
            across = torch.fft.rfftfreq(shape[1], device=device)
            laplacian = 4 * (torch.sin(torch.pi * down) ** 2 + torch.sin(torch.pi * across) ** 2)
            spectrum = rfft2(canvas)
            filters = (1 / (1 + 60 * laplacian), own.conj() / (own.real**2 + own.imag**2 + 0.01 * laplacian))
            smooth, wiener = (irfft2(spectrum * each, shape)[:, :rows, :columns] for each in filters)
            lit = light.richardson_lucy(canvas, own, seen, light.POWER, 6)[:, :rows, :columns]
            scale = 0.25 / ((wiener - smooth).abs().mean((1, 2), keepdim=True) + 0.005)
            planes = torch.stack([2 * photo - 1, *(scale * (each - smooth) for each in (photo, wiener, lit))], 1)
            planes = planes / (1 + 0.15 * planes.abs())
            sharp, stored, linear = (
                _gradient(0.5 * scale * each) for each in (wiener, photo, light.decode(photo, light.POWER))
            )
            inner = photo.new_zeros(rows, columns)
            inner[height // 4 : -(height // 4), width // 4 : -(width // 4)] = 1
        with half_precision(device.type):
            gate, added, of_stored, of_linear = self.edges(planes)[0].split([1, 2, 1, 1], 1)
        edges = (sharp * torch.sigmoid(2 * gate + 6 * sharp.norm(dim=1, keepdim=True) - 3) + 0.3 * added) * inner
        edges, blurred = rfft2(edges, shape), rfft2(stored * (1 + of_stored) + linear * of_linear, shape)
        auto, cross = (edges.real**2 + edges.imag**2).sum(1), (edges.conj() * blurred).sum(1)
        power = auto.mean((1, 2), keepdim=True) + 1e-6
        fits = irfft2(torch.stack([cross / (auto + ridge * power) for ridge in RIDGES], 1), shape)
        fits = torch.cat([fits.roll((height // 2, width // 2), (2, 3))[..., :height, :width], kernel[:, None]], 1)
        fits = (fits / fits.amax((2, 3), keepdim=True).clamp(min=1e-6)).clamp(min=-2)
        taps = functional.softplus(fits[:, 0] + 0.5 * self.cleaner(2 * fits)[0][:, 0] - 0.1, beta=40) + 1e-9
        return taps / taps.sum((1, 2), keepdim=True)
