"""`tbs-predictive`: the strongest classical scheduler for late reports."""

import math
from typing import Unpack

import numpy as np

from noma_agents.classical import SchedulerOptions, scaled
from noma_agents.link_adaptation.base import LinkScheduler, State
from noma_agents.link_adaptation.fading_model import LINK, fading_model
from noma_agents.link_adaptation.particles import forecast_users, make_scratch
from noma_agents.link_adaptation.planning import Forecast, Planner
from noma_agents.link_adaptation.seen import Seen
from noma_gym import Scenario

_BIN_DB = 0.5
_BELOW_MARGINS_DB = 24  # a capped rate needs less than the SNR that was assumed
_PROBING_AT_12 = 1.75


class Predictive(LinkScheduler):
    """Forecasts each user's SNR, and makes the transmission with the largest expected measure.

    `particles` has the forecast and `planning` the choice. A decoded slot is never worth more than
    the scenario's penalty, so no threshold goes beyond that.

    Args:
        probing: The weight, in bps/Hz, of an outcome's variance in the measure. Default 1.75
            where max_performance is 12.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        probing: float | None = None,
        **common: Unpack[SchedulerOptions],
    ) -> None:
        super().__init__(scenario, **common)
        self.probing = scaled("probing", probing, _PROBING_AT_12, scenario)
        self._model, self._planner = fading_model(scenario), Planner(scenario)
        self._scratch = make_scratch(self._key)
        self._lowest_db = -scenario.margins_db[-1] - _BELOW_MARGINS_DB
        self._n_levels = 1 + math.ceil((-scenario.margins_db[0] - self._lowest_db) / _BIN_DB)

    def first_link(self) -> np.ndarray:
        return np.zeros(1, LINK).view(np.float32)

    def forecast(self, seen: Seen, state: State) -> Forecast:
        chances = np.zeros((*state.counts.shape, self._n_levels), np.float32)
        forecast = Forecast(seen.reports_db[:, :, 0].copy(), self._lowest_db, _BIN_DB, chances)
        links = state.links.view(LINK)[:, :, 0]
        forecast_users(self._model, seen, state.slots, links, self._key, self._scratch, forecast)
        return forecast

    def offers(self, seen: Seen, state: State) -> tuple[np.ndarray, np.ndarray]:
        weights = np.stack(np.broadcast_arrays(state.thresholds, self.probing), axis=2)
        best = self._planner.best(self.forecast(seen, state), weights)
        return best.measures, best.margins
