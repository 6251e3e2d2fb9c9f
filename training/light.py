"""Codes and light, and the solver in light. `rust/observe/curve.rs` and `rust/restore/learned/` mirror them."""

import torch
from torch import Tensor
from torch.fft import irfft2, rfft2

# sRGB's power and offset. The offset also keeps black above zero, which a multiplicative solver needs.
POWER, OFFSET = 2.4, 0.055
# Above white, a code is the logarithm of light over this.
STEEPNESS = 4.0
DARKEST, BRIGHTEST = -0.05, 2.5
# Compression leaves a clipped pixel anywhere above this code.
CLIPPED = 0.96


def decode(codes: Tensor, power: Tensor | float) -> Tensor:
    codes = codes.clamp(DARKEST, BRIGHTEST)
    return torch.exp(power * torch.log((codes.clamp(max=1) + OFFSET) / (1 + OFFSET)) + STEEPNESS * (codes - 1).relu())


def encode(light: Tensor, power: Tensor | float) -> Tensor:
    logarithm = light.clamp(min=1e-6).log()
    return torch.exp(logarithm.clamp(max=0) / power) * (1 + OFFSET) - OFFSET + logarithm.relu() / STEEPNESS


def convolve(planes: Tensor, response: Tensor) -> Tensor:
    return irfft2(rfft2(planes) * response, planes.shape[-2:])


def photographed(scene: Tensor, response: Tensor, power: Tensor) -> Tensor:
    """The codes that a camera would store of a scene."""
    return encode(convolve(decode(scene, power), response).clamp(max=1), power)


@torch.no_grad()
def richardson_lucy(photo: Tensor, response: Tensor, seen: Tensor | float, power: float, iterations: int) -> Tensor:
    """Codes of the scene. A clipped pixel can only ask for more light."""
    observed, adjoint = decode(photo, power), response.conj().resolve_conj()
    floor, least = 2e-3, torch.where(photo > CLIPPED, 0.0, -1.0)
    scene = guess = observed
    for iteration in range(iterations):
        excess = torch.maximum((observed + floor) / (convolve(guess, response).relu_() + floor) - 1, least)
        last, scene = scene, (guess * (1 + convolve(excess * seen, adjoint)).clamp_(0.2, 5)).clamp_(1e-5, 400)
        guess = (scene * (1 + iteration / (iteration + 3) * (scene / last - 1))).clamp_(max=400)
    return encode(scene, power)
