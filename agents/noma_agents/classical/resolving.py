"""`tbs-resolve`: before each choice, solve for thresholds that would meet the remaining quotas.

`forecast` says what the rest of the window may look like, and `soft_dual` finds the thresholds.
"""

import math
from typing import NamedTuple, Unpack

import numpy as np

from noma_agents.classical import forecast as forecasting
from noma_agents.classical import rules
from noma_agents.classical.forecast import (
    HISTORY,
    SLOTS_SEEN,
    SOLVE_AT,
    SPREAD,
    TOTALS,
    Forecast,
    blend,
    coherence_slots,
    fill,
    remember,
)
from noma_agents.classical.independence import why_slots_depend
from noma_agents.classical.loop import View, compile_loop
from noma_agents.classical.quota_steps import THRESHOLDS
from noma_agents.classical.soft_dual import SoftDual, new_soft_dual, solve
from noma_agents.classical.thresholds import ThresholdOptions, ThresholdScheduler
from noma_gym import Scenario
from noma_gym.fairness import slots_left_in_window
from noma_gym.numerics import compiled_in_place, inlined
from noma_gym.support import checks

_HISTORY_SLOTS, _LONG_HISTORY_SLOTS, _HISTORY_VALUES = 256, 1024, 2**20
_MAX_HISTORY_VALUES = 2**24
_MAX_COHERENCE_SLOTS = 1e9
_MAX_SLOTS_BETWEEN_SOLVES = 32
_SLACK_SLOTS = 0.25  # a softmax gives a share of exactly 0 or 1 only at extreme thresholds

# Tuned on validation seeds. Each pair is for independent slots and for slow fading.
_TEMPERATURE_WHEN_NEW = (0.3, 0.1)
_TEMPERATURE_NEAR_DEADLINE = (0.2, 0.04)
_PRESENT_WEIGHT_SLOTS = 0.6


class Workspace(NamedTuple):
    scale: float  # M, which turns observations back into bps/Hz
    forecast: Forecast
    dual: SoftDual


@compiled_in_place
def solve_again(view: View, slot: int, observed: np.ndarray) -> None:
    """Remember this slot, and set the thresholds for the rest of its window."""
    scale, forecast, dual = view.settings
    quotas, totals = view.quotas, view.memory[TOTALS]
    remember(forecast, view.memory, observed, scale)
    if totals[SLOTS_SEEN] < totals[SOLVE_AT]:
        return
    slots_left = slots_left_in_window(quotas, slot)
    coherence = coherence_slots(forecast, totals)
    # Far from the start and from the deadline, one slot hardly changes the answer.
    pause = min(totals[SLOTS_SEEN], slots_left / coherence) // _MAX_SLOTS_BETWEEN_SOLVES
    totals[SOLVE_AT] = totals[SLOTS_SEEN] + min(pause, _MAX_SLOTS_BETWEEN_SOLVES)

    for user in range(len(view.counts)):
        owed, room = quotas.lower[user] - view.counts[user], quotas.upper[user] - view.counts[user]
        dual.share_bounds[0, user] = min(owed, slots_left - _SLACK_SLOTS) / slots_left
        dual.share_bounds[1, user] = max(room, _SLACK_SLOTS) / slots_left
    n_samples = fill(forecast, view.memory, quotas.sizes, slots_left)
    seen = min(n_samples, 1 + (totals[SLOTS_SEEN] - 1) / coherence)
    temperature = max(totals[SPREAD], 1e-12 * scale) * (
        blend(_TEMPERATURE_WHEN_NEW, coherence) / math.sqrt(seen)
        + blend(_TEMPERATURE_NEAR_DEADLINE, coherence) / math.sqrt(max(1.0, slots_left / coherence))
    )
    weight, thresholds = _PRESENT_WEIGHT_SLOTS / slots_left, view.memory[THRESHOLDS]
    solve(dual, quotas, forecast.values, 1 + n_samples, weight, temperature, thresholds)


@inlined
def remember_without_solving(view: View, observed: np.ndarray) -> None:
    remember(view.settings[1], view.memory, observed, view.settings[0])


@inlined
def assumed_coherence_slots(view: View) -> float:
    return coherence_slots(view.settings[1], view.memory[TOTALS])


def _stated_coherence_slots(scenario: Scenario) -> float:
    if why_slots_depend(scenario) is None:
        return 1.0
    if scenario.doppler_hz is None or scenario.trace is not None:
        return forecasting.MEASURED
    cycles_per_slot = scenario.doppler_hz * scenario.slot_s
    least_cycles = forecasting.COHERENCE_CYCLES / _MAX_COHERENCE_SLOTS
    return max(1.0, forecasting.COHERENCE_CYCLES / max(cycles_per_slot, least_cycles))


class Resolving(ThresholdScheduler):
    """A TBS whose thresholds solve the dual for the quotas still owed, on a forecast of the window.

    It knows only the observations and the scenario.

    Args:
        history_slots: How many past slots it keeps. Its time and memory grow in proportion.
            Default a quarter of the window, from 256 to 1,024, but at most 2^20 / m.
    """

    loop = compile_loop(rules.scheduling_measure, rules.learn_nothing, solve_again)
    obey_masks = True

    def __init__(
        self,
        scenario: Scenario,
        *,
        history_slots: int | None = None,
        **common: Unpack[ThresholdOptions],
    ) -> None:
        super().__init__(scenario, **common)
        n, m, scale = scenario.n_users, len(scenario.virtual_users), scenario.max_performance
        if history_slots is None:
            useful = max(_HISTORY_SLOTS, scenario.fairness_window // 4)
            history_slots = min(useful, _LONG_HISTORY_SLOTS, _HISTORY_VALUES // m)
        history_slots = checks.whole("history_slots", history_slots, 1, _MAX_HISTORY_VALUES // m)
        history_slots = min(history_slots, scenario.horizon)
        self._shape = (HISTORY + history_slots, max(m, n + 1, forecasting.N_TOTALS))

        sizes, lowest, highest = scenario.quotas.sizes, -scale, np.full(m, scale)
        if scenario.performance is None:
            lowest, highest = 0.0, np.minimum(sizes * (scenario.max_rate or np.inf), scale)
        forecast = forecasting.new_forecast(
            _stated_coherence_slots(scenario), lowest, highest, int(sizes.max()), history_slots
        )
        dual = new_soft_dual(n, forecast.values.shape[1], max_threshold=2 * n * scale)
        self.settings = Workspace(float(scale), forecast, dual)

    def first_memory(self, episode_key: int | None) -> np.ndarray:
        memory = np.zeros(self._shape)
        memory[THRESHOLDS, : self._first.shape[1]] = self._first[THRESHOLDS]
        return memory
