"""The threshold rules, slot by slot. Thresholds and steps are in bps/Hz.

Every one serves the virtual user with the largest scheduling measure. They differ in how they
move the thresholds afterwards. `loop` describes the arguments.
"""

import numpy as np

from noma_agents.classical.loop import View
from noma_gym.fairness import slots_left_in_window
from noma_gym.numerics import inlined

# Rows of the memory. Each has a last entry for "nobody", which pads small virtual users.
THRESHOLDS, TARGET_SHARES, STAGE = range(RULE_ROWS := 3)
MEAN_THRESHOLDS = STAGE  # `tbs` has no stages, so that row is free


@inlined
def scheduling_measure(view: View, slot: int, group: int, performance: float) -> float:
    """S_j = R_j + the sum of its members' thresholds (Definition 9)."""
    for seat in range(len(view.seats)):
        performance += view.memory[THRESHOLDS, view.quotas.members[group, seat]]
    return performance


@inlined
def learn_nothing(view: View, slot: int, group: int, performance: float) -> None:
    """Fixed thresholds."""


@inlined
def aim_at_quotas(view: View, slot: int, group: int, performance: float) -> None:
    """`tbs`: projected Robbins-Monro on both bounds, aimed at the share of what is left.

    A threshold is positive only while the lower quota holds it up, and negative only while the
    upper quota holds it down. That is complementary slackness, kept at every step. Steps are
    large at the start, to learn the cell, and near the deadline, where few slots can make amends.
    """
    gain, offset_slots, min_step, end_gain, end_offset_slots = view.settings
    thresholds, quotas = view.memory[THRESHOLDS], view.quotas
    slots_left = slots_left_in_window(quotas, slot)
    step = max(min_step, gain / (slot + offset_slots), end_gain / (slots_left + end_offset_slots))
    per_slot_left = 1 / slots_left
    for user in range(len(view.counts)):
        share_owed = (quotas.lower[user] - view.counts[user]) * per_slot_left
        share_allowed = (quotas.upper[user] - view.counts[user]) * per_slot_left
        raised = thresholds[user] + step * (share_owed - view.served[user])
        lowered = thresholds[user] + step * (share_allowed - view.served[user])
        thresholds[user] = max(raised, 0.0) + min(lowered, 0.0)


@inlined
def aim_at_each_window(view: View, slot: int, group: int, performance: float) -> None:
    """`aim_at_quotas`, with each new window starting from the mean of the thresholds so far.

    The last thresholds of a window reflect its deadline, and say little about the cell.
    """
    aim_at_quotas(view, slot, group, performance)
    if view.quotas.window_slots < view.quotas.horizon:
        thresholds, means = view.memory[THRESHOLDS], view.memory[MEAN_THRESHOLDS]
        window_ends = slots_left_in_window(view.quotas, slot) == 1
        for user in range(len(view.counts)):
            means[user] += (thresholds[user] - means[user]) / (slot + 1)
            if window_ends:
                thresholds[user] = means[user]


@inlined
def robbins_monro(view: View, slot: int, group: int, performance: float) -> None:
    """Section V-B: l_i <- l_i - (a / t)(1{served} - w_i), with t counted from the stage's start."""
    gain, first_t = view.settings
    thresholds, target_shares = view.memory[THRESHOLDS], view.memory[TARGET_SHARES]
    step = gain / (first_t + view.memory[STAGE, 0])
    view.memory[STAGE, 0] += 1
    for user in range(len(view.counts)):
        thresholds[user] -= step * (view.served[user] - target_shares[user])


@inlined
def algorithm_2(view: View, slot: int, group: int, performance: float) -> None:
    """The paper's heuristic, as printed. It ignores upper bounds."""
    (step,) = view.settings
    thresholds, min_shares = view.memory[THRESHOLDS], view.memory[TARGET_SHARES]
    played = view.quotas.window_slots - slots_left_in_window(view.quotas, slot)
    least = np.inf
    for user in range(len(view.counts)):
        least = min(least, thresholds[user])
    for user in range(len(view.counts)):
        change = -(thresholds[user] - least) * (view.served[user] - min_shares[user])  # line 5
        if thresholds[user] == least:
            share = (view.counts[user] + view.served[user]) / (played + 2)  # line 3, from A_1 = 0
            change = 1.0 if least < 0 else max(0.0, min_shares[user] - share)  # lines 10 and 7
        thresholds[user] += step * change
