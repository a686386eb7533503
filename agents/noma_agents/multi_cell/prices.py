"""The thresholds of `tbs` in every cell. They follow from a cell's views, whether late or not."""

from typing import NamedTuple

import numpy as np

from noma_agents.classical import THRESHOLDS, Tbs, View, aim_at_each_window
from noma_agents.multi_cell.base import Views
from noma_gym import Scenario
from noma_gym.fairness import Quotas
from noma_gym.numerics import compiled


class Book(NamedTuple):
    memory: np.ndarray  # (batch, cells, ...) that of the rule
    counts: np.ndarray  # (batch, cells, users) of the last views


@compiled
def _follow(
    quotas: Quotas, steps: tuple[float, ...], views: Views, memory: np.ndarray, counts: np.ndarray
) -> None:
    for row, slot in enumerate(views.slots):
        for cell in range(counts.shape[1] if slot > 0 else 0):
            before, served = counts[row, cell], views.served[row, cell]
            view = View(quotas, steps, memory[row, cell], 0, before, served, (0,), 0, 0)  # type: ignore[arg-type]
            aim_at_each_window(view, slot - 1, 0, 0.0)
            for user in range(len(before)):
                before[user] = views.counts[row, cell, user]


class Prices:
    """`steps` are options of `tbs`. By default they are smaller than in a lone cell."""

    def __init__(self, scenario: Scenario, **steps: float | None) -> None:
        gain, _, min_step, end_gain, _ = Tbs(scenario, obey_masks=False).settings
        usual = {"gain": 0.4 * gain, "min_step": 0.6 * min_step, "end_gain": 0.6 * end_gain}
        for name, step in usual.items():
            if steps.get(name) is None:
                steps[name] = step / scenario.n_cells  # they grow with M, which is the network's
        self._rule, self._scenario = Tbs(scenario, obey_masks=False, **steps), scenario  # type: ignore[arg-type]

    def first_book(self, n_episodes: int) -> Book:
        shape = (n_episodes, self._scenario.n_cells)
        memory = np.tile(self._rule.first_memory(None), (*shape, 1, 1))
        return Book(memory, np.zeros((*shape, self._scenario.n_users), np.int64))

    def thresholds(self, views: Views, memory: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """(batch, cells, users + 1), once the book has learned from the slot before the views."""
        _follow(self._scenario.quotas, self._rule.settings, views, memory, counts)
        return memory[:, :, THRESHOLDS]

    def bonus(self, thresholds: np.ndarray) -> np.ndarray:
        """(batch, cells, m) the sum of each set's thresholds."""
        return thresholds.take(self._scenario.quotas.members, axis=2).sum(axis=-1)
