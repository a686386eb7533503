"""The thresholds of `tbs` as a memory that is appended to the observation, within [-1, 1]."""

import numpy as np

from noma_agents.classical import RULE_ROWS, THRESHOLDS, ThresholdRule, threshold_rule
from noma_gym import Scenario
from noma_gym.tasks import read_progress

# The rows of an episode's memory, each with a column for each user, after those of the rule.
_COUNTS, _SLOTS_SEEN = RULE_ROWS, RULE_ROWS + 1
_N_ROWS = RULE_ROWS + 2
_WHOLE = 2.0**24  # whole numbers over this are exact in float32


class ThresholdMemory:
    """It reads who was served from the ledger, so it needs nothing but observations.

    Attributes:
        size: Values for one episode. Zeros are an empty memory.
    """

    def __init__(self, scenario: Scenario, rule: ThresholdRule | None = None) -> None:
        self._scenario, self._rule = scenario, rule or threshold_rule(scenario, can_fail=True)
        self._scales = np.full((_N_ROWS, 1), _WHOLE)
        self._scales[:RULE_ROWS] = max(scenario.penalty, scenario.max_performance)
        self.size = _N_ROWS * scenario.n_users

    def update(self, memory: np.ndarray, observations: np.ndarray) -> np.ndarray:
        """(batch, size) after these observations. The first slot forgets the old memory."""
        rows = self._scales * memory.reshape(len(memory), _N_ROWS, -1)
        slots, counts = read_progress(observations, self._scenario)
        last_slots, before = rows[:, _SLOTS_SEEN, 0].astype(np.int64) - 1, rows[:, _COUNTS]
        self._rule.move(rows, np.where(last_slots < slots, last_slots, -1), before, counts > before)
        rows[(slots == 0) | (slots < last_slots)] = 0
        rows[:, _COUNTS], rows[:, _SLOTS_SEEN] = counts, slots[:, None] + 1
        return (rows / self._scales).clip(-1, 1).astype(np.float32).reshape(memory.shape)

    def thresholds(self, extended: np.ndarray) -> np.ndarray:
        """(batch, n) in bps/Hz, from the memory or from observations that end in it."""
        rows = extended[:, -self.size :].reshape(len(extended), _N_ROWS, -1)
        return rows[:, THRESHOLDS] * self._scales[THRESHOLDS]
