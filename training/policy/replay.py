"""Examples for the planner: searches that stop part way through an episode, and what each further step would bring."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..simulator.chance import Floats, Random
from .episodes import Episode
from .model import CANDIDATE_FEATURES, STEP_NAMES

# Besides the search as it went, so many others are made from some of its steps.
OTHER_SEARCHES = 4
# A further decibel shows less in a photo that has gained more than about so many, and is worth less time.
ENOUGH = 2.0


class Replay:
    def __init__(self, episode: Episode, worths: Floats, mean_gains: Floats) -> None:
        self.episode, self.worths, self.mean_gains = episode, worths, mean_gains
        self.steps, self.parents = episode.runs.reshape(-1, 3)[:, :2].astype(int).T
        self.run_of = episode.origins.reshape(-1, 3)[:, 0].astype(int)
        self.is_local = episode.is_local
        self.is_start = ~self.is_local & (self.steps[self.run_of] != STEP_NAMES.index("rotation"))
        # Which runs each has led to, itself among them. A rough kernel may add nothing until it is refined.
        self.led_to = np.eye(len(self.steps), dtype=bool)
        for run in np.flatnonzero(self.parents >= 0):
            self.led_to[:, run] |= self.led_to[:, self.run_of[self.parents[run]]]

    def leader(self, done: NDArray[np.bool_]) -> NDArray[np.intp]:
        """Its index, if there is one."""
        starts = np.flatnonzero(done[self.run_of] & self.is_start)
        return starts[np.argsort(-self.mean_gains[starts], kind="stable")[:1]]

    def state(self, done: NDArray[np.bool_]) -> Floats:
        """After these runs. `rust/select/ranking.rs` makes the same."""
        index, (whole, local) = self.leader(done), (done[self.run_of] & own for own in (~self.is_local, self.is_local))
        leader = self.episode.features[index[0]] if len(index) else np.zeros(len(CANDIDATE_FEATURES))
        measures = self.worths[whole], self.mean_gains[index], self.worths[local]
        best = ([1, np.arcsinh(own.max())] if len(own) else [0, 0] for own in measures)
        origin = np.bincount(self.steps[self.run_of[index]], minlength=len(STEP_NAMES))
        return np.concatenate([self.episode.photo, leader, *best, origin], dtype=np.float32)

    def outcomes(self, done: NDArray[np.bool_]) -> Floats:
        """What each step and its refinements add, and then each one's seconds. NaN unless the episode shows them."""
        outcomes, leader = np.full((2, len(STEP_NAMES)), np.nan, np.float32), self.leader(done)
        utilities = ENOUGH * np.arcsinh(self.worths / ENOUGH)
        best = utilities[done[self.run_of]].max(initial=0)
        # Only runs that came after all of these count: what followed a run gives away how it went.
        is_later = np.arange(len(done)) > np.flatnonzero(done).max(initial=-1)
        for run in np.flatnonzero(is_later & ((self.parents < 0) | np.isin(self.parents, leader))):
            added = utilities[self.led_to[run, self.run_of]].max(initial=best) - best
            outcomes[:, self.steps[run]] = added, self.episode.runs[run, 2]
        return outcomes.ravel()

    def searches(self, random: Random) -> Iterator[NDArray[np.bool_]]:
        """Which runs each has made. A refinement needs the proposal that it started from."""
        runs = np.arange(len(self.steps))
        all_done = [runs < count for count in range(len(runs) + 1)]
        for _ in range(OTHER_SEARCHES if len(runs) else 0):
            all_done.append(done := (random.random(len(runs)) < 0.6) & (runs < random.integers(len(runs))))
            for run in runs[self.parents >= 0]:
                done[run] &= done[self.run_of[self.parents[run]]]
        return iter({done.tobytes(): done for done in all_done}.values())
