"""The step: an action's entries become powers, and each member earns its rate or is in outage."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from noma_gym.envs import (
    Episode,
    EpisodeBatch,
    EpisodeStats,
    SlotResults,
    Turn,
    compile_observation,
    compile_step,
)
from noma_gym.numerics import inlined
from noma_gym.radio import decibels
from noma_gym.scenario import Scenario
from noma_gym.support import InputError
from noma_gym.tasks.power_control.channel import ShownSnr
from noma_gym.tasks.power_control.frame import PowerSnapshot
from noma_gym.tasks.power_control.powers import demands_of
from noma_gym.tasks.power_control.task import PowerControl


class Sent(NamedTuple):
    """The slot just played. Members run from the largest entry down."""

    users: np.ndarray  # (batch, members), padded with n
    powers: np.ndarray  # (batch, members) fractions of the whole
    rates: np.ndarray  # (batch, members) bps/Hz, and NaN in outage


@inlined
def _share_power(entries: np.ndarray, users: np.ndarray, powers: np.ndarray) -> int:
    """Pick the largest positive entries, which it sets to 0, and return their number.

    Of equal entries, the first is the larger.
    """
    size, total, largest = 0, 0.0, 1.0
    for member in range(len(users)):
        best, winner = 0.0, len(entries)
        for user, entry in enumerate(entries):
            winner = user if entry > best else winner
            best = max(best, entry)
        users[member], powers[member] = winner, 0.0
        if best > 0:
            largest = largest if member else best  # so that no sum overflows
            entries[winner], powers[member] = 0.0, best / largest
            size, total = size + 1, total + powers[member]
    for member in range(size):
        powers[member] /= total
    return size


@inlined
def _sinr(snr: np.ndarray, users: np.ndarray, powers: np.ndarray, member: int) -> float:
    """A member cancels the weaker ones. Of equal SNRs, the first user's counts as stronger."""
    user, stronger = users[member], 0.0
    for other, power in zip(users, powers):  # noqa: B905 (numba has no strict)
        stronger += power * (
            (snr[other] > snr[user]) | ((snr[other] == snr[user]) & (other < user))
        )
    received = np.float64(snr[user])
    return powers[member] * received / (1 + stronger * received)


@inlined
def _is_valid(own: tuple, turn: Turn, entries: np.ndarray) -> bool:
    valid = True
    for entry in entries:
        valid &= math.isfinite(entry)
    return valid


@inlined
def _play(own: tuple, turn: Turn, entries: np.ndarray) -> float:
    needed_sinr, max_rate, sent = own[0], own[1], Sent(*own[2])
    users, powers, rates = sent.users[turn.row], sent.powers[turn.row], sent.rates[turn.row]
    size, utility = _share_power(entries, users, powers), 0.0
    for member in range(size):
        sinr = _sinr(turn.now, users[:size], powers[:size], member)
        rates[member] = np.nan
        if sinr >= needed_sinr[users[member]]:
            rates[member] = min(np.log2(1 + sinr), max_rate)
            utility += rates[member]
            turn.counts[users[member]] += 1
    return utility


@inlined
def _show(own: tuple, turn: Turn, out: np.ndarray) -> int:
    for user, shown in enumerate(turn.now):
        out[user] = shown if turn.running else 0
    return len(turn.now)


_advance, _observe = compile_step(_is_valid, _play), compile_observation(_show)


@dataclass(frozen=True, eq=False, kw_only=True)
class PowerEpisode(Episode):
    outage_probability: float  # transmissions below min_rate over all; NaN if there were none


class _OutageStats(EpisodeStats):
    """It sees each slot as one set of all the users, in which those that earn nothing fail."""

    def __init__(self, scenario: Scenario, size: int) -> None:
        super().__init__(scenario, size)
        everyone = np.arange(scenario.n_users, dtype=np.uint32)[None]
        self.quotas = scenario.quotas._replace(members=everyone)

    def episode(self, row: int, counts: np.ndarray) -> Episode:
        n_sent = self.total.item(row)
        outage = (n_sent - counts.sum().item()) / (n_sent or np.nan)
        return PowerEpisode(**vars(super().episode(row, counts)) | {"outage_probability": outage})


class PowerBatch(EpisodeBatch):
    task = PowerControl()
    stats_class = _OutageStats

    def __init__(self, scenario: Scenario, size: int) -> None:
        super().__init__(scenario, size, ShownSnr(scenario, size))
        self.action_shape = (scenario.n_users,)
        self._needed_sinr = demands_of(scenario.min_rate, scenario.max_rate).needed_sinr
        shape = (size, scenario.quotas.members.shape[1])
        self._sent = Sent(np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape))

    def _start(self, rows: np.ndarray) -> None:
        self._sent.users[rows] = self.scenario.n_users

    def checked_actions(self, actions: object) -> np.ndarray:
        """A float64 copy of shape (size, n). The step itself refuses NaN and infinity."""
        try:
            given = np.asarray(actions)
        except ValueError:
            raise self.bad_action(actions) from None
        if given.dtype.kind not in "fiu" or given.shape[-1:] != self.action_shape or given.ndim > 2:
            raise self.bad_action(actions)
        copy = np.array(given, np.float64, order="C", ndmin=2)
        if len(copy) != self.size:
            raise InputError(f"got {len(copy)} actions; give one for each of {self.size} env(s)")
        return copy

    def bad_action(self, action: object) -> InputError:
        return InputError(
            f"action {action!s:.60} must be {self.scenario.n_users} finite numbers from -1 to 1, "
            "one for each user; the largest positive ones share the power"
        )

    def _advance(self, actions: np.ndarray, result: np.ndarray) -> int:
        own = self._needed_sinr, self.scenario.max_rate or math.inf, tuple(self._sent)
        return _advance(*self._for_stepping, self._block.snr, own, actions, result)

    def _write_observations(self, observations: np.ndarray, shares: np.ndarray) -> None:
        _observe(*self._for_observing, self._block.shown, (), observations, shares)

    def _member_users(self) -> np.ndarray:
        return self._sent.users

    def slot_metrics(self) -> np.ndarray:
        """The members that had power."""
        return (self._sent.users < self.scenario.n_users).sum(axis=1)

    def outcome(self) -> SlotResults:
        """For `_OutageStats`: member i is user i."""
        rates = self._by_user(self._sent.rates, np.nan)[:, None]
        unserved = np.isnan(rates)
        rates = np.where(unserved, 0.0, rates)
        return SlotResults(np.zeros((self.size, 1), np.int64), rates.sum(axis=2), rates, unserved)

    def _rates_by_user(self, outcome: SlotResults) -> np.ndarray:
        return outcome.rates[:, 0]

    def members(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        snr, sent = self._played(self._block.snr), self._by_user(True, absent=False)
        places = np.where(sent, -snr, np.inf).argsort(kind="stable").argsort()  # strongest first
        order = np.where(sent, self.slot_metrics()[:, None] - 1 - places, np.nan)
        by_member = {"power_fraction": self._sent.powers, "outage": np.isnan(self._sent.rates)}
        return {"snr_db": decibels(snr), "decoding_order": order}, by_member

    def snapshot(self, row: int) -> PowerSnapshot:
        ledger, outcome = self.ledger(row), self.outcome()
        return PowerSnapshot(
            **ledger,
            failed=tuple(user for user in ledger["served"] if outcome.failed[row, 0, user]),
            powers=self._by_user(self._sent.powers, 0.0)[row],
            rates=outcome.rates[row, 0],
            snr_db=None if self.ended[row] else self.snr_db[row],  # type: ignore[index]
        )
