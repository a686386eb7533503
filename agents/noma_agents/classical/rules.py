"""The threshold rules, slot by slot. Thresholds and steps are in bps/Hz.

Every one serves the virtual user with the largest scheduling measure. They differ in how they
move the thresholds afterwards; `served[i]` is 1 if user i was served. See `loop` for the arguments.
"""

from typing import Any

import numpy as np

from noma_gym.compiled import inlined
from noma_gym.fairness.quotas import Quotas

# Rows of the memory. Each has a last entry for "nobody", which pads small virtual users.
THRESHOLDS, TARGET_SHARES, STAGE = range(3)


@inlined
def scheduling_measure(
    members: np.ndarray, memory: np.ndarray, key: int, slot: int, group: int, performance: float
) -> float:
    """S_j = R_j + the sum of its members' thresholds (Definition 9)."""
    for position in range(members.shape[1]):
        performance += memory[THRESHOLDS, members[group, position]]
    return performance


@inlined
def learn_nothing(
    quotas: Quotas,
    settings: Any,
    memory: np.ndarray,
    counts: np.ndarray,
    slot: int,
    served: np.ndarray,
    group: int,
    performance: float,
) -> None:
    """Fixed thresholds."""


@inlined
def aim_at_quotas(
    quotas: Quotas,
    settings: Any,
    memory: np.ndarray,
    counts: np.ndarray,
    slot: int,
    served: np.ndarray,
    group: int,
    performance: float,
) -> None:
    """`tbs`: projected Robbins-Monro on both bounds, aimed at the share of what is left.

    A threshold is positive only while the lower quota holds it up, and negative only while the
    upper quota holds it down. That is complementary slackness, kept at every step. Steps are
    large at the start, to learn the cell, and near the deadline, where few slots can make amends.
    """
    gain, offset_slots, min_step, end_gain, end_offset_slots = settings
    slots_left = quotas.horizon - slot
    step = max(min_step, gain / (slot + offset_slots), end_gain / (slots_left + end_offset_slots))
    per_slot_left = 1 / slots_left
    for user in range(len(counts)):
        share_owed = (quotas.lower[user] - counts[user]) * per_slot_left
        share_allowed = (quotas.upper[user] - counts[user]) * per_slot_left
        raised = memory[THRESHOLDS, user] + step * (share_owed - served[user])
        lowered = memory[THRESHOLDS, user] + step * (share_allowed - served[user])
        memory[THRESHOLDS, user] = max(raised, 0.0) + min(lowered, 0.0)


@inlined
def robbins_monro(
    quotas: Quotas,
    settings: Any,
    memory: np.ndarray,
    counts: np.ndarray,
    slot: int,
    served: np.ndarray,
    group: int,
    performance: float,
) -> None:
    """Section V-B: l_i <- l_i - (a / t)(1{served} - w_i), with t counted from the stage's start."""
    gain, first_t = settings
    step = gain / (first_t + memory[STAGE, 0])
    memory[STAGE, 0] += 1
    for user in range(len(counts)):
        memory[THRESHOLDS, user] -= step * (served[user] - memory[TARGET_SHARES, user])


@inlined
def algorithm_2(
    quotas: Quotas,
    settings: Any,
    memory: np.ndarray,
    counts: np.ndarray,
    slot: int,
    served: np.ndarray,
    group: int,
    performance: float,
) -> None:
    """The paper's heuristic, as printed. It ignores upper bounds."""
    (step,) = settings
    least = np.inf
    for user in range(len(counts)):
        least = min(least, memory[THRESHOLDS, user])
    for user in range(len(counts)):
        threshold, min_share = memory[THRESHOLDS, user], memory[TARGET_SHARES, user]
        change = -(threshold - least) * (served[user] - min_share)  # line 5
        if threshold == least:
            share = (counts[user] + served[user]) / (slot + 2)  # line 3, from A_1 = 0
            change = 1.0 if least < 0 else max(0.0, min_share - share)  # lines 10 and 7
        memory[THRESHOLDS, user] = threshold + step * change
