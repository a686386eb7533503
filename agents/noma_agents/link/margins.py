"""Schedulers that subtract a margin from each report, and then believe the result."""

from typing import Any

import numpy as np

from noma_agents.link.base import LinkScheduler, State
from noma_agents.link.seen import Seen
from noma_gym import InputError, Scenario
from noma_gym.fairness import Quotas
from noma_gym.numerics import compiled
from noma_gym.radio import ASSUMED_DB, PLAN_ROWS, RadioSettings, plan_transmission
from noma_gym.support import checks


@compiled
def _offers(
    quotas: Quotas,
    radio: RadioSettings,
    assumed_db: np.ndarray,
    margins: np.ndarray,
    thresholds: np.ndarray,
    max_active: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The measure is the sum of rate + threshold over the members, as if all would decode."""
    measures = np.zeros((len(assumed_db), len(quotas.sizes)))
    chosen = np.zeros((len(assumed_db), len(quotas.sizes), max_active), np.int64)
    plan, seats = np.zeros((PLAN_ROWS, max_active)), np.zeros(max_active, np.int64)
    for row in range(len(assumed_db)):
        for group, size in enumerate(quotas.sizes):
            for seat in range(size):
                user = quotas.members[group, seat]
                plan[ASSUMED_DB, seat] = assumed_db[row, user]
                chosen[row, group, seat] = margins[row, user]
                measures[row, group] += thresholds[row, user]
            measures[row, group] += size * plan_transmission(radio, plan, seats[:size])
    return measures, chosen


class _Margins(LinkScheduler):
    """Each user's link is one number, its margin in dB. The nearest in `margins_db` is used."""

    margin_db: float

    def first_link(self) -> np.ndarray:
        return np.array([self.margin_db])

    def offers(self, seen: Seen, state: State) -> tuple[np.ndarray, np.ndarray]:
        margins = np.abs(state.links - self._margins_db).argmin(axis=2)
        assumed_db = seen.reports_db[:, :, 0] - self._margins_db[margins]
        quotas, max_active = self.scenario.quotas, self.scenario.max_active
        return _offers(quotas, self._radio, assumed_db, margins, state.thresholds, max_active)


class FixedMargin(_Margins):
    """`tbs` on the latest reports.

    Args:
        margin_db: One of the scenario's `margins_db`. The default trusts the reports.
    """

    def __init__(self, scenario: Scenario, *, margin_db: float = 0.0, **common: Any) -> None:
        super().__init__(scenario, **common)
        self.margin_db = checks.number("margin_db", margin_db)
        if np.abs(self._margins_db - self.margin_db).min() > 1e-9:
            listed = ", ".join(f"{margin:g}" for margin in scenario.margins_db)
            raise InputError(
                f"margin_db is {self.margin_db:g}, which is not in the scenario's margins_db; "
                f"set it to one of {listed}"
            )


class OuterLoop(_Margins):
    """`tbs` with outer-loop link adaptation (OLLA), which steers each user's block error rate.

    A user's margin rises by step_db after a failure, and falls by step_db e / (1 - e) after a
    success, so it is at rest when a fraction e fails. It stays within the range of `margins_db`.

    Args:
        target_error_rate: e.
        margin_db: Where each margin starts.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        target_error_rate: float = 0.1,
        step_db: float = 0.5,
        margin_db: float = 6.0,
        **common: Any,
    ) -> None:
        super().__init__(scenario, **common)
        self.margin_db = checks.number("margin_db", margin_db)
        target = checks.number("target_error_rate", target_error_rate, 0.0001, 0.9999)
        step_db = checks.positive("step_db", step_db)
        self._steps_db = np.array([0, -step_db * target / (1 - target), step_db])  # by outcome

    def offers(self, seen: Seen, state: State) -> tuple[np.ndarray, np.ndarray]:
        news = seen.outcomes[:, :, :1].astype(np.int64) * (seen.slots > state.slots)[:, None, None]
        moved = state.links + self._steps_db[news]
        np.clip(moved, self._margins_db[0], self._margins_db[-1], out=state.links)
        return super().offers(seen, state)
