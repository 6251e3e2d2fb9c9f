"""How wrong a kernel is, by measures that follow what it does to a restoration."""

import torch
from torch import Tensor
from torch.fft import irfft2, rfft2


def response(kernel: Tensor, shape: tuple[int, int]) -> Tensor:
    """Of a kernel whose centre is at half its size."""
    rows, columns = kernel.shape[-2:]
    padded = torch.nn.functional.pad(kernel, (0, shape[1] - columns, 0, shape[0] - rows))
    return rfft2(padded.roll((-(rows // 2), -(columns // 2)), (-2, -1)))


def _power(spectrum: Tensor) -> Tensor:
    return spectrum.real**2 + spectrum.imag**2


def _best_shift(overlap: Tensor) -> list[Tensor]:
    """Down and across, to a fraction of a pixel."""
    side, examples = overlap.shape[1], torch.arange(len(overlap), device=overlap.device)
    peak = overlap.flatten(1).argmax(1)
    row, column, shift = peak // side, peak % side, []
    for at, line in ((row, overlap[examples, :, column]), (column, overlap[examples, row])):
        before, here, after = (line[examples, (at + offset) % side] for offset in (-1, 0, 1))
        fraction = 0.5 * (after - before) / (2 * here - before - after).clamp(min=1e-12)
        shift.append(((at + side // 2) % side - side // 2 + fraction)[:, None, None])
    return shift


def compare(kernels: Tensor, truths: Tensor) -> tuple[Tensor, Tensor]:
    """The loss and the correlation of each kernel, at the shift where it agrees best with its truth.

    The truths are wrapped around the corner of a square that has room for both.
    """
    shape, device = truths.shape[1:], truths.device
    down, across = torch.fft.fftfreq(shape[0], device=device)[:, None], torch.fft.rfftfreq(shape[1], device=device)
    length, own, truth = torch.hypot(down, across), response(kernels, shape), rfft2(truths)
    # The finest scales hold little that a camera records.
    evenly, recorded = (torch.where(across > 0, 2, 1) / (1 + (length / limit) ** 4) for limit in (0.5, 0.3))
    # An error spreads with the scene's power, 1 / f², and a path's response, whose power falls as 1 / f.
    spreading = recorded / (length + 0.02)
    shift = _best_shift(irfft2(truth * own.detach().conj() * spreading, shape))
    own = own * torch.exp(-2j * torch.pi * (down * shift[0] + across * shift[1]))

    def total(weights: Tensor, values: Tensor) -> Tensor:
        return (weights * values).sum((1, 2))

    misfit = 2 * total(spreading, _power(own - truth)) / total(spreading, _power(own) + _power(truth))
    # Unlike the misfit, this is hardly helped by a thick kernel that hedges.
    norms = total(evenly, _power(own)) * total(evenly, _power(truth))
    correlation = total(evenly, (own * truth.conj()).real) / norms.sqrt()
    return torch.log(1 - correlation + 0.2 * misfit + 0.03), correlation
