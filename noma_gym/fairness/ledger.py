"""Share counts against the quotas."""

import numpy as np

from noma_gym.fairness.quotas import Quotas
from noma_gym.numerics import inlined


@inlined
def serve(quotas: Quotas, counts: np.ndarray, action: int) -> None:
    """Count one slot for each member of virtual user `action`."""
    for position in range(quotas.sizes[action]):
        counts[quotas.members[action, position]] += 1


@inlined
def lag_and_lead(quotas: Quotas, user: int, count: int, elapsed: float) -> tuple[float, float]:
    """Slots behind the lower quota and ahead of the upper one, at `elapsed` = t / T."""
    return quotas.lower[user] * elapsed - count, count - quotas.upper[user] * elapsed


@inlined
def violation(quotas: Quotas, counts: np.ndarray, slot: int) -> float:
    """V_t = sum_i max(0, lo_i t/T - c_i) + max(0, c_i - hi_i t/T), in slots."""
    elapsed = slot / quotas.horizon
    total = 0.0
    for user in range(len(counts)):
        lag, lead = lag_and_lead(quotas, user, counts[user], elapsed)
        total += max(0.0, max(lag, lead))  # at most one of them is positive
    return total
