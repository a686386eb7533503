"""What happened in each episode of a batch, added up from its outcomes."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from noma_gym.fairness import Quotas, slots_left_in_window, violation
from noma_gym.numerics import compiled_in_place, inlined
from noma_gym.scenario import Scenario
from noma_gym.support import count_slots

_VIOLATION_SLOTS, _WORST_SLOTS, _LONGEST_WAIT = range(3)


class SlotResults(NamedTuple):
    """What some consecutive slots earned. Members come in their set's listed order."""

    groups: np.ndarray  # (batch, slots) the virtual users chosen
    utility: np.ndarray  # (batch, slots) bps/Hz
    rates: np.ndarray  # (batch, slots, members) bps/Hz
    failed: np.ndarray  # (batch, slots, members) True where a message was not decoded


class Played(Protocol):
    """What statistics ask of an `EpisodeBatch` after each slot."""

    def outcome(self) -> SlotResults: ...
    def slot_metrics(self) -> np.ndarray | int: ...


@dataclass(frozen=True, eq=False)
class Episode:
    """One whole episode of one policy. A task's subclass adds the fields of its `metrics`.

    Attributes:
        utility: The mean over the slots, in the task's unit.
        violation_slots: V_T, by which the quotas were missed, summed over the fairness windows.
        value: utility - penalty x V_T / horizon, the quantity that the optimum bounds.
        shares: (n,) the part of the slots in which each user was served.
        worst_share_violation: The furthest that a user's share ended a window out of bounds.
        user_rates: (n,) each user's mean rate in bps/Hz.
        longest_wait_slots: The longest run of slots in which some user was not served.
        block_error_rate: With late reports, the messages that failed over those that were sent.
    """

    utility: float
    violation_slots: float
    value: float
    shares: np.ndarray
    worst_share_violation: float
    user_rates: np.ndarray
    longest_wait_slots: int
    block_error_rate: float | None = None


class _Sums(NamedTuple):
    """Users' arrays have a last entry for "nobody", who pads the smaller sets."""

    earned: np.ndarray  # (batch, m)
    user_earned: np.ndarray  # (batch, n + 1)
    counts: np.ndarray  # (batch, n + 1) in the current window
    closed_counts: np.ndarray  # (batch, n) in the windows before
    waiting_since: np.ndarray  # (batch, n + 1)
    totals: np.ndarray  # (batch, 3)


@inlined
def _close_window(
    quotas: Quotas, counts: np.ndarray, closed: np.ndarray, totals: np.ndarray
) -> None:
    totals[_VIOLATION_SLOTS] += violation(quotas, counts, quotas.window_slots)
    for user in range(len(counts)):
        missed = max(quotas.lower[user] - counts[user], counts[user] - quotas.upper[user])
        totals[_WORST_SLOTS] = max(totals[_WORST_SLOTS], missed)
        closed[user] += counts[user]
        counts[user] = 0


@compiled_in_place
def _add(quotas: Quotas, first_slot: int, outcome: SlotResults, sums: _Sums) -> None:
    nobody = np.uint32(len(quotas.lower))
    for row in range(len(outcome.groups)):
        groups, rates, failed = outcome.groups[row], outcome.rates[row], outcome.failed[row]
        counts, waiting_since, totals = sums.counts[row], sums.waiting_since[row], sums.totals[row]
        earned, user_earned, longest_wait = sums.earned[row], sums.user_earned[row], 0
        for step in range(len(groups)):
            group, slot = np.uint64(groups[step]), first_slot + step
            earned[group] += outcome.utility[row, step]
            for member in range(quotas.members.shape[1]):
                user = nobody if failed[step, member] else quotas.members[group, member]
                counts[user] += 1
                user_earned[user] += rates[step, member]
                longest_wait = max(longest_wait, (slot - waiting_since[user]) * (user < nobody))
                waiting_since[user] = slot + 1
            if slots_left_in_window(quotas, slot) == 1:
                _close_window(quotas, counts[:-1], sums.closed_counts[row], totals)
        totals[_LONGEST_WAIT] = max(totals[_LONGEST_WAIT], longest_wait)


class EpisodeStats:
    """For `size` episodes that are played in step."""

    rows_per_episode = 1

    def __init__(self, scenario: Scenario, size: int = 1) -> None:
        self.scenario, self.quotas, self.slots = scenario, scenario.quotas, 0
        self.total = np.zeros(())  # of `EpisodeBatch.slot_metrics`, whose shape it takes
        padded = (size, scenario.n_users + 1)
        self._sums = _Sums(
            earned=np.zeros((size, len(scenario.virtual_users))),
            user_earned=np.zeros(padded),
            counts=np.zeros(padded, np.int64),
            closed_counts=np.zeros((size, scenario.n_users), np.int64),
            waiting_since=np.zeros(padded, np.int64),
            totals=np.zeros((size, 3)),
        )

    def record(self, episodes: Played) -> None:
        """Add the slot that they have just played."""
        self.add(episodes.outcome())
        self.total = self.total + episodes.slot_metrics()

    def add(self, outcome: SlotResults) -> None:
        _add(self.quotas, self.slots, outcome, self._sums)
        self.slots += outcome.groups.shape[1]
        count_slots(outcome.groups.size // self.rows_per_episode)

    @property
    def counts(self) -> np.ndarray:
        """(size, n) slots that each user has had in the episode so far."""
        return self._sums.closed_counts + self._sums.counts[:, :-1]

    def episodes(self) -> list[Episode]:
        assert self.slots == self.scenario.horizon
        return [self.episode(row, counts) for row, counts in enumerate(self.counts)]

    def episode(self, row: int, counts: np.ndarray) -> Episode:
        scenario, sums = self.scenario, self._sums
        violation_slots, worst_slots, longest_wait = sums.totals[row].tolist()
        utility = float(sums.earned[row].sum()) / self.slots
        still_waiting = self.slots - sums.waiting_since[row, :-1].min()
        return Episode(
            utility=utility,
            violation_slots=violation_slots,
            value=utility - scenario.penalty * violation_slots / self.slots,
            shares=counts / self.slots,
            worst_share_violation=worst_slots / scenario.fairness_window,
            user_rates=sums.user_earned[row, :-1] / self.slots,
            longest_wait_slots=int(max(longest_wait, still_waiting)),
        )
