"""The policy's two ensembles, as they are fitted and as the engine runs them. `rust/select/policy.rs` reads them."""

from collections.abc import Callable
from itertools import pairwise

import torch
from torch import Tensor, nn

from ..engine import engine
from ..networks import Perceptron

STEP_NAMES, PHOTO_FEATURES, CANDIDATE_FEATURES = engine().policy_names()
IS_LOCAL = [CANDIDATE_FEATURES.index(name) for name in ("is_depth", "is_subject")]
# The judge sees a photo and a proposal. For each restorer it gives the gain, and the loss before a softplus.
JUDGE = (len(PHOTO_FEATURES) + len(CANDIDATE_FEATURES), 96, 64, 4)
# The planner sees what `replay.py` lists. It gives each step's improvement before a softplus, then the logarithm of
# each one's seconds, and last the log of the odds that the photo is blurred.
PLANNER = (JUDGE[0] + 6 + len(STEP_NAMES), 96, 64, 2 * len(STEP_NAMES) + 1)
JUDGE_GROUPS, PLANNER_GROUPS = [0, 1, 2, 3], [0] * len(STEP_NAMES) + [1] * len(STEP_NAMES) + [2]
JUDGES, PLANNERS = 6, 4
RATE = 0.004


class Ensemble(nn.Module):
    """Perceptrons that are fitted side by side, each with a linear shortcut. They start by giving `biases`.

    Outputs with the same number in `groups` share their shortcut, so one that has few examples follows the others.
    """

    def __init__(self, count: int, widths: tuple[int, ...], rows: Tensor, biases: Tensor, groups: list[int]) -> None:
        super().__init__()
        self.count, self.mean, self.spread = count, rows.mean(0), rows.std(0, correction=0).clamp(min=0.1)
        shapes = list(pairwise(widths))
        self.weights = nn.ParameterList(torch.randn(count, *shape) / shape[0] ** 0.5 for shape in shapes)
        self.biases = nn.ParameterList(torch.zeros(count, 1, shape[1]) for shape in shapes)
        self.shortcut, self.groups = nn.Parameter(torch.zeros(count, widths[0], max(groups) + 1)), groups
        self.weights[-1].data.zero_()
        self.biases[-1].data += biases

    def forward(self, rows: Tensor, noise: Tensor | float = 0) -> Tensor:
        """The first axis is that of the members."""
        values = standard = ((rows - self.mean) / self.spread + noise).expand(self.count, -1, -1)
        for index, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            values = bias.baddbmm(values.relu() if index else values, weight)
        return values + (standard @ self.shortcut)[..., self.groups]

    def fit(self, loss: Callable[[], Tensor], steps: int, decay: float) -> None:
        optimiser = torch.optim.AdamW(
            [{"params": self.weights}, {"params": [*self.biases, self.shortcut], "weight_decay": 0}],
            weight_decay=decay,
            fused=True,
        )
        for step in range(steps):
            for group in optimiser.param_groups:
                group["lr"] = RATE * min((step + 1) / 50, 1 - step / steps)
            loss().backward()
            nn.utils.clip_grad_norm_(self.parameters(), 5.0)
            optimiser.step()
            optimiser.zero_grad()
        self.requires_grad_(False)

    @torch.no_grad()
    def plain(self) -> nn.ModuleList:
        """On raw inputs. Each output's shortcut passes the rectifiers in two units, one for each sign."""
        members = nn.ModuleList()
        for member in range(self.count):
            weights, biases = ([own[member] for own in part] for part in (self.weights, self.biases))
            signs = torch.cat([torch.eye(len(biases[-1][0])), -torch.eye(len(biases[-1][0]))], 1)
            middle = (torch.block_diag(own, torch.eye(signs.shape[1])) for own in weights[1:-1])
            first = torch.cat([weights[0], self.shortcut[member][:, self.groups] @ signs], 1) / self.spread[:, None]
            weights = [first, *middle, torch.cat([weights[-1], signs.T])]
            biases = [
                nn.functional.pad(own[0], (0, like.shape[1] - own.shape[1]))
                for own, like in zip(biases, weights, strict=True)
            ]
            biases[0] = biases[0] - self.mean @ first
            members.append(perceptron := Perceptron(len(first), *(own.shape[1] for own in weights)))
            for layer, weight, bias in zip(perceptron, weights, biases, strict=True):
                layer.weight.copy_(weight.T)
                layer.bias.copy_(bias)
        return members


class Policy(nn.Module):
    def __init__(self, judges: Ensemble, planners: Ensemble) -> None:
        super().__init__()
        self.judges, self.planners = judges.plain(), planners.plain()

    @staticmethod
    def first() -> "Policy":
        """For the first episodes. It believes the restorer's prediction, and takes no step of its own."""
        judges = Ensemble(1, JUDGE, torch.zeros(1, JUDGE[0]), torch.tensor([0.0, -20, -20, 0]), JUDGE_GROUPS)
        gain = len(PHOTO_FEATURES) + CANDIDATE_FEATURES.index("gain")
        judges.shortcut.data[0, gain, 0] = judges.spread[gain]
        biases = torch.zeros(PLANNER[-1]).index_fill(0, torch.arange(len(STEP_NAMES)), -20)
        return Policy(judges, Ensemble(1, PLANNER, torch.zeros(1, PLANNER[0]), biases, PLANNER_GROUPS))


def scores(outputs: Tensor, allows_energy: Tensor) -> Tensor:
    """From the judges' outputs: each proposal's worth under its better restorer, and its mean gain under that."""
    weight, cost = engine().policy_costs()
    worth = (outputs[..., ::2] - weight * nn.functional.softplus(outputs[..., 1::2])).mean(0) - cost
    by_energy = allows_energy & (worth[:, 1] > worth[:, 0])
    return torch.stack([own[:, 1].where(by_energy, own[:, 0]) for own in (worth, outputs[..., ::2].mean(0))], 1)
