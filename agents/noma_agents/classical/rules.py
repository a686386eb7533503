"""The threshold rules, slot by slot. Thresholds and steps are in bps/Hz.

Every one serves the virtual user with the largest scheduling measure. They differ in how they
move the thresholds afterwards. `loop` describes the arguments.
"""

import numpy as np

from noma_agents.classical.loop import Cell
from noma_gym.compiled import inlined

# Rows of the memory. Each has a last entry for "nobody", which pads small virtual users.
THRESHOLDS, TARGET_SHARES, STAGE = range(3)


@inlined
def scheduling_measure(cell: Cell, slot: int, group: int, performance: float) -> float:
    """S_j = R_j + the sum of its members' thresholds (Definition 9)."""
    for seat in range(len(cell.seats)):
        performance += cell.memory[THRESHOLDS, cell.quotas.members[group, seat]]
    return performance


@inlined
def learn_nothing(cell: Cell, slot: int, group: int, performance: float) -> None:
    """Fixed thresholds."""


@inlined
def aim_at_quotas(cell: Cell, slot: int, group: int, performance: float) -> None:
    """`tbs`: projected Robbins-Monro on both bounds, aimed at the share of what is left.

    A threshold is positive only while the lower quota holds it up, and negative only while the
    upper quota holds it down. That is complementary slackness, kept at every step. Steps are
    large at the start, to learn the cell, and near the deadline, where few slots can make amends.
    """
    gain, offset_slots, min_step, end_gain, end_offset_slots = cell.settings
    thresholds, quotas = cell.memory[THRESHOLDS], cell.quotas
    slots_left = quotas.horizon - slot
    step = max(min_step, gain / (slot + offset_slots), end_gain / (slots_left + end_offset_slots))
    per_slot_left = 1 / slots_left
    for user in range(len(cell.counts)):
        share_owed = (quotas.lower[user] - cell.counts[user]) * per_slot_left
        share_allowed = (quotas.upper[user] - cell.counts[user]) * per_slot_left
        raised = thresholds[user] + step * (share_owed - cell.served[user])
        lowered = thresholds[user] + step * (share_allowed - cell.served[user])
        thresholds[user] = max(raised, 0.0) + min(lowered, 0.0)


@inlined
def robbins_monro(cell: Cell, slot: int, group: int, performance: float) -> None:
    """Section V-B: l_i <- l_i - (a / t)(1{served} - w_i), with t counted from the stage's start."""
    gain, first_t = cell.settings
    thresholds, target_shares = cell.memory[THRESHOLDS], cell.memory[TARGET_SHARES]
    step = gain / (first_t + cell.memory[STAGE, 0])
    cell.memory[STAGE, 0] += 1
    for user in range(len(cell.counts)):
        thresholds[user] -= step * (cell.served[user] - target_shares[user])


@inlined
def algorithm_2(cell: Cell, slot: int, group: int, performance: float) -> None:
    """The paper's heuristic, as printed. It ignores upper bounds."""
    (step,) = cell.settings
    thresholds, min_shares = cell.memory[THRESHOLDS], cell.memory[TARGET_SHARES]
    least = np.inf
    for user in range(len(cell.counts)):
        least = min(least, thresholds[user])
    for user in range(len(cell.counts)):
        change = -(thresholds[user] - least) * (cell.served[user] - min_shares[user])  # line 5
        if thresholds[user] == least:
            share = (cell.counts[user] + cell.served[user]) / (slot + 2)  # line 3, from A_1 = 0
            change = 1.0 if least < 0 else max(0.0, min_shares[user] - share)  # lines 10 and 7
        thresholds[user] += step * change
