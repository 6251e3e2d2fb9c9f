"""Muon (Jordan et al. 2024) for the hidden convolutions, and Adam for the rest.

PyTorch's own Muon takes only matrices and works in bfloat16, which most processors emulate slowly.
"""

import torch
from torch import Tensor, nn

MOMENTUM = 0.9
DECAY = 0.02


def _orthogonalised(matrices: Tensor) -> Tensor:
    """With the singular values of each brought near to one, by a Newton-Schulz iteration."""
    if matrices.shape[1] > matrices.shape[2]:
        return _orthogonalised(matrices.mT).mT
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    for _ in range(5):
        gram = matrices @ matrices.mT
        matrices = matrices.baddbmm(gram.baddbmm(gram, gram, beta=-4.775, alpha=2.0315), matrices, beta=3.4445)
    return matrices


class Optimiser:
    def __init__(self, model: nn.Module) -> None:
        hidden = [weight for weight in model.parameters() if weight.ndim == 4 and weight.any()]
        others = [weight for weight in model.parameters() if all(weight is not own for own in hidden)]
        self.model, self.adam = model, torch.optim.Adam(others, betas=(0.9, 0.99), fused=False, foreach=True)
        # Weights of one shape move together, since a GPU would wait for so many small steps.
        shapes = sorted({weight.shape for weight in hidden})
        self.groups = [[weight for weight in hidden if weight.shape == shape] for shape in shapes]
        self.velocities = [torch.zeros_like(torch.stack(group).flatten(2)) for group in self.groups]

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Moves each weight by about a fifth of `rate`, and clears the gradients. An overflow counts as zero."""
        nn.utils.clip_grad_norm_(self.model.parameters(), 2.0)
        for group, velocity in zip(self.groups, self.velocities, strict=True):
            gradients = torch.stack([weight.grad for weight in group]).flatten(2).nan_to_num_(0, 0, 0)
            directions = _orthogonalised(gradients.lerp(velocity.lerp_(gradients, 1 - MOMENTUM), MOMENTUM))
            torch._foreach_mul_(group, 1 - rate * DECAY)
            for weight, direction in zip(group, directions, strict=True):
                weight.sub_(direction.reshape(weight.shape), alpha=0.2 * rate * max(direction.shape) ** 0.5)
        for weight in self.adam.param_groups[0]["params"]:
            if weight.grad is not None:
                weight.grad.nan_to_num_(0, 0, 0)
        self.adam.param_groups[0]["lr"] = 0.3 * rate
        self.adam.step()
        self.model.zero_grad()

    def state(self) -> dict[str, object]:
        return {"adam": self.adam.state_dict(), "velocities": self.velocities}

    def restore(self, state: dict) -> None:
        self.adam.load_state_dict(state["adam"])
        self.velocities = state["velocities"]
