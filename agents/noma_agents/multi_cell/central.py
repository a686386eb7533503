"""`tbs-central`: one TBS over the patterns of levels, with every cell's view known at once."""

import numpy as np

from noma_agents.multi_cell.prices import Priced, RuleState
from noma_gym import Scenario
from noma_gym.numerics import compiled
from noma_gym.tasks.multi_cell.patterns import Patterns, best_pattern, best_sets


@compiled
def _choose(
    seen_by: np.ndarray,
    settings: np.ndarray,
    values: np.ndarray,
    bonus: np.ndarray,
    out: np.ndarray,
) -> None:
    """`bonus` (batch, cells, 1 + m) starts with that of silence, and is -inf where masked."""
    measures, groups = np.zeros(seen_by.shape), np.zeros(seen_by.shape, np.int64)
    for row in range(len(values)):
        for cell in range(len(seen_by)):
            measures[cell] = bonus[row, cell, 0]
            best_sets(values[row, cell], bonus[row, cell, 1:], measures[cell], groups[cell])
        pattern = best_pattern(seen_by, measures)
        for cell, setting in enumerate(settings[pattern]):
            group = groups[cell, seen_by[cell, pattern]]
            out[row, cell] = 1 + (setting - 1) * values.shape[3] + group if setting else 0


class CentralTbs(Priced[RuleState]):
    """The joint action with the largest sum of the cells' scheduling measures."""

    def __init__(self, scenario: Scenario, **options: int) -> None:
        super().__init__(scenario, **options)
        self._patterns = Patterns(scenario)

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: RuleState) -> np.ndarray:
        views, patterns = self.read(observations, slots), self._patterns
        bonus = np.where(self.masks.of_sets(views.counts, slots), 0.0, -np.inf)
        bonus[..., 1:] += self.bonus(self.thresholds(views, *state))
        actions = np.empty(bonus.shape[:2], np.int64)
        for rows, values in patterns.in_parts(views.snr):
            _choose(patterns.seen_by, patterns.settings, values, bonus[rows], actions[rows])
        return actions
