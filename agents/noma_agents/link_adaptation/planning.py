"""The best margins for each virtual user, given a forecast of every user's SNR.

With p the chance that a member's SNR is at least what it needs, the measure of a transmission is
the sum, over its members, of

    (rate + threshold) p + probing p (1 - p)

The last term pays for what an uncertain outcome will reveal about the channel. At a rate of 0
nothing is sent, and p is 0.
"""

from typing import NamedTuple

import numpy as np

from noma_gym import Scenario
from noma_gym.fairness import Quotas
from noma_gym.numerics import compiled_in_place, inlined
from noma_gym.radio import (
    ASSUMED_DB,
    MEMBER_VALUES,
    NEEDED_DB,
    PLAN_ROWS,
    RATE,
    RadioSettings,
    empty_memory,
    remembered_plan,
)

_FIRST_CHANCE = 0.85  # the search starts from the least margins that are this safe


class Forecast(NamedTuple):
    """chances[..., k] is the chance that the SNR is at least report + lowest_db + k bin_db."""

    reports_db: np.ndarray  # (batch, n) the latest
    lowest_db: float
    bin_db: float
    chances: np.ndarray  # (batch, n, levels) in float32


class Transmissions(NamedTuple):
    """Several for each episode. Absent members hold 0."""

    measures: np.ndarray  # (batch, k)
    rates: np.ndarray  # (batch, k) of each member
    margins: np.ndarray  # (batch, k, max_active) indices into margins_db
    chances: np.ndarray  # (batch, k, max_active) that each member decodes


class _Workspace(NamedTuple):
    """The task, and space for the transmission that is being tried."""

    radio: RadioSettings  # its sets include subsets, which no action can name
    quotas: Quotas  # these have the listed sets
    margins_db: np.ndarray
    remembered: np.ndarray
    plan: np.ndarray
    order: np.ndarray
    chances: np.ndarray
    first_margins: np.ndarray  # (n,)


@inlined
def _chance(forecast: Forecast, row: int, user: int, needed_db: float) -> float:
    """A cubic between the two nearest levels. A straight line would overstate rare failures."""
    chances, last = forecast.chances[row, user], forecast.chances.shape[2] - 1
    above_db = needed_db - forecast.reports_db[row, user] - forecast.lowest_db
    place = min(max(0.0, above_db / forecast.bin_db), last - 1e-9)
    below = int(place)
    low, high, part = chances[np.uint64(below)], chances[np.uint64(below + 1)], place - below
    first_bend = chances[np.uint64(max(below - 1, 0))] - 2 * low + high
    second_bend = chances[np.uint64(min(below + 2, last))] - 2 * high + low
    bend = (1 - part) * first_bend + part * second_bend
    return min(low, max(high, low + part * (high - low - (1 - part) * bend / 2)))


@inlined
def _set_margin(
    work: _Workspace, forecast: Forecast, row: int, members: np.ndarray, member: int, margin: int
) -> None:
    report_db = forecast.reports_db[row, members[member]]
    work.plan[ASSUMED_DB, member] = report_db - work.margins_db[np.uint64(margin)]


@inlined
def _try(
    work: _Workspace, forecast: Forecast, weights: np.ndarray, row: int, members: np.ndarray
) -> tuple[float, float]:
    """The measure and the rate of the transmission being tried. Fills in `work.chances`."""
    at = remembered_plan(work.radio, work.remembered, work.plan, work.order[: len(members)])
    rate, measure = work.remembered[at, RATE], 0.0
    for member, user in enumerate(members):
        needed_db = work.remembered[at, NEEDED_DB + member * MEMBER_VALUES]
        chance = work.chances[member] = _chance(forecast, row, user, needed_db) if rate else 0.0
        measure += chance * (rate + weights[row, user, 0] + weights[row, user, 1] * (1 - chance))
    return measure, rate


@compiled_in_place
def _search(work: _Workspace, forecast: Forecast, weights: np.ndarray, best: Transmissions) -> None:
    """Try all margins of one member at a time, until no member can improve the measure."""
    margins_db, first = work.margins_db, work.first_margins
    for row in range(len(weights)):
        for user in range(len(first)):
            first[user] = len(margins_db) - 1
            while first[user]:
                bolder_db = forecast.reports_db[row, user] - margins_db[first[user] - 1]
                if _chance(forecast, row, user, bolder_db) < _FIRST_CHANCE:
                    break
                first[user] -= 1
        for group in range(len(work.quotas.sizes)):
            size, chosen = np.int64(work.quotas.sizes[group]), best.margins[row, group]
            members = work.quotas.members[group, :size]
            for member, user in enumerate(members):
                chosen[member] = first[user]
                _set_margin(work, forecast, row, members, member, chosen[member])
            most, turn, n_settled = -np.inf, 0, 0
            while n_settled < size:
                n_settled += 1
                for margin in range(len(margins_db)):
                    _set_margin(work, forecast, row, members, turn, margin)
                    measure, rate = _try(work, forecast, weights, row, members)
                    if measure > most:
                        most, chosen[turn], n_settled = measure, margin, 1
                        best.measures[row, group], best.rates[row, group] = measure, rate
                        for member in range(size):
                            best.chances[row, group, member] = work.chances[member]
                _set_margin(work, forecast, row, members, turn, chosen[turn])
                turn = turn + 1 if turn + 1 < size else 0


@compiled_in_place
def _evaluate(
    work: _Workspace,
    forecast: Forecast,
    weights: np.ndarray,
    groups: np.ndarray,
    given: Transmissions,
) -> None:
    for row, group in enumerate(groups):
        members = work.quotas.members[group, : work.quotas.sizes[group]]
        for index, margins in enumerate(given.margins[row]):
            for member in range(len(members)):
                _set_margin(work, forecast, row, members, member, margins[member])
            tried = _try(work, forecast, weights, row, members)
            given.measures[row, index], given.rates[row, index] = tried
            for member in range(len(members)):
                given.chances[row, index, member] = work.chances[member]


def _blank(margins: np.ndarray) -> Transmissions:
    by_index = margins.shape[:2]
    return Transmissions(np.zeros(by_index), np.zeros(by_index), margins, np.zeros(margins.shape))


class Planner:
    """`weights` is (batch, n, 2): each user's threshold and probing weight, in bps/Hz."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, set_size = scenario, scenario.quotas.members.shape[1]
        self._work = _Workspace(
            scenario.radio_settings(),
            scenario.quotas,
            np.array(scenario.margins_db),
            empty_memory(set_size),
            np.zeros((PLAN_ROWS, set_size)),
            np.zeros(set_size, np.int64),
            np.zeros(set_size),
            np.zeros(scenario.n_users, np.int64),
        )

    def best(self, forecast: Forecast, weights: np.ndarray) -> Transmissions:
        """One transmission for each virtual user."""
        shape = (len(weights), len(self.scenario.virtual_users), self.scenario.max_active)
        best = _blank(np.zeros(shape, np.int64))
        _search(self._work, forecast, np.ascontiguousarray(weights, np.float64), best)
        return best

    def evaluate(
        self, forecast: Forecast, weights: np.ndarray, groups: np.ndarray, margins: np.ndarray
    ) -> Transmissions:
        """To each episode's virtual user in `groups`, with `margins` (batch, k, max_active)."""
        given = _blank(np.ascontiguousarray(margins, np.int64))
        weights = np.ascontiguousarray(weights, np.float64)
        _evaluate(self._work, forecast, weights, np.ascontiguousarray(groups, np.int64), given)
        return given

    def __reduce__(self) -> tuple[type["Planner"], tuple[Scenario]]:
        return Planner, (self.scenario,)  # the remembered plans are large, and only a cache
