"""Rewards that are easier to learn from.

None changes which policy is best: over an episode, each adds to the return an amount that does
not depend on the actions.
"""

import numpy as np

from noma_agents.aids.aid import Aid
from noma_gym.envs import EpisodeBatch
from noma_gym.fairness import Quotas, lag_and_lead, slots_left_in_window
from noma_gym.numerics import compiled, inlined
from noma_gym.support import checks


class SubtractBestAid(Aid):
    """Subtracts max_j (R_j / M + bonus_j), where the bonuses are 0 unless set from outside."""

    def __init__(self, episodes: EpisodeBatch) -> None:
        super().__init__(episodes)
        # Episodes along the last axis, where NumPy's maximum is many times faster.
        self.bonuses = np.zeros((len(episodes.scenario.virtual_users), episodes.size), np.float32)
        self._best = np.zeros(episodes.size, np.float32)

    def _best_of(self, rows: np.ndarray | slice, observations: np.ndarray) -> np.ndarray:
        performance = observations[:, self.episodes.layout.performance].T
        return np.add(self.bonuses[:, rows], performance, order="C").max(axis=0)

    def begin(self, rows: np.ndarray, observations: np.ndarray) -> np.ndarray:
        self._best[rows] = self._best_of(rows, observations)
        return observations

    def advance(
        self, observations: np.ndarray, rewards: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        rewards, self._best = rewards - self._best, self._best_of(slice(None), observations)
        return observations, rewards


@compiled
def _potentials(
    quotas: Quotas, width: float, tilts: np.ndarray, slots: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    potentials = np.zeros(len(slots))
    for row in range(len(slots)):
        slots_left = slots_left_in_window(quotas, slots[row])
        elapsed = (quotas.window_slots - slots_left) / quotas.window_slots
        blur = width * np.sqrt(slots_left)
        for user in range(counts.shape[1]):
            lag, lead = lag_and_lead(quotas, user, counts[row, user], elapsed)
            if quotas.lower[user] > 0:
                potentials[row] += _sharp_minus_smooth(lag, blur, tilts[row, 0, user])
            if quotas.upper[user] < quotas.window_slots:
                potentials[row] += _sharp_minus_smooth(lead, blur, tilts[row, 1, user])
    return potentials


@inlined
def _sharp_minus_smooth(x: float, blur: float, tilt: float) -> float:
    y = x + tilt * blur
    return max(0.0, x) - (x + np.sqrt(y * y + blur * blur) - blur * np.sqrt(tilt * tilt + 1)) / 2


class SmoothPenaltyAid(Aid):
    """Swaps each violation max(0, x) in the reward for a hyperbola through 0 with the same ends.

    Its bend is blur = width x sqrt(slots left) wide, and lies at x = -tilt x blur.
    """

    needs = "lag"

    def __init__(self, episodes: EpisodeBatch, width: float = 0.5) -> None:
        super().__init__(episodes)
        self._width = checks.positive("width", width)
        self.price = episodes.scenario.penalty / episodes.scenario.max_performance
        self.tilts = np.zeros((episodes.size, 2, episodes.counts.shape[1]))  # lag, then lead
        self._potential = np.zeros(episodes.size)

    def _potentials(self) -> np.ndarray:
        episodes = self.episodes
        quotas = episodes.quotas
        return self.price * _potentials(
            quotas, self._width, self.tilts, episodes.slots, episodes.counts
        )

    def begin(self, rows: np.ndarray, observations: np.ndarray) -> np.ndarray:
        self._potential[rows] = 0
        return observations

    def advance(
        self, observations: np.ndarray, rewards: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        before, self._potential = self._potential, self._potentials()
        return observations, rewards + self._potential - before
