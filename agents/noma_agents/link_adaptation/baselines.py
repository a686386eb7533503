"""The ordinary baselines. They know nothing of the quotas, and an outer loop sets their margins."""

from typing import NamedTuple

import numpy as np

from noma_agents.classical import WithMeanRates, sum_over_members
from noma_agents.link_adaptation.margins import WithOuterLoop
from noma_agents.link_adaptation.seen import read_observations
from noma_gym.numerics import Stream, uniforms


class BaselineState(NamedTuple):
    keys: np.ndarray  # of each episode's random numbers
    margins_db: np.ndarray  # (batch, n)
    sent_rates: np.ndarray  # (batch,) to each member, in the last slot
    mean_rates: np.ndarray  # (batch, n) of what was decoded


class Greedy(WithOuterLoop[BaselineState]):
    """The largest sum of rates, were all decoded."""

    window_slots = 100.0  # of the mean rates

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> BaselineState:
        by_user = (len(rows), self.scenario.n_users)
        return BaselineState(
            self.random_keys(observations[rows]),
            np.full(by_user, float(self.margin_db)),
            np.zeros(len(rows)),
            np.full(by_user, self.scenario.max_performance / 100),
        )

    def measures(self, rates: np.ndarray, slots: np.ndarray, state: BaselineState) -> np.ndarray:
        """(batch, m), from the rate that each virtual user's members would be sent."""
        return rates * self.scenario.quotas.sizes

    def decide(
        self, observations: np.ndarray, slots: np.ndarray, state: BaselineState
    ) -> np.ndarray:
        seen = read_observations(observations, self.scenario, self._layout)
        outcomes = seen.outcomes[:, :, 0]
        self.move_margins(state.margins_db, outcomes)
        weights = (slots > 0) / np.minimum(self.window_slots, slots + 1)
        earned = (outcomes > 0) * state.sent_rates[:, None]
        state.mean_rates[:] += weights[:, None] * (earned - state.mean_rates)

        _, rates, margins = self.offers_at(seen, state.margins_db, np.zeros(outcomes.shape))
        actions = self.best_actions(seen, self.measures(rates, slots, state), margins)
        state.sent_rates[:] = rates[np.arange(len(slots)), actions[:, 0]]
        return actions


class Random(Greedy):
    """A virtual user drawn uniformly."""

    def measures(self, rates: np.ndarray, slots: np.ndarray, state: BaselineState) -> np.ndarray:
        return uniforms(state.keys, Stream.OUTCOME, (1, rates.shape[1]), slots)[:, 0]


class RoundRobin(Greedy):
    """Each virtual user in turn."""

    def measures(self, rates: np.ndarray, slots: np.ndarray, state: BaselineState) -> np.ndarray:
        return -((np.arange(rates.shape[1]) - slots[:, None]) % rates.shape[1])


class ProportionalFair(WithMeanRates[BaselineState], Greedy):
    """The largest sum of rate / mean rate, where the means are those of the decoded rates."""

    def measures(self, rates: np.ndarray, slots: np.ndarray, state: BaselineState) -> np.ndarray:
        return rates * sum_over_members(1 / np.maximum(state.mean_rates, 1e-12), self.scenario)
