"""Sub-channels with one power budget."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from noma_gym.fairness import count_sets
from noma_gym.problems.water_filling import Cell, best_powers, upper_bound
from noma_gym.radio import MAX_SNR_DB, linear
from noma_gym.scenario import DECLARATIONS, Scenario
from noma_gym.support import InputError, checks
from noma_gym.tasks.own_problem import Draws, Outcome, Problem

_MAX_SUBCHANNELS, _MAX_ACTIVE, _MAX_WEIGHT = 1024, 8, 1e12
_HIGHEST_RATE = 100.0  # bps/Hz, which no SNR gives; it stands for no cap
# Observations and actions are float32, and `play` has no tolerance, so `best` aims a little higher.
_SINR_MARGIN = 1 + 1e-4
_REFUSED = dict.fromkeys(
    ("link", "sic_residual", "rate"),
    "the bound on sub-channels holds only for {name}={default!r}; leave {name} out",
) | dict.fromkeys(
    ("power", "power_ratio", "power_decay"),
    "on sub-channels the agent chooses the powers, so {name} is an option of the schedulers, "
    "as in tbs(power='fractional')",
)


def _snr(channel: np.ndarray) -> np.ndarray:
    return linear(np.clip(channel, -MAX_SNR_DB, MAX_SNR_DB))


def _power_fractions(scenario: Scenario, action: np.ndarray) -> np.ndarray:
    """From (..., K, n) entries. Of equal ones, the first is the larger."""
    ranks = np.argsort(-action, kind="stable").argsort()
    fractions = np.where(ranks < scenario.max_active, np.maximum(action, 0), 0).astype(float)
    return fractions / np.maximum(fractions.sum(axis=(-2, -1), keepdims=True), 1)


@dataclass(frozen=True)
class MultiCarrier(Problem):
    """Downlink NOMA on K sub-channels that share one power budget: NomaMultiCarrier-v0.

    The channel is (K, n): each user's SNR in dB on each sub-channel, with the budget spread evenly.
    The action is `Box(-1, 1, (K, n))`. On each sub-channel the `max_active` largest positive
    entries are fractions p of the budget, and if all those sum to more than 1, they are scaled
    to 1. A member cancels the signals of those with a lower SNR g, and earns::

        min(log2(1 + K p_i g_i / (1 + K g_i x the sum of the stronger members' p)), max_rate)

    Below its `min_rate` it is in outage there: it earns 0, and is not served. A user's rate and
    usage are its means over the sub-channels. The utility is weights . rates - power_price x sum p.

    >>> import noma_gym, numpy as np
    >>> problem = noma_gym.problems.MultiCarrier(n_subchannels=2)
    >>> scenario = noma_gym.Scenario(problem=problem, n_users=3)
    >>> snr_db = np.array([[[20, 10, 0], [5, 15, 12]]])
    >>> action = np.array([[[0.1, 0.4, 0], [0, 0.1, 0.4]]])
    >>> problem.play(scenario, snr_db, action).rates.round(2)
    array([[2.2 , 2.37, 1.01]])

    Args:
        n_subchannels: K equal parts of the band. A user has one mean SNR, and fades on each alone.
        weights: Of each user's rate in the utility; one number, or one for each user.
        min_rate: A member's least rate on a sub-channel in bps/Hz; one, or one for each user.
        power_price: The utility that is lost by using the whole budget.
    """

    env_id: ClassVar[str] = "NomaMultiCarrier-v0"

    n_subchannels: int = 4
    weights: float | tuple[float, ...] = 1.0
    min_rate: float | tuple[float, ...] = 1.0
    power_price: float = 0.0

    def __post_init__(self) -> None:
        checked: dict[str, object] = {
            "n_subchannels": checks.whole("n_subchannels", self.n_subchannels, 1, _MAX_SUBCHANNELS),
            "power_price": checks.number("power_price", self.power_price, 0, _MAX_WEIGHT),
        }
        for name, highest in (("weights", _MAX_WEIGHT), ("min_rate", _HIGHEST_RATE)):
            given = getattr(self, name)
            if checks.is_sequence(given):
                checked[name] = checks.per_user(name, given, len(given), 0, highest)
            else:
                checked[name] = checks.number(name, given, 0, highest)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def check(self, scenario: Scenario) -> None:
        """Refuse settings that do not fit the cell, and radios for which the bound fails."""
        for name, reason in _REFUSED.items():
            if getattr(scenario, name) != (default := DECLARATIONS[name].default):
                raise InputError(reason.format(name=name, default=default))
        checks.whole("on sub-channels, max_active", scenario.max_active, 1, _MAX_ACTIVE)
        if max(checks.per_user("weights", self.weights, scenario.n_users)) == 0:
            raise InputError("weights are all 0, so nothing can be earned; raise one of them")
        least = max(checks.per_user("min_rate", self.min_rate, scenario.n_users))
        if least > (scenario.max_rate or np.inf):
            raise InputError(
                f"a min_rate of {least:g} bps/Hz is above max_rate, {scenario.max_rate:g}, so it "
                "can never be met; lower it, or raise max_rate"
            )
        if len(scenario.virtual_users) < count_sets(scenario.n_users, scenario.max_active):
            raise InputError(
                "on a sub-channel an action can serve any max_active users; drop virtual_users"
            )

    def max_performance(self, scenario: Scenario) -> float:
        """The largest sum rate times the largest weight, or the price of power if that is more."""
        return max(float(np.max(self.weights)) * scenario.max_performance, self.power_price)

    def action_space(self, scenario: Scenario) -> Box:
        """`Box(-1, 1, (K, n))`."""
        return Box(-1, 1, (self.n_subchannels, scenario.n_users), np.float32)

    def channel(self, scenario: Scenario, draws: Draws) -> np.ndarray:
        """(horizon, K, n) SNRs in dB. A subclass may return any others."""
        return draws.mean_snr_db[:, None] + draws.fading_db(self.n_subchannels)

    def play(self, scenario: Scenario, channel: np.ndarray, action: np.ndarray) -> Outcome:
        """The outcome of each row's action (K, n) on its channel (K, n).

        The metric `power` is the part of the budget that is used. `outage` is the part of the
        slot's transmissions that fail, and 0 if there are none.
        """
        if channel.shape[1:] != (expected := (self.n_subchannels, scenario.n_users)):
            raise InputError(
                f"a slot's channel has the shape {channel.shape[1:]}, and must have {expected}: "
                "n_subchannels by n_users"
            )
        snr, fractions = _snr(channel), _power_fractions(scenario, action)
        order = np.argsort(-snr, kind="stable")  # of equal SNRs, the first user's counts as higher
        in_order = np.take_along_axis(fractions, order, axis=-1)
        stronger = np.zeros_like(fractions)
        np.put_along_axis(stronger, order[..., 1:], in_order[..., :-1].cumsum(axis=-1), axis=-1)
        sinr = fractions / (1 / (self.n_subchannels * snr) + stronger)
        sent = fractions > 0
        served = sent & (sinr >= 2 ** np.array(self.min_rate) - 1)
        rates = (served * np.log2(1 + sinr).clip(0, scenario.max_rate)).mean(axis=1)
        power = fractions.sum(axis=(1, 2))
        outage = (sent & ~served).sum(axis=(1, 2)) / np.maximum(sent.sum(axis=(1, 2)), 1)
        utility = (rates * self.weights).sum(axis=1) - self.power_price * power
        return Outcome(utility, served.mean(axis=1), rates, {"power": power, "outage": outage})

    def best(self, scenario: Scenario, channel: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
        """For each row, an action close to `ceiling`. On one sub-channel it is the best of all."""
        return self.allocate(scenario, channel, thresholds[:, None], self.weights)

    def allocate(
        self, scenario: Scenario, channel: np.ndarray, thresholds: ArrayLike, weights: ArrayLike
    ) -> np.ndarray:
        """`best` for a scheduler that has weights of its own, or thresholds for each sub-channel.

        Args:
            scenario: As in `play`.
            channel: (rows, K, n) in dB. The budget is an even split times its K.
            thresholds: They broadcast to (rows, K, n). Minus infinity bars a user there.
            weights: They broadcast to (rows, n), and none may be negative.

        Returns:
            Actions (rows, K, n), with no member in outage.
        """
        cell = self._cell(scenario, _SINR_MARGIN)
        return best_powers(cell, _snr(channel), weights, thresholds).clip(max=1).astype(np.float32)

    def ceiling(self, scenario: Scenario, channel: np.ndarray, thresholds: np.ndarray) -> Outcome:
        """The best outcomes if a slot may mix actions that keep to the budget on average."""
        cell = self._cell(scenario, 1.0)
        bound, usage = upper_bound(cell, _snr(channel), self.weights, thresholds[:, None])
        usage = usage.clip(max=1)
        return Outcome(bound - (thresholds * usage).sum(axis=1), usage)

    def picture(
        self, scenario: Scenario, channel: np.ndarray, action: np.ndarray
    ) -> tuple[str, str, np.ndarray]:
        """The grid of sub-channels and users, with their powers."""
        return "Fraction of the power", "sub-channel", _power_fractions(scenario, action)

    def _cell(self, scenario: Scenario, sinr_margin: float) -> Cell:
        least = 1 + sinr_margin * (2 ** np.full(scenario.n_users, self.min_rate) - 1)
        most = max(2 ** min(scenario.max_rate or np.inf, _HIGHEST_RATE), least.max())
        rates = np.log2(least), least, np.log2(most), most
        return Cell(*rates, scenario.max_active, self.power_price)
