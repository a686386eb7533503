"""A reward that measures each choice against the episode's optimal thresholds.

It looks at the episode's future channel, which the policy never sees. That is sound, because
channels do not depend on actions (Mao et al., "Variance Reduction for Reinforcement Learning in
Input-Driven Environments", 2019).
"""

import numpy as np

from noma_agents.aids.aid import Aid
from noma_agents.aids.rewards import SmoothPenaltyAid, SubtractBestAid
from noma_gym.bound import play_thresholds, project_step
from noma_gym.channel import blocks_of, make_source
from noma_gym.envs import EpisodeBatch
from noma_gym.fairness import Quotas
from noma_gym.numerics import compiled

_ITERATIONS = 60
_LEAST_SLOPE = 0.002


@compiled
def _rough_thresholds(quotas: Quotas, blocks: np.ndarray, limit: float) -> np.ndarray:
    """Projected subgradient steps on the optimum's dual. Any error only adds noise."""
    n_users = len(quotas.lower)
    thresholds, served = np.zeros((len(blocks), n_users)), np.zeros(n_users)
    for row in range(len(blocks)):
        for iteration in range(_ITERATIONS):
            served[:] = 0
            play_thresholds(quotas.members, blocks[row], thresholds[row], served)
            step = 3 / (iteration + 5)
            for user in range(n_users):
                held = thresholds[row, user] - step * served[user] / blocks.shape[1]
                raised = held + step * quotas.lower[user] / quotas.window_slots
                lowered = held + step * quotas.upper[user] / quotas.window_slots
                thresholds[row, user] = project_step(raised, lowered, limit)
    return thresholds


class HindsightRegretAid(Aid):
    """Tilts the smooth penalty so that its slope at 0 is the threshold; subtracts the best measure.

    A user on track then makes the reward the chosen scheduling measure minus the largest one.
    """

    uses = "a reward made from each training episode's future channel"

    def __init__(self, episodes: EpisodeBatch, width: float = 2.0) -> None:
        super().__init__(episodes)
        scenario = episodes.scenario
        self._best, self._smooth = SubtractBestAid(episodes), SmoothPenaltyAid(episodes, width)
        self._membership = scenario.membership
        # As many episodes at a time as leave the first block its full length.
        whole_slots = make_source(scenario, 1).block_slots
        fits = make_source(scenario, episodes.size).block_slots == whole_slots
        self._future = make_source(scenario, episodes.size if fits else 1)

    def _thresholds(self, keys: np.ndarray) -> np.ndarray:
        scenario, first = self.episodes.scenario, next(blocks_of(self._future, keys, range(1)))
        blocks = first.performance / scenario.max_performance
        return _rough_thresholds(scenario.quotas, blocks, self._smooth.price)

    def begin(self, rows: np.ndarray, observations: np.ndarray) -> np.ndarray:
        keys, at_once = self.episodes.keys[rows], len(self._future.keys)
        parts = np.split(keys, range(at_once, len(keys), at_once))
        thresholds = np.concatenate([self._thresholds(part) for part in parts])
        slopes = np.stack([thresholds, -thresholds], axis=1) / (self._smooth.price or 1)
        slopes = np.clip(slopes, _LEAST_SLOPE, 1 - _LEAST_SLOPE)
        self._smooth.tilts[rows] = (slopes - 0.5) / np.sqrt(slopes * (1 - slopes))
        quotas = self.episodes.scenario.quotas
        on_track = np.where(thresholds > 0, quotas.lower, quotas.upper) / quotas.window_slots
        owed = (thresholds * on_track).sum(axis=1)
        self._best.bonuses[:, rows] = self._membership @ thresholds.T - owed
        return self._smooth.begin(rows, self._best.begin(rows, observations))

    def advance(
        self, observations: np.ndarray, rewards: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._smooth.advance(*self._best.advance(observations, rewards))
