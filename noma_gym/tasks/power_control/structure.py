"""The users and actions of power control."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from noma_gym.envs import Layout, Structure, differing, indices, with_ledger
from noma_gym.scenario import Scenario

_MAX_STEPS, _MAX_SPLITS = 50, 500
_NEPERS = 2.5  # for each unit of a member's number, so two members' powers differ by up to 22 dB


@cache
def _splits(size: int) -> np.ndarray:
    """Every point of a grid of log powers whose least entry is 0, centred and scaled to 1."""
    fitting = (k for k in range(_MAX_STEPS, 1, -1) if (k + 1) ** size - k**size <= _MAX_SPLITS)
    steps = next(fitting, 1)
    points = np.indices([steps + 1] * size).reshape(size, -1).T
    points = points[points.min(axis=1) == 0]
    return (2 * points - points.max(axis=1, keepdims=True)) / steps


@dataclass(frozen=True, eq=False, kw_only=True)
class PowerStructure(Structure):
    """An option is a split of the power. A member's number grows with the logarithm of its part."""

    @cached_property
    def _sizes(self) -> np.ndarray:
        return self.membership.sum(axis=1)

    def options(self, size: int) -> np.ndarray:
        return _splits(size).copy()

    def action(self, sets: np.ndarray, options: np.ndarray) -> np.ndarray:
        actions, sizes = np.zeros((len(sets), len(self.users)), np.float32), self._sizes[sets]
        for size in np.unique(sizes).tolist():
            powers = np.exp(_NEPERS * _splits(size)[options[sizes == size]])
            places = self.membership[sets] & (sizes == size)[:, None]
            actions[places] = (powers / powers.sum(axis=1, keepdims=True)).ravel()
        return actions

    def served(self, actions: ArrayLike) -> np.ndarray:
        entries = np.asarray(actions, np.float64)
        ranks = (-entries).argsort(kind="stable").argsort()
        return (ranks < self._sizes.max()) & (entries > 0)


def structure(scenario: Scenario, layout: Layout) -> Structure:
    rows = indices(layout, "snr", scenario.n_users)
    return PowerStructure(
        sets=scenario.virtual_users,
        traits=differing(scenario.min_rate),
        has_masks=True,
        **with_ledger(layout, rows),
    )
