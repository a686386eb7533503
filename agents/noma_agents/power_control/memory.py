"""The thresholds of `tbs` as a memory that is appended to the observation, within [-1, 1]."""

import numpy as np

from noma_agents.classical import RULE_ROWS, THRESHOLDS, QuotaRule, WithQuotaRule, move_thresholds
from noma_gym import Scenario
from noma_gym.numerics import compiled
from noma_gym.tasks import read_progress

# The rows of an episode's memory, each with a column for each user, after those of the rule.
_COUNTS, _SLOTS_SEEN = RULE_ROWS, RULE_ROWS + 1
_N_ROWS = RULE_ROWS + 2
_WHOLE = 2.0**24  # whole numbers over this are exact in float32


@compiled
def _update(rule: QuotaRule, slots: np.ndarray, counts: np.ndarray, memory: np.ndarray) -> None:
    for row, rows in enumerate(memory):
        last_slot = int(rows[_SLOTS_SEEN, 0]) - 1
        if slots[row] == 0 or slots[row] < last_slot:
            rows[:] = 0
        elif 0 <= last_slot < slots[row]:
            move_thresholds(rule, last_slot, rows[_COUNTS], counts[row] - rows[_COUNTS], rows)
        for user, count in enumerate(counts[row]):
            rows[_COUNTS, user], rows[_SLOTS_SEEN, user] = count, slots[row] + 1


class ThresholdMemory:
    """It reads who was served from the ledger, so it needs nothing but observations.

    Attributes:
        size: Values for one episode. Zeros are an empty memory.
    """

    def __init__(self, scenario: Scenario, rule: QuotaRule | None = None) -> None:
        self._scenario, self._rule = scenario, rule or WithQuotaRule(scenario).rule
        self._scales = np.full((_N_ROWS, 1), _WHOLE)
        self._scales[:RULE_ROWS] = max(scenario.penalty, scenario.max_performance)
        self.size = _N_ROWS * scenario.n_users

    def update(self, memory: np.ndarray, observations: np.ndarray) -> np.ndarray:
        """(batch, size) after these observations. The first slot forgets the old memory."""
        rows = self._scales * memory.reshape(len(memory), _N_ROWS, -1)
        _update(self._rule, *read_progress(observations, self._scenario), rows)
        return (rows / self._scales).clip(-1, 1).astype(np.float32).reshape(memory.shape)

    def thresholds(self, extended: np.ndarray) -> np.ndarray:
        """(batch, n) in bps/Hz, from the memory or from observations that end in it."""
        rows = extended[:, -self.size :].reshape(len(extended), _N_ROWS, -1)
        return rows[:, THRESHOLDS] * self._scales[THRESHOLDS]
