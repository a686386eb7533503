"""`tbs-distributed`: the cells agree on late reports, and each adds what only it knows."""

from typing import NamedTuple

import numpy as np

from noma_agents.multi_cell.base import DistributedAgent, best_actions
from noma_agents.multi_cell.forecast import Filters, Forecaster
from noma_agents.multi_cell.prices import Priced
from noma_agents.multi_cell.team import Advice, agree, expected_values
from noma_gym import Scenario
from noma_gym.support import checks
from noma_gym.tasks.multi_cell.patterns import Patterns

_TEMPERATURES_AT_12 = (0.4, 0.2, 0.1)
_SMALL_TABLE_VALUES = 20_000
FORECASTS = "the forecasts of tbs-distributed, which is told the fading model"


class State(NamedTuple):
    line: np.ndarray
    memory: np.ndarray  # with `counts`, each cell's own RuleState
    counts: np.ndarray
    late_memory: np.ndarray  # the same as the others know it
    late_counts: np.ndarray
    means: np.ndarray  # the rest are the forecaster's filters
    recent: np.ndarray
    covariances: np.ndarray


class Prospects(NamedTuple):
    """What each cell makes of its observations. Each is (batch, cells, ...)."""

    measures: np.ndarray  # (..., levels, m) its own expected scheduling measures
    masks: np.ndarray  # (..., 1 + m)
    thresholds: np.ndarray  # (..., users + 1)
    advice: Advice


class DistributedTbs(DistributedAgent[State], Priced[State]):
    """Each cell takes the action with the largest expected sum of all cells' scheduling measures.

    `forecast` draws the present SNRs from the late reports, and `team` finds from those what the
    cells will do. That part is the same in every cell, so a whole network computes it once.

    Args:
        draws: Of the present SNRs. Default 8, or 4 where a slot has over 20,000 values.
        seed: Of the draws. All cells must have the same one.
    """

    def __init__(self, scenario: Scenario, *, draws: int | None = None, **options: int) -> None:
        super().__init__(scenario, **options)
        self._patterns = Patterns(scenario)
        if draws is None:
            is_small = scenario.n_cells * self._patterns.values_per_cell <= _SMALL_TABLE_VALUES
            draws = 8 if is_small else 4
        self._forecaster = Forecaster(scenario, checks.whole("draws", draws, 1, 64), int(self._key))
        scale = scenario.max_performance / scenario.n_cells / 12
        self._temperatures = scale * np.array(_TEMPERATURES_AT_12)

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> State:
        rules = (*self.first_rule_state(len(rows)), *self.first_rule_state(len(rows)))
        filters = self._forecaster.first_filters(len(rows))
        return State(self.backhaul.empty_line(len(rows)), *rules, *filters)

    def _advice(self, late: np.ndarray, slots: np.ndarray, state: State) -> Advice:
        patterns = self._patterns
        views = self.read(late, slots - self.scenario.backhaul_delay_slots)
        bonus = self.bonus(self.thresholds(views, state.late_memory, state.late_counts))
        filters = Filters(state.means, state.recent, state.covariances)
        sizes = (len(patterns.gains), patterns.n_silent, len(patterns.gains))
        advice = Advice(*(np.zeros((*bonus.shape[:2], size)) for size in sizes))
        draws = self._forecaster.draws(views.slots, views.snr, filters)
        for rows, values in patterns.in_parts(draws):
            part = Advice(*(each[rows] for each in advice))
            agree(
                patterns.settings, patterns.seen_by, self._temperatures, values, bonus[rows], part
            )
        unheard = views.slots < 0  # until the first reports arrive, all expect the highest level
        for each in advice:
            each[unheard] = 0
        advice.own_chances[unheard, :, -1] = advice.chances[unheard, :, -1] = 1
        return advice

    def prospects(self, now: np.ndarray, slots: np.ndarray, state: State) -> Prospects:
        advice = self._advice(self.late(now, slots, state.line), slots, state)
        views, scenario = self.read(now, slots), self.scenario
        thresholds = self.thresholds(views, state.memory, state.counts)
        shape = (len(scenario.power_levels_db), len(scenario.virtual_users))
        measures = np.empty((*thresholds.shape[:2], *shape))
        for rows, values in self._patterns.in_parts(views.snr):
            expected_values(values, advice.chances[rows], measures[rows])
        measures += self.bonus(thresholds)[:, :, None]
        return Prospects(measures, self.masks.of_sets(views.counts, slots), thresholds, advice)

    def decide_all(self, now: np.ndarray, slots: np.ndarray, state: State) -> np.ndarray:
        measures, masks, _, advice = self.prospects(now, slots, state)
        return best_actions(measures + advice.others[..., 1:, None], advice.others[..., 0], masks)
