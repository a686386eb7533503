"""Running means of the users' rates, appended to the observation."""

import numpy as np
from gymnasium.spaces import Box

from noma_agents.aids.aid import Aid
from noma_gym import Scenario
from noma_gym.envs import EpisodeBatch
from noma_gym.tasks import layout_of


class RateTracker:
    """Running means of each user's rate over M, from observations alone.

    A user's rate is its performance when served alone. If it never is, the performance per member
    of its sets stands in. Means reach back about `WINDOW_SLOTS`, so they follow a moving user.
    """

    WINDOW_SLOTS = 1000

    def __init__(self, scenario: Scenario) -> None:
        sizes, membership = scenario.quotas.sizes[:, None], scenario.membership
        alone = membership * (sizes == 1)
        chosen = np.where(alone.any(axis=0), alone, membership)
        self._weights = (chosen / sizes / np.maximum(chosen.sum(axis=0), 1)).astype(np.float32)
        self._layout, self._horizon = layout_of(scenario), scenario.horizon

    @property
    def weights(self) -> np.ndarray:
        """(m, n): a slot's rates are its `performance` slice times these."""
        return self._weights

    def update(self, means: np.ndarray | float, observations: np.ndarray) -> np.ndarray:
        """(batch, n) means after these observations. The first slot forgets the old ones."""
        time_left = observations[:, self._layout[-1]]  # of the episode, with or without windows
        n_seen = np.minimum(1 + np.rint((1 - time_left) * self._horizon), self.WINDOW_SLOTS)
        step = (time_left > 0) / n_seen
        rates = observations[:, self._layout.performance] @ self._weights
        return np.clip((1 - step) * means + step * rates, -1, 1)


class RateMeansAid(Aid):
    def __init__(self, episodes: EpisodeBatch) -> None:
        super().__init__(episodes)
        self._tracker = RateTracker(episodes.scenario)
        self._means = np.zeros((episodes.size, episodes.scenario.n_users), np.float32)

    def widen(self, space: Box) -> Box:
        ones = np.ones(self.episodes.scenario.n_users, np.float32)
        return Box(np.r_[space.low, space.low[0] * ones], np.r_[space.high, ones])

    def begin(self, rows: np.ndarray, observations: np.ndarray) -> np.ndarray:
        self._means[rows] = self._tracker.update(0.0, observations)
        return np.hstack([observations, self._means[rows]])

    def advance(
        self, observations: np.ndarray, rewards: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        self._means = self._tracker.update(self._means, observations)
        return np.hstack([observations, self._means]), rewards
