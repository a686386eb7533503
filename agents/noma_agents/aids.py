"""Learning aids for a batch of cells. `wrappers` and the SB3 `VecEnv` both apply these.

None changes which policy is best: over an episode, each adds to the return an amount that does
not depend on the actions.
"""

import numpy as np
from gymnasium.spaces import Box

from noma_gym import Scenario, checks
from noma_gym.bound.hindsight import episode_optimum
from noma_gym.envs.cells import Cells
from noma_gym.envs.observation import layout_of


class Aid:
    """Changes nothing. Arrays have one row for each cell, or for each of `rows`."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells

    def widen(self, space: Box) -> Box:
        return space

    def begin(self, rows: np.ndarray, observations: np.ndarray) -> np.ndarray:
        """After these cells were reset."""
        return observations

    def advance(
        self, observations: np.ndarray, rewards: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """After every cell played a slot."""
        return observations, rewards


class SubtractBestAid(Aid):
    def __init__(self, cells: Cells) -> None:
        super().__init__(cells)
        self._best = np.zeros(cells.batch, np.float32)

    def _best_of(self, observations: np.ndarray) -> np.ndarray:
        return observations[:, self.cells.layout.performance].T.copy().max(axis=0)

    def begin(self, rows: np.ndarray, observations: np.ndarray) -> np.ndarray:
        self._best[rows] = self._best_of(observations)
        return observations

    def advance(
        self, observations: np.ndarray, rewards: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        rewards, self._best = rewards - self._best, self._best_of(observations)
        return observations, rewards


class SmoothPenaltyAid(Aid):
    """Swaps the violation max(0, x) in the reward for (y + sqrt(y^2 + blur^2)) / 2.

    Here x is a lag or a lead, blur = width sqrt(slots left), and y = x + tilt x blur.
    """

    def __init__(self, cells: Cells, width: float = 0.5) -> None:
        super().__init__(cells)
        self._width = checks.positive("width", width)
        scenario, quotas = cells.scenario, cells.scenario.quotas
        self._price = scenario.penalty / scenario.max_performance
        # One row for each bound that can be broken.
        lower, upper = np.flatnonzero(quotas.lower), np.flatnonzero(quotas.upper < quotas.horizon)
        self._users = np.r_[lower, upper]
        self._signs = np.r_[np.ones(len(lower)), -np.ones(len(upper))][:, None]
        self._shares = np.r_[quotas.lower[lower], quotas.upper[upper]][:, None] / quotas.horizon
        self._tilts = np.zeros((len(self._users), cells.batch))
        self._potential = np.zeros(cells.batch)

    def _potentials(self) -> np.ndarray:
        cells = self.cells
        x = self._signs * (self._shares * cells.slots - cells.counts.T[self._users])
        blur = self._width * np.sqrt(cells.scenario.horizon - cells.slots)
        y = x + self._tilts * blur
        at_zero = blur * (self._tilts + np.sqrt(self._tilts**2 + 1))
        smooth = (y + np.sqrt(y * y + blur * blur) - at_zero) / 2
        return self._price * (np.maximum(x, 0) - smooth).sum(axis=0)

    def begin(self, rows: np.ndarray, observations: np.ndarray) -> np.ndarray:
        self._potential[rows] = self._potentials()[rows]
        return observations

    def advance(
        self, observations: np.ndarray, rewards: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        before, self._potential = self._potential, self._potentials()
        return observations, rewards + self._potential - before


class HindsightPenaltyAid(SmoothPenaltyAid):
    """Tilts the smooth charge so that its slope at x = 0 is the episode's optimal threshold."""

    _LEAST_SLOPE = 0.002

    def __init__(self, cells: Cells, width: float = 2.0) -> None:
        super().__init__(cells, width)

    def begin(self, rows: np.ndarray, observations: np.ndarray) -> np.ndarray:
        scenario = self.cells.scenario
        for row in rows if scenario.penalty else ():
            thresholds = episode_optimum(scenario, self.cells.keys[row]).thresholds
            slopes = self._signs[:, 0] * thresholds[self._users] / scenario.penalty
            slopes = np.clip(slopes, self._LEAST_SLOPE, 1 - self._LEAST_SLOPE)
            self._tilts[:, row] = (slopes - 0.5) / np.sqrt(slopes * (1 - slopes))
        return super().begin(rows, observations)


class RateTracker:
    """Running means of each user's rate over M, from observations alone.

    A user's rate is its performance when served alone or, if it never is, its mean part of the
    sets that hold it. Means reach back about `_WINDOW_SLOTS`, so that they follow a moving user.
    """

    _WINDOW_SLOTS = 1000

    def __init__(self, scenario: Scenario) -> None:
        sizes, membership = scenario.quotas.sizes[:, None], scenario.membership
        alone = membership * (sizes == 1)
        chosen = np.where(alone.any(axis=0), alone, membership)
        self._weights = (chosen / sizes / np.maximum(chosen.sum(axis=0), 1)).astype(np.float32)
        self._layout, self._horizon = layout_of(scenario), scenario.horizon

    def update(self, means: np.ndarray | float, observations: np.ndarray) -> np.ndarray:
        """(batch, n) means after these observations. The first slot forgets the old ones."""
        time_left = observations[:, self._layout.time_left]
        n_seen = np.minimum(1 + np.rint((1 - time_left) * self._horizon), self._WINDOW_SLOTS)
        step = (time_left > 0) / n_seen
        rates = observations[:, self._layout.performance] @ self._weights
        return np.clip((1 - step) * means + step * rates, -1, 1)


class RateMeansAid(Aid):
    def __init__(self, cells: Cells) -> None:
        super().__init__(cells)
        self._tracker = RateTracker(cells.scenario)
        self._means = np.zeros((cells.batch, cells.scenario.n_users), np.float32)

    def widen(self, space: Box) -> Box:
        ones = np.ones(self.cells.scenario.n_users, np.float32)
        return Box(np.r_[space.low, space.low[0] * ones], np.r_[space.high, ones])

    def begin(self, rows: np.ndarray, observations: np.ndarray) -> np.ndarray:
        self._means[rows] = self._tracker.update(0.0, observations)
        return np.hstack([observations, self._means[rows]])

    def advance(
        self, observations: np.ndarray, rewards: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        self._means = self._tracker.update(self._means, observations)
        return np.hstack([observations, self._means]), rewards


AIDS: dict[str, type[Aid]] = {
    "subtract-best": SubtractBestAid,
    "smooth-penalty": SmoothPenaltyAid,
    "hindsight-penalty": HindsightPenaltyAid,
    "rate-means": RateMeansAid,
}
