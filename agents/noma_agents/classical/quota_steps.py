"""How `tbs` moves its thresholds. Every task's TBS and several learners share this rule."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from noma_agents.classical.agent import Agent, StateT
from noma_gym import Scenario
from noma_gym.fairness import Quotas, slots_left_in_window
from noma_gym.numerics import compiled_in_place, inlined
from noma_gym.support import checks

# The rows of an episode's memory, with a column for each user. Only the paper's rules use the
# second, and they keep their count of slots in the third.
THRESHOLDS, TARGET_SHARES, MEAN_THRESHOLDS = range(RULE_ROWS := 3)
STEP_OPTIONS = ("gain", "offset_slots", "min_step", "end_gain", "end_offset_slots")


class ThresholdRule(NamedTuple):
    """Projected Robbins-Monro on both bounds, aimed at the share of the slots that are left.

    After t slots, with r left in the window, a user has had c slots of its quotas lo and hi. If
    it now gets the part x of a slot, its threshold becomes::

        l <- max(0, l + s ((lo - c) / r - x)) + min(0, l + s ((hi - c) / r - x))
        s  = max(min_step, gain / (t + offset_slots), end_gain / (r + end_offset_slots))

    So it is positive only while the lower quota holds it up, and negative only while the upper
    quota holds it down, which is complementary slackness. Steps are large at the start, to learn
    the cell, and near the deadline, where few slots can make amends. A window's last thresholds
    say little about the cell, so the next window starts from their mean over the episode.

    >>> rule = threshold_rule(Scenario(n_users=2, min_share=0.4))
    >>> memory = rule.first_memory(1)
    >>> rule.move(memory, slots=[0], counts=[[0, 0]], served=[[1, 0]]).round(2)
    array([[0.  , 1.71]])
    """

    quotas: Quotas  # that it aims at
    steps: tuple[float, ...]  # the values of STEP_OPTIONS
    limit: float  # of a threshold's size

    def first_memory(self, n_rows: int) -> np.ndarray:
        """(rows, RULE_ROWS, n) zeros. The thresholds are `memory[:, THRESHOLDS]`."""
        return np.zeros((n_rows, RULE_ROWS, len(self.quotas.lower)))

    def move(
        self, memory: np.ndarray, slots: ArrayLike, counts: ArrayLike, served: ArrayLike
    ) -> np.ndarray:
        """Learn from one slot of each row, and return the new thresholds (rows, n).

        Args:
            memory: From `first_memory`. It is changed in place, and the result is a view of it.
            slots: (rows,) the slot's index in its episode. A row below 0 is left as it is.
            counts: (rows, n) what each user had before that slot, in its fairness window.
            served: (rows, n) from 0 to 1, the part of that slot that counted for each user.
        """
        slots, shape = np.array(slots, np.int64), (len(memory), len(self.quotas.lower))
        counts, served = (np.array(each, np.float64, order="C") for each in (counts, served))
        fits = memory.shape[1] >= RULE_ROWS and memory.shape[2] >= shape[1]
        if not (fits and slots.shape == shape[:1] and counts.shape == served.shape == shape):
            raise ValueError(f"slots, counts and served must be for {shape} rows and users")
        _move_rows(self, slots, counts, served, memory)
        return memory[:, THRESHOLDS]


QuotaRule = ThresholdRule  # pickles use this name


@inlined
def move_thresholds(
    rule: ThresholdRule, slot: int, counts: np.ndarray, served: np.ndarray, memory: np.ndarray
) -> None:
    """`ThresholdRule.move` for one row, inside a compiled loop."""
    quotas, (gain, offset_slots, min_step, end_gain, end_offset_slots), limit = rule
    thresholds, means = memory[THRESHOLDS], memory[MEAN_THRESHOLDS]
    slots_left = slots_left_in_window(quotas, slot)
    step = max(min_step, gain / (slot + offset_slots), end_gain / (slots_left + end_offset_slots))
    per_slot_left = 1 / slots_left
    for user in range(len(counts)):
        share_owed = (quotas.lower[user] - counts[user]) * per_slot_left
        share_allowed = (quotas.upper[user] - counts[user]) * per_slot_left
        raised = thresholds[user] + step * (share_owed - served[user])
        lowered = thresholds[user] + step * (share_allowed - served[user])
        thresholds[user] = max(raised, 0.0) + min(lowered, 0.0)
    if quotas.window_slots < quotas.horizon:
        for user in range(len(counts)):
            means[user] += (thresholds[user] - means[user]) / (slot + 1)
            if slots_left == 1:
                thresholds[user] = means[user]
    if limit < np.inf:
        for user in range(len(counts)):
            thresholds[user] = min(limit, max(-limit, thresholds[user]))


@compiled_in_place
def _move_rows(
    rule: ThresholdRule,
    slots: np.ndarray,
    counts: np.ndarray,
    served: np.ndarray,
    memory: np.ndarray,
) -> None:
    for row in range(len(slots)):
        if slots[row] >= 0:
            move_thresholds(rule, slots[row], counts[row], served[row], memory[row])


def scaled(name: str, value: float | None, default_at_12: float, scenario: Scenario) -> float:
    """An option in units of the utility, whose default grows with `max_performance`."""
    if value is None:
        return default_at_12 * scenario.max_performance / 12
    return checks.number(name, value, 0)


def threshold_rule(
    scenario: Scenario,
    *,
    can_fail: bool = False,
    gain: float | None = None,
    offset_slots: float = 3.5,
    min_step: float | None = None,
    end_gain: float | None = None,
    end_offset_slots: float = 11.0,
    reserve_slots: float | None = None,
) -> ThresholdRule:
    """The rule for a scenario. Gains and steps default to these at a `max_performance` of 12.

    Args:
        can_fail: A user who is sent to may not count as served. Such a user could raise its
            threshold without end, so none goes beyond the scenario's penalty.
        gain: 15, or 8 with `can_fail`.
        min_step: 0.05, or less in windows of over 1,000 slots.
        end_gain: 12.
        reserve_slots: Aim this far above each lower quota. Default 0, or with `can_fail`
            sqrt(fairness_window) / 30.
    """
    quotas, window = scenario.quotas, scenario.fairness_window
    steps = (
        scaled("gain", gain, 8 if can_fail else 15, scenario),
        checks.positive("offset_slots", offset_slots),
        scaled("min_step", min_step, 0.05 * min(1.0, math.sqrt(1000 / window)), scenario),
        scaled("end_gain", end_gain, 12, scenario),
        checks.number("end_offset_slots", end_offset_slots, 0),
    )
    if reserve_slots is None:
        reserve_slots = can_fail * math.sqrt(window) / 30
    reserves = checks.number("reserve_slots", reserve_slots, 0) * (quotas.lower > 0)
    aims = quotas._replace(lower=np.minimum(quotas.lower + reserves, quotas.upper))
    return ThresholdRule(aims, steps, float(scenario.penalty) if can_fail else math.inf)


def pop_options(options: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: options.pop(name) for name in names if name in options}


class WithSteps(Agent[StateT]):
    """A scheduler whose transmissions can fail, and which moves its thresholds by `rule`."""

    rule_options = (*STEP_OPTIONS, "reserve_slots")

    def __init__(self, scenario: Scenario, **options: Any) -> None:
        steps = pop_options(options, self.rule_options)
        super().__init__(scenario, **options)
        self.rule = threshold_rule(scenario, can_fail=True, **steps)
