"""One pass of the restorer. `rust/restore/learned/pass.rs` is the same."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor, nn

from .. import light
from ..networks import Memory, Perceptron, UNet, half_precision, rectified, zeroed

WIDTHS = (32, 48, 80)
# The errors are predicted for cells of this side, in pixels.
CELL = 8


@dataclass(frozen=True)
class Problem:
    """What the restorer is told. Each tensor's axes are examples, channels, rows and columns."""

    photo: Tensor
    seen: Tensor
    kernel: Tensor
    """Wrapped around the corner of a plane of the photo's size, with its centre of mass there."""
    noise: Tensor
    kernel_error: Tensor
    """The root of one less the kernel's correlation with the true one, as far as that is known."""
    power: Tensor
    grey: Tensor

    @cached_property
    def response(self) -> Tensor:
        return torch.fft.rfft2(self.kernel)

    @cached_property
    def features(self) -> Tensor:
        """With the kernel's concentration and its spread, since the network sees the kernel only by what it does."""
        rows, columns = (torch.fft.fftfreq(side, 1 / side, device=self.kernel.device) for side in self.kernel.shape[2:])
        variance = (self.kernel * (rows[:, None] ** 2 + columns**2)).sum((2, 3), keepdim=True)
        shape = 0.5 * self.kernel.square().sum((2, 3), keepdim=True).log() + 2, 0.5 * (variance + 1).log() - 1.5
        level = torch.log(self.noise.clamp(0.001, 0.1) / 0.01)
        return torch.cat([level, 4 * self.kernel_error, self.power - 1.7, self.grey, *shape], 1).flatten(1)


@dataclass(frozen=True)
class State:
    """What a pass leaves."""

    scene: Tensor
    result: Tensor
    """The scene, faded to the photo where the kernel does not hold."""
    weights: Tensor | None = None
    """How much each pixel's residual counts in the next pass."""
    memory: Memory | None = None
    log_errors: Tensor | None = None
    """For each cell, the mean squared error of the result, of the one before it, and of the photo."""
    scores: Tensor | None = None
    """Their means over a patch are what removing the blur gains there, as the logarithm of a ratio of mean squares, and
    the kernel's error."""
    passes: int = 0

    @staticmethod
    def of(start: Tensor) -> "State":
        return State(start, start)

    def detached(self) -> "State":
        memory = tuple(features.detach() for features in self.memory)
        return State(self.scene.detach(), self.result.detach(), self.weights.detach(), memory, passes=self.passes)


class Restorer(nn.Module):
    GRAPHS = ("network",)

    def __init__(self) -> None:
        super().__init__()
        self.net = UNet(13, 8, WIDTHS, recurrent=True)
        self.steering = Perceptron(7, 48, 2 * (WIDTHS[0] + WIDTHS[2]) + 1)  # FiLM; named as in the weights
        self.errors = nn.ModuleList([nn.Conv2d(WIDTHS[2], 48, 1), zeroed(nn.Conv2d(48, 5, 1))])
        zeroed(self.steering[-1])

    def network(self, planes: Tensor, film: Tensor, memory: Memory | None) -> tuple[Tensor, Tensor, Memory]:
        """The outputs for each pixel, and those for each cell."""
        out, memory = self.net(planes, film, memory)
        return out, self.errors[1](rectified(self.errors[0](memory[1]))), memory

    def forward(self, problem: Problem, state: State) -> State:
        photo, response, features = problem.photo, problem.response, problem.features
        film = self.steering(
            torch.cat([features, features.new_full((len(features), 1), 2 / (1 + state.passes) - 1)], 1)
        )
        damping = 0.02 * torch.exp(features[:, 0] + 0.75 * features[:, 1] + film[:, -1])[:, None, None, None]
        residual = (photo - light.photographed(state.scene, response, problem.power)) * problem.seen
        inverse = response.conj() * (1 / (response.real**2 + response.imag**2 + damping))
        step = light.convolve(residual if state.weights is None else residual * state.weights, inverse)
        change = state.scene - photo
        planes = torch.cat([2 * photo - 1, 3 * change, 6 * step, 10 * residual, problem.seen - 1], 1)
        with half_precision(photo.device.type):
            out, cells, memory = self.network(planes, film, state.memory)
        correction, luma_gate, chroma_gate, chroma_decay, fallback, weights = out.split([3, 1, 1, 1, 1, 1], 1)

        luma_step, chroma_change = step.mean(1, keepdim=True), change - change.mean(1, keepdim=True)
        scene = state.scene + luma_step * (luma_gate - chroma_gate) + step * (0.5 + chroma_gate)
        scene = scene - chroma_decay * chroma_change + 0.25 * correction
        scene = torch.lerp(scene, scene.mean(1, keepdim=True), problem.grey)
        result = torch.lerp(scene, photo, torch.sigmoid(4 * fallback - 3))

        own, before, photos, gains, kernel_errors = cells.float().split(1, 1)
        scores = torch.cat([2 * gains, 0.5 * kernel_errors + 0.4], 1)
        log_errors = 2 * torch.cat([own, own + 0.25 * before, photos], 1) - 6
        scene = scene.clamp(light.DARKEST, light.BRIGHTEST)
        return State(scene, result, torch.sigmoid(4 * weights + 3), memory, log_errors, scores, state.passes + 1)
