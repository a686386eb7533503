"""The baselines of multi-carrier NOMA: each prices the users, and a power rule does the rest."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from noma_agents import own_problem
from noma_agents.classical import NoState, StateT, WithMeanRates, sum_over_members
from noma_agents.own_problem.schedulers import Learned
from noma_agents.power_control.allocation import Allocator
from noma_gym import Scenario
from noma_gym.envs import squash_db
from noma_gym.radio import POWER_RULES
from noma_gym.support import checks


class CarrierScheduler(own_problem.ProblemScheduler[StateT]):
    """A scheduler on sub-channels, with a choice of power rule.

    Args:
        power: "best" pours the budget over all sub-channels. The other rules give each sub-channel
            an equal part. Its members share that for the largest utility under "even", and as in
            power control under "fractional", "fixed" and "max-min".
        power_ratio: Under "fixed", a member's power over that of the next stronger one (4).
        power_decay: Under "fractional", power is in proportion to SNR^-decay (0.6).
        max_active: Put at most this many users on a sub-channel. With 1, it plays OFDMA.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        power: str = "best",
        power_ratio: float | None = None,
        power_decay: float | None = None,
        max_active: int | None = None,
        **common: Any,
    ) -> None:
        self._cell = scenario
        if max_active is not None:
            max_active = checks.whole("max_active", max_active, 1, scenario.max_active)
            self._cell = scenario.replace(max_active=max_active, virtual_users=None)
        super().__init__(scenario, **common)
        self._power = checks.choice("power", power, ("best", "even", *POWER_RULES))
        self._sub_channel = Scenario(
            n_users=scenario.n_users,
            max_active=self._cell.max_active,
            max_rate=scenario.max_rate,
            min_rate=scenario.problem.min_rate,
            min_share=0,
        )
        rule = power if power in POWER_RULES else "best"
        self._allocator = Allocator(self._sub_channel, rule, power_ratio, power_decay)

    def choose(self, channel: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
        if self._power == "best":  # a subclass of the problem may have its own
            return self._cell.problem.best(self._cell, channel, thresholds.copy())
        return self.allocate(channel, thresholds[:, None], self.scenario.problem.weights)

    def allocate(
        self, channel: np.ndarray, thresholds: ArrayLike, weights: ArrayLike
    ) -> np.ndarray:
        """As the problem's method of this name, under the power rule."""
        scenario, (n_rows, n_subchannels, n_users) = self._cell, channel.shape
        if self._power == "best":
            return scenario.problem.allocate(scenario, channel, thresholds, weights)
        # Each sub-channel becomes a row, with a budget of its own.
        alone = channel.reshape(-1, 1, n_users)
        thresholds = np.broadcast_to(thresholds, channel.shape).reshape(alone.shape)
        weights = np.broadcast_to(weights, (n_rows, n_users)).repeat(n_subchannels, axis=0)
        if self._power == "even":
            actions = scenario.problem.allocate(scenario, alone, thresholds, weights)
        else:
            shown = squash_db(alone[:, 0])
            measures = self._allocator.measures(shown, weights) - scenario.problem.power_price
            measures += sum_over_members(thresholds[:, 0], self._sub_channel)
            groups = np.pad(measures, ((0, 0), (0, 1))).argmax(axis=1)  # the last is silence
            actions = self._allocator.transmit(shown, groups).actions
        return actions.reshape(channel.shape) / np.float32(n_subchannels)


class Greedy(CarrierScheduler[NoState], own_problem.Greedy):
    """The largest utility, whatever the quotas."""


class Tbs(CarrierScheduler[Learned], own_problem.Tbs):
    """The largest sum of utility and thresholds, which follow the observed shares."""

    def usual_gain(self, scenario: Scenario) -> float:
        """Usage is a mean over the sub-channels, so it is steady enough for long steps.

        Thresholds must rise further where they pay for power, and where the quotas take up most
        places, as in OFDMA. There they have to make up for the whole spread of the users' rates.
        """
        problem, n, cap = scenario.problem, scenario.n_users, scenario.max_rate or math.inf
        weight = float(np.max(problem.weights))
        load = min(sum(scenario.min_share) / self._cell.max_active, 1)
        usual = 8 * math.sqrt(n) * max(weight * min(cap / 6, 1), problem.power_price / 12)
        return max(usual, 8 * n * load**2 * weight * min(cap / 12, 1))


class StrongWithWeak(Tbs):
    """`tbs` on fixed pairs: the strongest user with the weakest, the second with the second last.

    Each slot ranks the users by their mean dB over the sub-channels. Each sub-channel then goes to
    the pair that makes most of an even share of the power, and may serve one member of it alone.
    """

    def choose(self, channel: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
        scenario, n_users = self._cell, self._cell.n_users
        n_groups = -(-n_users // scenario.max_active)
        lap, place = np.divmod(np.argsort(-channel.mean(axis=1)).argsort(), n_groups)
        groups = np.where(lap % 2, n_groups - 1 - place, place)  # larger sets fold back and forth
        offers = np.where(groups == np.arange(n_groups)[:, None, None], thresholds, -np.inf)
        single = dataclasses.replace(scenario.problem, n_subchannels=1)
        alone, measures = channel.reshape(-1, 1, n_users), []
        for offer in offers.repeat(channel.shape[1], axis=1):
            outcome = single.play(scenario, alone, single.best(scenario, alone, offer))
            measures.append(outcome.utility + offer.sum(axis=1, where=outcome.usage > 0))
        winners = np.argmax(measures, axis=0).reshape(channel.shape[:2])
        allowed = offers[winners, np.arange(len(channel))[:, None]]
        return self.allocate(channel, allowed, scenario.problem.weights)


class MeanRates(NamedTuple):
    rates: np.ndarray  # (batch, n) bps/Hz


class ProportionalFair(WithMeanRates[MeanRates], CarrierScheduler[MeanRates]):
    """The largest sum of weight x rate / mean rate, whatever the quotas."""

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> MeanRates:
        return MeanRates(np.full((len(rows), self.scenario.n_users), 0.1))

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: MeanRates) -> np.ndarray:
        problem, channel = self.scenario.problem, self.estimate(observations)
        means = np.maximum(state.rates, 1e-12)
        # At equal mean rates these are the problem's own, so the price of power keeps its unit.
        weights = problem.weights * means.mean(axis=1, keepdims=True) / means
        actions = self.allocate(channel, 0, weights)
        rates = problem.play(self.scenario, channel, actions).rates
        state.rates[:] += (rates - state.rates) / np.minimum(self.window_slots, slots + 2)[:, None]
        return actions
