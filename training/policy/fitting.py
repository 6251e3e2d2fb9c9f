"""Fitting the judges to what the proposals gained, and then the planners to what the judges make of each step."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from .episodes import Episode
from .model import (
    CANDIDATE_FEATURES,
    JUDGE,
    JUDGE_GROUPS,
    JUDGES,
    PHOTO_FEATURES,
    PLANNER,
    PLANNER_GROUPS,
    PLANNERS,
    STEP_NAMES,
    Ensemble,
    scores,
)
from .replay import Replay

# A batch has so many photos, each with so many of its proposals; or so many states.
PHOTOS, PROPOSALS, STATES = 64, 4, 256
JUDGE_EPOCHS, PLANNER_EPOCHS = 20, 10
# The noise on the standardised inputs, and the weight decay.
JITTER, DECAY = 0.15, 0.3
# A smaller loss than the first does not count, and a gain is not told apart below the second, in dB.
LEAST_LOSS, LEAST_GAIN = 0.1, -3.0
MOST_LOSS = 3.0


def judged(episodes: list[Episode]) -> tuple[Tensor, Tensor]:
    """The inputs and the gains of all their proposals."""
    some = [own for own in episodes if len(own.features)]
    rows = [np.hstack([np.tile(own.photo, (len(own.features), 1)), own.features]) for own in some]
    return torch.from_numpy(np.vstack(rows)), torch.from_numpy(np.concatenate([own.gains for own in some]))


def _deviance(outputs: Tensor, amounts: Tensor) -> Tensor:
    """Poisson's, which is least where the softplus of an output is the mean of its amounts."""
    mean = functional.softplus(outputs) + 1e-4
    return mean - amounts * mean.log()


def _size(miss: Tensor) -> Tensor:
    """A few photos are wrong by many dB, so a large miss counts by its size and not by its square."""
    return (miss.square() + 0.25).sqrt()


def fit_judges(episodes: list[Episode]) -> Ensemble:
    rows, gains = judged(episodes)
    counts = torch.tensor([np.isfinite(own.gains[:, 0, 0]).sum() for own in episodes if len(own.features)])
    rows, gains = (own[gains[:, 0, 0].isfinite()] for own in (rows, gains))
    starts, is_known = counts.cumsum(0) - counts, gains[..., 0].isfinite()
    wanted, lost = gains[..., 0].nan_to_num().clamp(min=LEAST_GAIN), (-gains[..., 1].nan_to_num() - LEAST_LOSS).relu()
    # A photo without noise can lose 20 dB by a change that hardly shows.
    lost = 2 * (lost.clamp(max=MOST_LOSS) / 2).asinh()
    judges, own_gain = (
        Ensemble(JUDGES, JUDGE, rows, torch.tensor([0.0, -1, 0, -1]), JUDGE_GROUPS),
        len(PHOTO_FEATURES) + CANDIDATE_FEATURES.index("gain"),
    )
    # Large photos have enlarged scenes, so a judge that saw the size would take any large one for soft by nature.
    judges.spread[PHOTO_FEATURES.index("pixels")] = torch.inf
    judges.shortcut.data[:, own_gain, ::2] = 0.7 * judges.spread[own_gain]

    def loss() -> Tensor:
        photos = torch.randint(len(counts), (JUDGES, PHOTOS, 1))
        chosen = starts[photos] + (torch.randint(1000, photos.shape) + torch.arange(PROPOSALS)) % counts[photos]
        # A photo's proposals share their noise, so that it does not change their order.
        noise = JITTER * torch.randn(*photos.shape, JUDGE[0]).expand(-1, -1, PROPOSALS, -1)
        outputs = judges(rows[chosen.flatten(1)], noise.flatten(1, 2)).unflatten(1, (PHOTOS, PROPOSALS))
        miss, weight = outputs[..., ::2] - wanted[chosen], is_known[chosen].float()
        # An error that they share does not change their order either, so the rest counts again, among the better ones.
        leads = (
            weight
            * (wanted[chosen] - (wanted[chosen] + 99 * (weight - 1)).amax((2, 3), keepdim=True))
            .clamp(max=0)
            .div(3)
            .exp()
        )
        apart = miss - (miss * leads).sum((2, 3), keepdim=True) / leads.sum((2, 3), keepdim=True)
        each = (
            weight * (_size(miss) + 2 * _deviance(outputs[..., 1::2], lost[chosen])) + 2 * leads * _size(2 * apart) / 2
        )
        return JUDGES * each.mean()

    judges.fit(loss, JUDGE_EPOCHS * len(counts) // PHOTOS + 1, DECAY)
    return judges


def replays(judges: Ensemble, episodes: list[Episode]) -> list[Replay]:
    allows_energy = torch.tensor([origin[2] > 0 for own in episodes for origin in own.origins.tolist()])
    best = scores(judges(judged(episodes)[0]), allows_energy).split([len(own.features) for own in episodes])
    return [Replay(episode, *own.numpy().T) for episode, own in zip(episodes, best, strict=True)]


def planned(judges: Ensemble, episodes: list[Episode]) -> list[Tensor]:
    """The states of their replays, each step's outcomes there, and whether the photo is blurred, with a weight."""
    random, examples = np.random.default_rng(0), []
    for replay in replays(judges, episodes):
        searches = list(replay.searches(random))
        facts = np.float32([replay.episode.facts[1], 1 / len(searches)])
        examples += [(replay.state(done), replay.outcomes(done), facts) for done in searches]
    return [torch.from_numpy(np.stack(own)) for own in zip(*examples, strict=True)]


def fit_planners(states: Tensor, outcomes: Tensor, facts: Tensor) -> Ensemble:
    is_blurred, shares = facts.T
    planners = Ensemble(PLANNERS, PLANNER, states, torch.tensor([-2.5] * 2 * len(STEP_NAMES) + [0]), PLANNER_GROUPS)
    # The noise is for the features alone.
    jitter = JITTER * (torch.arange(PLANNER[0]) < JUDGE[0])

    def loss() -> Tensor:
        chosen = torch.randint(len(states), (PLANNERS, STATES))
        outputs = planners(states[chosen], jitter * torch.randn(PLANNERS, STATES, PLANNER[0]))
        (added, log_time), (truly, seconds) = (own.chunk(2, 2) for own in (outputs[..., :-1], outcomes[chosen]))
        timing = 2 * (log_time.exp() - seconds.nan_to_num() * log_time)
        amounts = ((_deviance(added, truly.nan_to_num()) + timing) * truly.isfinite()).sum(2)
        verdict = functional.binary_cross_entropy_with_logits(
            outputs[..., -1], is_blurred[chosen].nan_to_num(), reduction="none"
        )
        return PLANNERS * (amounts + 4 * verdict * is_blurred[chosen].isfinite() * shares[chosen]).mean()

    planners.fit(loss, PLANNER_EPOCHS * len(states) // STATES + 1, DECAY)
    return planners
