"""How wrong a kernel is, by measures that follow what it does to a restoration."""

from functools import cache

import scipy.fft
import torch
from torch import Tensor
from torch.fft import irfft2, rfft2


def response(kernel: Tensor, shape: tuple[int, int]) -> Tensor:
    """Of a kernel whose centre is at half its size."""
    rows, columns = kernel.shape[-2:]
    padded = torch.nn.functional.pad(kernel, (0, shape[1] - columns, 0, shape[0] - rows))
    return rfft2(padded.roll((-(rows // 2), -(columns // 2)), (-2, -1)))


@cache
def _frequencies(side: int) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Down, across and in all, and how much each counts: the finest scales hold little that a camera records."""
    down, across = torch.fft.fftfreq(side)[:, None], torch.fft.rfftfreq(side)
    length = torch.hypot(down, across)
    return down, across, length, torch.where(across > 0, 2, 1) / (1 + (length / 0.3) ** 4)


def _power(spectrum: Tensor) -> Tensor:
    return spectrum.real**2 + spectrum.imag**2


class Comparison:
    """Two kernels that each sum to one, at the shift where they agree best."""

    def __init__(self, kernel: Tensor, truth: Tensor) -> None:
        side = scipy.fft.next_fast_len(max(*kernel.shape, *truth.shape) + 16, True)
        down, across, self.length, self.counts = _frequencies(side)
        own, self.truth = response(kernel, (side, side)), response(truth, (side, side))
        # An error spreads with the scene's power, 1 / f², and a path's response, whose power falls as 1 / f.
        self.weights = self.counts / (self.length + 0.02)
        overlap = irfft2(self.truth * own.detach().conj() * self.weights, (side, side)).numpy()
        peak, shift = divmod(int(overlap.argmax()), side), []
        for at, line in zip(peak, (overlap[:, peak[1]], overlap[peak[0]]), strict=True):
            before, here, after = (float(line[(at + offset) % side]) for offset in (-1, 0, 1))
            shift.append(
                (at + side // 2) % side - side // 2 + 0.5 * (after - before) / max(2 * here - before - after, 1e-12)
            )
        self.own = own * torch.exp(-2j * torch.pi * (down * shift[0] + across * shift[1]))

    def misfit(self) -> Tensor:
        """Zero for the same kernel, and about one for an unrelated one."""
        return (
            2
            * (self.weights * _power(self.own - self.truth)).sum()
            / (self.weights * (_power(self.own) + _power(self.truth))).sum()
        )

    def mismatch(self) -> Tensor:
        """One less their correlation. Unlike the misfit, it is hardly lowered by a thick kernel that hedges."""
        weights = self.counts * (1 + (self.length / 0.3) ** 4) / (1 + (self.length / 0.5) ** 4)
        overlap = (weights * (self.own * self.truth.conj()).real).sum()
        return 1 - overlap / ((weights * _power(self.own)).sum() * (weights * _power(self.truth)).sum()).sqrt()
