"""The threshold rules, slot by slot. Thresholds and steps are in bps/Hz.

Every one serves the virtual user with the largest scheduling measure. They differ in how they
move the thresholds afterwards. `loop` describes the arguments.
"""

import numpy as np

from noma_agents.classical.loop import View
from noma_agents.classical.quota_steps import (
    MEAN_THRESHOLDS,
    TARGET_SHARES,
    THRESHOLDS,
    ThresholdRule,
    move_thresholds,
)
from noma_gym.fairness import slots_left_in_window
from noma_gym.numerics import inlined

STAGE = MEAN_THRESHOLDS  # the paper's rules keep no means, so that row is free


@inlined
def scheduling_measure(view: View, slot: int, group: int, performance: float) -> float:
    """S_j = R_j + the sum of its members' thresholds (Definition 9)."""
    for member in range(len(view.largest_set)):
        performance += view.memory[THRESHOLDS, view.quotas.members[group, member]]
    return performance


@inlined
def learn_nothing(view: View, slot: int, group: int, performance: float) -> None:
    """Fixed thresholds."""


@inlined
def aim_at_quotas(view: View, slot: int, group: int, performance: float) -> None:
    """`tbs`: the shared `ThresholdRule`."""
    rule = ThresholdRule(view.quotas, view.settings, np.inf)
    move_thresholds(rule, slot, view.counts, view.served, view.memory)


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
