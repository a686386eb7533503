"""The thresholds of `tbs` in every cell. They follow from a cell's views, whether late or not."""

from typing import NamedTuple

import numpy as np

from noma_agents.classical import RULE_ROWS, THRESHOLDS, StateT, Tbs, ThresholdRule, threshold_rule
from noma_agents.multi_cell.base import NetworkAgent, Views
from noma_gym import Scenario


class RuleState(NamedTuple):
    memory: np.ndarray  # (batch, cells, ...) that of the rule
    counts: np.ndarray  # (batch, cells, users) of the last views


Book = RuleState  # pickles use this name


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
        usual = [each / scenario.n_cells for each in threshold_rule(scenario).steps]
        self.rule = threshold_rule(
            scenario,
            gain=0.4 * usual[0] if gain is None else gain,
            min_step=0.6 * usual[2] if min_step is None else min_step,
            end_gain=0.6 * usual[3] if end_gain is None else end_gain,
        )

    def __setstate__(self, state: dict[str, object]) -> None:
        """Older pickles hold a whole scheduler in place of its rule."""
        super().__setstate__(state)
        if isinstance(self.rule, Tbs):
            self.rule = ThresholdRule(self.scenario.quotas, self.rule.settings, np.inf)

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> StateT:
        return self.first_rule_state(len(rows))  # type: ignore[return-value]

    def first_rule_state(self, n_episodes: int) -> RuleState:
        shape = (n_episodes, self.scenario.n_cells)
        memory = np.zeros((*shape, RULE_ROWS, self.scenario.n_users + 1))
        return RuleState(memory, np.zeros((*shape, self.scenario.n_users), np.int64))

    def thresholds(self, views: Views, memory: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """(batch, cells, users + 1), once the rule has learned from the slot before the views."""
        n_cells, n = counts.shape[1:]
        by_cell, slots = memory.reshape(-1, RULE_ROWS, n + 1), views.slots.repeat(n_cells) - 1
        self.rule.move(by_cell, slots, counts.reshape(-1, n), views.served.reshape(-1, n))
        np.copyto(counts, views.counts, where=views.slots[:, None, None] > 0)
        return memory[:, :, THRESHOLDS]

    def bonus(self, thresholds: np.ndarray) -> np.ndarray:
        """(batch, cells, m) the sum of each set's thresholds."""
        return thresholds.take(self.scenario.quotas.members, axis=2).sum(axis=-1)
