"""The step: an action's entries become powers, and each member earns its rate or is in outage."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from noma_gym.envs import (
    CURSOR,
    SLOT,
    Episode,
    EpisodeBatch,
    Outcome,
    Tally,
    close_slot,
    write_ledger,
    write_result,
)
from noma_gym.fairness import Quotas
from noma_gym.numerics import compiled_in_place, inlined
from noma_gym.radio import decibels
from noma_gym.scenario import Scenario
from noma_gym.support import InputError
from noma_gym.tasks.power_control.channel import ShownSnr
from noma_gym.tasks.power_control.frame import PowerSnapshot
from noma_gym.tasks.power_control.powers import demands_of


class Sent(NamedTuple):
    """The slot just played. Seats hold the members from the largest entry down."""

    users: np.ndarray  # (batch, seats), and n in a spare seat
    powers: np.ndarray  # (batch, seats) fractions of the whole
    rates: np.ndarray  # (batch, seats) bps/Hz, and NaN in outage


@inlined
def _share_power(entries: np.ndarray, users: np.ndarray, powers: np.ndarray) -> int:
    """Seat the largest positive entries, which it sets to 0, and return their number.

    Of equal entries, the first is the larger.
    """
    size, total, largest = 0, 0.0, 1.0
    for seat in range(len(users)):
        best, winner = 0.0, len(entries)
        for user, entry in enumerate(entries):
            winner = user if entry > best else winner
            best = max(best, entry)
        users[seat], powers[seat] = winner, 0.0
        if best > 0:
            largest = largest if seat else best  # so that no sum overflows
            entries[winner], powers[seat] = 0.0, best / largest
            size, total = size + 1, total + powers[seat]
    for seat in range(size):
        powers[seat] /= total
    return size


@inlined
def _sinr(snr: np.ndarray, users: np.ndarray, powers: np.ndarray, seat: int) -> float:
    """A member cancels the weaker ones. Of equal SNRs, the first user's counts as stronger."""
    user, stronger = users[seat], 0.0
    for other, power in zip(users, powers):  # noqa: B905 (numba has no strict)
        stronger += power * (
            (snr[other] > snr[user]) | ((snr[other] == snr[user]) & (other < user))
        )
    received = np.float64(snr[user])
    return powers[seat] * received / (1 + stronger * received)


@compiled_in_place
def _advance(
    plain_quotas: tuple,
    needed_sinr: np.ndarray,
    max_rate: float,
    penalty: float,
    inverse_scale: float,
    block: np.ndarray,
    clocks: np.ndarray,
    counts: np.ndarray,
    violations: np.ndarray,
    plain_sent: tuple,
    actions: np.ndarray,
    result: np.ndarray,
) -> int:
    quotas, sent = Quotas(*plain_quotas), Sent(*plain_sent)
    for row in range(len(actions)):
        for entry in actions[row]:
            if not math.isfinite(entry) and clocks[SLOT, row] < quotas.horizon:
                return -1 - row
    n_exhausted = 0
    for row in range(len(actions)):
        utility, cost = 0.0, 0.0
        if clocks[SLOT, row] < quotas.horizon:
            snr, users, powers = block[row, clocks[CURSOR, row]], sent.users[row], sent.powers[row]
            size = _share_power(actions[row], users, powers)
            for seat in range(size):
                sinr = _sinr(snr, users[:size], powers[:size], seat)
                sent.rates[row, seat] = np.nan
                if sinr >= needed_sinr[users[seat]]:
                    sent.rates[row, seat] = min(np.log2(1 + sinr), max_rate)
                    utility += sent.rates[row, seat]
                    counts[row, users[seat]] += 1
            cost = close_slot(quotas, clocks, row, counts[row], violations)
            n_exhausted += clocks[CURSOR, row] == block.shape[1]
        write_result(result, row, utility, cost, penalty, inverse_scale)
    return n_exhausted


@compiled_in_place
def _write_observations(
    plain_quotas: tuple,
    block: np.ndarray,
    clocks: np.ndarray,
    counts: np.ndarray,
    out: np.ndarray,
    shares: np.ndarray,
) -> None:
    quotas, n = Quotas(*plain_quotas), block.shape[2]
    for row in range(len(out)):
        slot, shown, observation = clocks[SLOT, row], block[row, clocks[CURSOR, row]], out[row]
        for user in range(n):
            observation[user] = shown[user] if slot < quotas.horizon else 0
        write_ledger(quotas, slot, counts[row], observation[n:], shares[row])


@dataclass(frozen=True, eq=False, kw_only=True)
class PowerEpisode(Episode):
    outage_probability: float  # transmissions below min_rate over all; 0 if there were none


class _OutageTally(Tally):
    """It sees each slot as one set of all the users, in which those that earn nothing fail."""

    def __init__(self, scenario: Scenario, size: int) -> None:
        super().__init__(scenario, size)
        everyone = np.arange(scenario.n_users, dtype=np.uint32)[None]
        self.quotas = scenario.quotas._replace(members=everyone)
        self._n_sent = np.zeros(size, np.int64)

    def record(self, episodes: EpisodeBatch) -> None:
        assert isinstance(episodes, PowerBatch)
        super().record(episodes)
        self._n_sent += episodes.members_sent.sum(axis=1)

    def episode(self, row: int, counts: np.ndarray) -> Episode:
        n_sent = self._n_sent.item(row)
        outage = (n_sent - counts.sum().item()) / max(n_sent, 1)
        return PowerEpisode(**vars(super().episode(row, counts)) | {"outage_probability": outage})


class PowerBatch(EpisodeBatch):
    def __init__(self, scenario: Scenario, size: int) -> None:
        super().__init__(scenario, size, ShownSnr(scenario, size))
        self.action_shape = (scenario.n_users,)
        self._needed_sinr = demands_of(scenario.min_rate, scenario.max_rate).needed_sinr
        seats = (size, scenario.quotas.members.shape[1])
        self._sent = Sent(np.full(seats, scenario.n_users), np.zeros(seats), np.zeros(seats))

    def reset(self, rows: np.ndarray, keys: list[int]) -> None:
        self._sent.users[rows] = self.scenario.n_users
        super().reset(rows, keys)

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
        return _advance(
            tuple(self.scenario.quotas),
            self._needed_sinr,
            self.scenario.max_rate or math.inf,
            self.scenario.penalty,
            self._inverse_scale,
            self._block.snr,
            self._clocks,
            self.counts,
            self._violations,
            tuple(self._sent),
            actions,
            result,
        )

    def _write_observations(self, observations: np.ndarray, shares: np.ndarray) -> None:
        quotas = tuple(self.scenario.quotas)
        _write_observations(
            quotas, self._block.shown, self._clocks, self.counts, observations, shares
        )

    @property
    def snr_db(self) -> np.ndarray:
        self._begin_read()
        return decibels(self._now(self._block.snr))

    def _by_user(self, by_seat: np.ndarray | bool, absent: float | bool) -> np.ndarray:
        table = np.full((self.size, self.scenario.n_users + 1), absent)
        table[np.arange(self.size)[:, None], self._sent.users] = by_seat
        return table[:, :-1]

    @property
    def members_sent(self) -> np.ndarray:
        """(size, n) True for the users that had power in the slot just played."""
        return self._by_user(True, absent=False)

    def outcome(self) -> Outcome:
        """For `_OutageTally`: seat i is user i."""
        rates = self._by_user(self._sent.rates, np.nan)[:, None]
        unserved = np.isnan(rates)
        rates = np.where(unserved, 0.0, rates)
        return Outcome(np.zeros((self.size, 1), np.int64), rates.sum(axis=2), rates, unserved)

    def _rates_by_user(self, outcome: Outcome) -> np.ndarray:
        return outcome.rates[:, 0]

    def details(self) -> dict[str, np.ndarray]:
        snr = self._block.snr[np.arange(self.size), self._played_cursors]
        sent, outcome = self.members_sent, self.outcome()
        places = np.where(sent, -snr, np.inf).argsort(kind="stable").argsort()  # strongest first
        return {
            "snr_db": decibels(snr),
            "served": sent,
            "power_fraction": self._by_user(self._sent.powers, 0.0),
            "decoding_order": np.where(sent, sent.sum(axis=1)[:, None] - 1 - places, np.nan),
            "rate_bps_hz": outcome.rates[:, 0],
            "outage": np.where(sent, outcome.failed[:, 0], np.nan),
        }

    def new_tally(self) -> Tally:
        return _OutageTally(self.scenario, self.size)

    def snapshot(self, row: int) -> PowerSnapshot:
        ledger, outcome, sent = self.ledger(row), self.outcome(), self.members_sent[row]
        ledger["served"] = tuple(np.flatnonzero(sent).tolist())
        return PowerSnapshot(
            **ledger,
            failed=tuple(np.flatnonzero(sent & outcome.failed[row, 0]).tolist()),
            powers=self._by_user(self._sent.powers, 0.0)[row],
            rates=outcome.rates[row, 0],
            snr_db=None if self.ended[row] else self.snr_db[row],
        )
