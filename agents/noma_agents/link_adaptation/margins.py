"""Schedulers that subtract a margin from each report, and then believe the result."""

from typing import NamedTuple, Unpack

import numpy as np

from noma_agents.classical import SchedulerOptions, StateT
from noma_agents.link_adaptation.base import LinkAgent, LinkScheduler, State
from noma_agents.link_adaptation.seen import Seen
from noma_gym import InputError, Scenario
from noma_gym.fairness import Quotas
from noma_gym.numerics import compiled
from noma_gym.radio import ASSUMED_DB, PLAN_ROWS, RadioSettings, plan_transmission
from noma_gym.support import checks


class Offers(NamedTuple):
    """A transmission to each virtual user, as if all members would decode."""

    measures: np.ndarray  # (batch, m) the sum of rate + threshold over the members; 0 at rate 0
    rates: np.ndarray  # (batch, m) of each member
    margins: np.ndarray  # (batch, m, max_active) indices into margins_db


@compiled
def _fill_offers(
    quotas: Quotas,
    radio: RadioSettings,
    margins_db: np.ndarray,
    reports_db: np.ndarray,
    margins: np.ndarray,
    thresholds: np.ndarray,
    least_margin: int,
    offers: Offers,
) -> None:
    """Margins that leave a rate of 0 give way, a step at a time, down to index `least_margin`."""
    max_active = offers.margins.shape[2]
    plan, order = np.zeros((PLAN_ROWS, max_active)), np.zeros(max_active, np.int64)
    for row in range(len(reports_db)):
        for group, size in enumerate(quotas.sizes):
            members, chosen = quotas.members[group, :size], offers.margins[row, group]
            for steps in range(len(margins_db)):
                measure, can_give_way = 0.0, False
                for member, user in enumerate(members):
                    wanted = margins[row, user]
                    chosen[member] = max(wanted - steps, min(wanted, least_margin))
                    can_give_way |= chosen[member] > least_margin
                    plan[ASSUMED_DB, member] = reports_db[row, user] - margins_db[chosen[member]]
                    measure += thresholds[row, user]
                rate = offers.rates[row, group] = plan_transmission(radio, plan, order[:size])
                offers.measures[row, group] = measure + size * rate if rate else 0.0
                if rate or not can_give_way:
                    break


class WithMargins(LinkAgent[StateT]):
    """Keeps a margin in dB for each user, and uses the nearest in `margins_db`."""

    margin_db: float  # at the start
    least_margin_db = np.inf  # that it falls back on, where its own would leave a rate of 0

    def offers_at(self, seen: Seen, wanted_db: np.ndarray, thresholds: np.ndarray) -> Offers:
        margins = np.abs(wanted_db[:, :, None] - self._margins_db).argmin(axis=2)
        quotas, reports_db = self.scenario.quotas, seen.reports_db[:, :, 0].copy()
        shape = (len(margins), len(quotas.sizes), self.scenario.max_active)
        offers = Offers(np.zeros(shape[:2]), np.zeros(shape[:2]), np.zeros(shape, np.int64))
        thresholds = thresholds.copy()  # one memory layout means one compilation
        least = int(np.searchsorted(self._margins_db, self.least_margin_db))
        _fill_offers(
            quotas, self._radio, self._margins_db, reports_db, margins, thresholds, least, offers
        )
        return offers


class WithOuterLoop(WithMargins[StateT]):
    """Outer-loop link adaptation (OLLA), which steers each user's block error rate.

    A user's margin rises by step_db after a failure, and falls by step_db e / (1 - e) after a
    success, so it is at rest when a fraction e fails. It stays within the range of `margins_db`.
    A user that is sent nothing has no outcome to learn from, so where the margins leave less than
    LTE's lowest rate, that slot's are lowered as far as 0 dB.

    Args:
        target_error_rate: e.
        margin_db: Where each margin starts.
    """

    least_margin_db = 0.0

    def __init__(
        self,
        scenario: Scenario,
        *,
        target_error_rate: float = 0.1,
        step_db: float = 0.5,
        margin_db: float = 6.0,
        **common: Unpack[SchedulerOptions],
    ) -> None:
        super().__init__(scenario, **common)
        self.margin_db = checks.number("margin_db", margin_db)
        target = checks.number("target_error_rate", target_error_rate, 0.0001, 0.9999)
        step_db = checks.positive("step_db", step_db)
        self._steps_db = np.array([0, -step_db * target / (1 - target), step_db])  # by outcome

    def move_margins(self, wanted_db: np.ndarray, outcomes: np.ndarray) -> None:
        moved = wanted_db + self._steps_db[outcomes.astype(np.int64)]
        np.clip(moved, self._margins_db[0], self._margins_db[-1], out=wanted_db)


class _MarginTbs(WithMargins[State], LinkScheduler):
    """Each user's link is one number, its margin."""

    def __init__(self, scenario: Scenario, **common: Unpack[SchedulerOptions]) -> None:
        super().__init__(scenario, **common)
        self.rule = self.rule._replace(limit=np.inf)  # it believes that every member will decode

    def first_link(self) -> np.ndarray:
        return np.array([self.margin_db])

    def offers(self, seen: Seen, state: State) -> tuple[np.ndarray, np.ndarray]:
        measures, _, margins = self.offers_at(seen, state.links[:, :, 0], state.thresholds)
        return measures, margins


class FixedMargin(_MarginTbs):
    """`tbs` on the latest reports less one margin, as if every member would decode.

    Args:
        margin_db: One of the scenario's `margins_db`. The default trusts the reports as far as
            it can: it is the one nearest to 0, or the larger of two.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        margin_db: float | None = None,
        **common: Unpack[SchedulerOptions],
    ) -> None:
        super().__init__(scenario, **common)
        if margin_db is None:
            margin_db = min(reversed(scenario.margins_db), key=abs)
        self.margin_db = checks.number("margin_db", margin_db)
        if np.abs(self._margins_db - self.margin_db).min() > 1e-9:
            listed = ", ".join(f"{margin:g}" for margin in scenario.margins_db)
            raise InputError(
                f"margin_db is {self.margin_db:g}, which is not in the scenario's margins_db; "
                f"set it to one of {listed}"
            )


class OuterLoop(WithOuterLoop[State], _MarginTbs):
    """`tbs` on the latest reports, less each user's margin from the outer loop."""

    def offers(self, seen: Seen, state: State) -> tuple[np.ndarray, np.ndarray]:
        is_news = (seen.slots > state.slots)[:, None]
        self.move_margins(state.links[:, :, 0], seen.outcomes[:, :, 0] * is_news)
        return super().offers(seen, state)
