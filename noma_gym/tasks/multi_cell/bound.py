"""The optimum of a network's episode. It is the paper's program, over the cells' joint actions.

Given a pattern p of levels, each cell c takes its best set alone, so the dual is

    D(l) = mean_t max_p sum_c max_j (R_tpcj + sum_{i in V_j} l_ci) - what the quotas are owed,

where a silent cell adds 0. Column generation minimises it as it does for one cell.
"""

from functools import partial

import numpy as np

from noma_gym.bound import Dual, Optimum, Pass, long_window_optima, mean_over_windows, steer
from noma_gym.channel import Block, draw_slots, fitting_block_slots, without_radio
from noma_gym.numerics import compiled
from noma_gym.scenario import Scenario
from noma_gym.tasks.multi_cell.channel import NetworkSnr
from noma_gym.tasks.multi_cell.grid import from_own_site
from noma_gym.tasks.multi_cell.masks import network_quotas
from noma_gym.tasks.multi_cell.patterns import Patterns, best_pattern, best_sets

_KEPT_VALUES = 2**22  # 16 MB; the rest of a window is drawn again for each pass
_WEAK_BPS_HZ = 0.25  # for each member; float32 is off by up to 1e-7, however small the rate


class _Values(NetworkSnr):
    """Blocks with a column for each cell, pattern in which it sends, and set."""

    def __init__(self, scenario: Scenario, patterns: Patterns) -> None:
        self._patterns, self.width = patterns, scenario.n_cells * patterns.values_per_cell
        super().__init__(scenario, 1, fitting_block_slots(scenario, self.width))

    def draw(self, rows: np.ndarray, first_slots: np.ndarray) -> Block:  # type: ignore[override]
        values = self._patterns.values(from_own_site(super().draw(rows, first_slots)))
        return without_radio(values.reshape(1, self.block_slots, -1))


@compiled
def _play(seen_by: np.ndarray, dual: Dual, block: np.ndarray, first_slot: int, state: Pass) -> None:
    n_cells, m = len(seen_by), len(dual.members) // len(seen_by)
    measures, groups = np.zeros(seen_by.shape), np.zeros(seen_by.shape, np.int64)
    for slot in range(first_slot, first_slot + len(block)):
        if slot % state.steering_slots == 0:
            steer(dual, slot, state)
        values, span = block[slot - first_slot].reshape(n_cells, -1, m), slot // state.span_slots
        for cell in range(n_cells):
            best_sets(
                values[cell], state.bonus[cell * m : cell * m + m], measures[cell], groups[cell]
            )
        pattern = best_pattern(seen_by, measures)
        for cell in range(n_cells):
            seen = seen_by[cell, pattern]
            sending = seen - (seen_by.shape[1] - values.shape[1])
            if sending >= 0:
                state.utilities[span] += values[cell, sending, groups[cell, seen]]
                for user in dual.members[cell * m + groups[cell, seen]]:
                    state.counts[span, user] += 1
                    state.served[user] += 1


def _dual_of(scenario: Scenario) -> Dual:
    quotas, n_users = network_quotas(scenario), scenario.n_users
    first_users = n_users * np.arange(scenario.n_cells)[:, None, None]
    members = np.where(quotas.members < n_users, quotas.members + first_users, len(quotas.lower))
    return Dual.of(quotas, np.concatenate(members), scenario.penalty)


def _solve(scenario: Scenario, key: int, *, is_precise: bool) -> Optimum:
    dual, patterns = _dual_of(scenario), Patterns(scenario, is_precise=is_precise)
    source, play = _Values(scenario, patterns), partial(_play, patterns.seen_by)
    scale = scenario.max_performance
    if is_precise:  # the solver's tolerances follow the scale
        largest = draw_slots(source, key, 0, source.block_slots).max()
        scale = scenario.n_cells * float(largest) or scale
    optima = long_window_optima(dual, source, key, _KEPT_VALUES // source.width, play, scale)
    return mean_over_windows(optima)


def network_optimum(scenario: Scenario, key: int) -> Optimum:
    """Its thresholds list the users cell by cell.

    The env pays in float64. Values in float32 are quicker, but too coarse for a weak network.
    """
    found = _solve(scenario, key, is_precise=False)
    if found.value < _WEAK_BPS_HZ * scenario.n_cells * scenario.quotas.sizes.max():
        return _solve(scenario, key, is_precise=True)
    return found
