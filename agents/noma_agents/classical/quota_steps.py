"""The threshold rule of `tbs`, where only those who decoded count as served."""

import math
from typing import NamedTuple, TypedDict, Unpack

import numpy as np

from noma_agents.classical.loop import View
from noma_agents.classical.rules import THRESHOLDS, aim_at_each_window
from noma_agents.classical.thresholds import Tbs
from noma_gym import Scenario
from noma_gym.fairness import Quotas
from noma_gym.numerics import inlined
from noma_gym.support import checks

RULE_ROWS = 3  # of the rule's memory, which has a column for each user
_GAIN_AT_12 = 8


class StepOptions(TypedDict, total=False):
    offset_slots: float
    min_step: float | None
    end_gain: float | None
    end_offset_slots: float


class QuotaRule(NamedTuple):
    aims: Quotas
    settings: tuple[float, ...]
    limit: float  # of a threshold's size


def quota_rule(
    scenario: Scenario,
    limit: float,
    reserve_slots: float | None = None,
    gain: float | None = None,
    **steps: Unpack[StepOptions],
) -> QuotaRule:
    if reserve_slots is None:
        reserve_slots = math.sqrt(scenario.fairness_window) / 30
    if gain is None:
        gain = _GAIN_AT_12 * scenario.max_performance / 12
    quotas = scenario.quotas
    reserves = checks.number("reserve_slots", reserve_slots, 0) * (quotas.lower > 0)
    aims = quotas._replace(lower=np.minimum(quotas.lower + reserves, quotas.upper))
    return QuotaRule(aims, Tbs(scenario, gain=gain, **steps).settings, float(limit))


@inlined
def move_thresholds(
    rule: QuotaRule, slot: int, counts: np.ndarray, outcomes: np.ndarray, memory: np.ndarray
) -> None:
    """Learn from the `outcomes` (n,) of `slot`, before which the users had `counts`."""
    view = View(rule.aims, rule.settings, memory, 0, counts, outcomes > 0, (0,), 0, 0)  # type: ignore[arg-type]
    aim_at_each_window(view, slot, 0, 0.0)
    for user, threshold in enumerate(memory[THRESHOLDS]):
        memory[THRESHOLDS, user] = min(rule.limit, max(-rule.limit, threshold))
