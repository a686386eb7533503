"""Share counts against the quotas. Counts start from 0 in each fairness window."""

import numpy as np

from noma_gym.fairness.quotas import Quotas
from noma_gym.numerics import inlined


@inlined
def slots_left_in_window(quotas: Quotas, slot: int) -> int:
    """After `slot` slots of the episode: from `window_slots` down to 1, and 0 at its end."""
    left = quotas.horizon - slot
    return left if left <= quotas.window_slots else (left - 1) % quotas.window_slots + 1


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
def violation(
    quotas: Quotas, counts: np.ndarray, slots_into_window: int, by_user: np.ndarray | None = None
) -> float:
    """V_t = sum_i max(0, lo_i t/T - c_i) + max(0, c_i - hi_i t/T) in a window of T slots.

    `by_user` (n,) gets the terms of that sum.
    """
    elapsed = slots_into_window / quotas.window_slots
    total = 0.0
    for user in range(len(counts)):
        lag, lead = lag_and_lead(quotas, user, counts[user], elapsed)
        own = max(0.0, max(lag, lead))  # at most one of them is positive
        total += own
        if by_user is not None:
            by_user[user] = own
    return total
