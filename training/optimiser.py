"""Muon (Jordan et al. 2024) for the hidden convolutions, and Adam for the rest.

PyTorch's own Muon takes only matrices and works in bfloat16, which most processors emulate slowly.
"""

import torch
from torch import Tensor, nn

MOMENTUM = 0.9
DECAY = 0.02


def _orthogonalised(matrix: Tensor) -> Tensor:
    """With its singular values brought near to one, by a Newton-Schulz iteration."""
    if len(matrix) > matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445)
    return matrix


class Optimiser:
    def __init__(self, model: nn.Module) -> None:
        self.hidden = [weight for weight in model.parameters() if weight.ndim == 4 and weight.any()]
        others = [weight for weight in model.parameters() if all(weight is not own for own in self.hidden)]
        self.model, self.adam = model, torch.optim.Adam(others, betas=(0.9, 0.99), fused=False, foreach=True)
        self.velocities = [torch.zeros_like(weight) for weight in self.hidden]

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Moves each weight by about a fifth of `rate`, and clears the gradients."""
        if nn.utils.clip_grad_norm_(self.model.parameters(), 2.0).isfinite():
            for weight, velocity in zip(self.hidden, self.velocities, strict=True):
                velocity.lerp_(weight.grad, 1 - MOMENTUM)
                direction = _orthogonalised(weight.grad.lerp(velocity, MOMENTUM).reshape(len(weight), -1))
                weight.mul_(1 - rate * DECAY).sub_(
                    direction.reshape(weight.shape), alpha=0.2 * rate * max(direction.shape) ** 0.5
                )
            self.adam.param_groups[0]["lr"] = 0.3 * rate
            self.adam.step()
        self.model.zero_grad()

    def state(self) -> dict[str, object]:
        return {"adam": self.adam.state_dict(), "velocities": self.velocities}

    def restore(self, state: dict) -> None:
        self.adam.load_state_dict(state["adam"])
        self.velocities = state["velocities"]
