"""The threshold rule of `tbs`, where only those who decoded count as served."""

import math
from typing import NamedTuple, Unpack

import numpy as np

from noma_agents.classical.agent import SchedulerOptions, StateT
from noma_agents.classical.loop import View
from noma_agents.classical.rules import THRESHOLDS, aim_at_each_window
from noma_agents.classical.thresholds import WithSteps
from noma_gym import Scenario
from noma_gym.fairness import Quotas
from noma_gym.numerics import inlined
from noma_gym.support import checks


class QuotaRule(NamedTuple):
    aims: Quotas
    settings: tuple[float, ...]
    limit: float  # of a threshold's size


class WithQuotaRule(WithSteps[StateT]):
    """A scheduler that moves its thresholds by `rule`.

    Args:
        reserve_slots: Aim this far above each lower quota, since the last transmissions can fail.
            Default sqrt(fairness_window) / 30.
    """

    gain_at_12 = 8
    limits_thresholds = True  # to the scenario's penalty

    def __init__(
        self,
        scenario: Scenario,
        *,
        reserve_slots: float | None = None,
        **common: Unpack[SchedulerOptions],
    ) -> None:
        super().__init__(scenario, **common)
        if reserve_slots is None:
            reserve_slots = math.sqrt(scenario.fairness_window) / 30
        quotas = scenario.quotas
        reserves = checks.number("reserve_slots", reserve_slots, 0) * (quotas.lower > 0)
        aims = quotas._replace(lower=np.minimum(quotas.lower + reserves, quotas.upper))
        limit = float(scenario.penalty) if self.limits_thresholds else math.inf
        self.rule = QuotaRule(aims, self.settings, limit)


@inlined
def move_thresholds(
    rule: QuotaRule, slot: int, counts: np.ndarray, outcomes: np.ndarray, memory: np.ndarray
) -> None:
    """Learn from the `outcomes` (n,) of `slot`, before which the users had `counts`."""
    view = View(rule.aims, rule.settings, memory, 0, counts, outcomes > 0, (0,), 0, 0)  # type: ignore[arg-type]
    aim_at_each_window(view, slot, 0, 0.0)
    for user, threshold in enumerate(memory[THRESHOLDS]):
        memory[THRESHOLDS, user] = min(rule.limit, max(-rule.limit, threshold))
