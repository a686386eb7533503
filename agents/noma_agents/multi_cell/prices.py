"""The thresholds of `tbs` in every cell. They follow from a cell's views, whether late or not."""

from typing import NamedTuple

import numpy as np

from noma_agents.classical import THRESHOLDS, StateT, Tbs, View, WithSteps, aim_at_each_window
from noma_agents.multi_cell.base import NetworkAgent, Views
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


class Priced(NetworkAgent[StateT]):
    """A scheduler with thresholds. Its options are those of `tbs`, with smaller defaults."""

    def __init__(
        self,
        scenario: Scenario,
        *,
        gain: float | None = None,
        min_step: float | None = None,
        end_gain: float | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__(scenario, seed=seed)
        # A lone cell's steps grow with M, which here is the network's.
        usual = [each / scenario.n_cells for each in WithSteps(scenario).settings]
        self.rule = Tbs(
            scenario,
            gain=0.4 * usual[0] if gain is None else gain,
            min_step=0.6 * usual[2] if min_step is None else min_step,
            end_gain=0.6 * usual[3] if end_gain is None else end_gain,
            obey_masks=False,
        )

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> StateT:
        return self.first_book(len(rows))  # type: ignore[return-value]

    def first_book(self, n_episodes: int) -> Book:
        shape = (n_episodes, self.scenario.n_cells)
        memory = np.tile(self.rule.first_memory(None), (*shape, 1, 1))
        return Book(memory, np.zeros((*shape, self.scenario.n_users), np.int64))

    def thresholds(self, views: Views, memory: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """(batch, cells, users + 1), once the book has learned from the slot before the views."""
        _follow(self.scenario.quotas, self.rule.settings, views, memory, counts)
        return memory[:, :, THRESHOLDS]

    def bonus(self, thresholds: np.ndarray) -> np.ndarray:
        """(batch, cells, m) the sum of each set's thresholds."""
        return thresholds.take(self.scenario.quotas.members, axis=2).sum(axis=-1)
