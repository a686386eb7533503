"""The dual of the hindsight program, for one fairness window.

The program picks a mix of virtual users in each slot and pays `penalty` for each slot of violation.
Its dual has one variable, a threshold in [-penalty, penalty], for each user:

    D(l) = mean_t max_j (R_tj + sum_{i in V_j} l_i)
           - sum_i (max(l_i, 0) lo_i + min(l_i, 0) hi_i) / T

Every D(l) bounds every policy from above, and the least one equals the program. Capped rates tie,
so D has kinks at which quasi-Newton methods stall without warning. Our methods end with a proof:
a mix of plans that earns within `GAP` of the D(l) that they return.
"""

from typing import NamedTuple

import numpy as np

from noma_gym.fairness import Quotas
from noma_gym.numerics import compiled, inlined

GAP = 1e-9  # relative to the largest performance value
# Quotas that can be met need thresholds of a few M at most. A far wider box only drowns the
# solver in rounding error, and a narrower one still gives an upper bound.
_MAX_THRESHOLD = 1e4  # relative to the largest performance value


class Dual(NamedTuple):
    """All that D depends on, but for the performance values."""

    members: np.ndarray  # (m, largest set), padded with n
    lower: np.ndarray  # (n,) shares
    upper: np.ndarray
    n_slots: int
    penalty: float

    @classmethod
    def of(cls, quotas: Quotas, members: np.ndarray, penalty: float) -> "Dual":
        n_slots = quotas.window_slots
        return cls(members, quotas.lower / n_slots, quotas.upper / n_slots, n_slots, penalty)

    def limit(self, scale: float) -> float:
        """The largest threshold worth trying, for values up to `scale`."""
        return float(min(self.penalty, _MAX_THRESHOLD * scale))


@compiled
def play_thresholds(
    members: np.ndarray, performance: np.ndarray, thresholds: np.ndarray, served: np.ndarray
) -> float:
    """Total utility of fixed thresholds; adds the slots that each user gets to `served`.

    If `members` has a row more than `performance` has columns, that is the empty set, worth 0.
    """
    can_idle = len(members) > performance.shape[1]
    bonus, wins = np.zeros(len(members)), np.zeros(len(members))
    for group in range(len(members)):
        for user in members[group]:
            bonus[group] += thresholds[user] if user < len(thresholds) else 0.0
    utility = 0.0
    for values in performance:
        best, winner = 0.0 if can_idle else -np.inf, np.uint64(len(members) - 1)
        for group in range(len(values)):
            measure = values[group] + bonus[group]
            winner = np.uint64(group) if measure > best else winner
            best = max(best, measure)
        utility += values[winner] if winner < len(values) else 0.0
        wins[winner] += 1
    for group in range(len(members)):
        for user in members[group]:
            if user < len(served):
                served[user] += wins[group]
    return utility


@inlined
def project_step(raised: float, lowered: float, limit: float) -> float:
    """A threshold after a step, given where its lower and its upper bound would take it."""
    moved = raised if raised > 0 else lowered if lowered < 0 else 0.0
    return min(max(moved, -limit), limit)
