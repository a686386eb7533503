"""What happened in an episode, added up block by block."""

from dataclasses import dataclass

import numpy as np

from noma_gym import Scenario
from noma_gym.fairness import Quotas, violation
from noma_gym.numerics import compiled_in_place


@dataclass(frozen=True, eq=False)
class Episode:
    """One whole episode of one policy."""

    utility: float  # bps/Hz, the mean over slots
    violation_slots: float  # V_T
    value: float  # utility - penalty x V_T / T, the quantity that the optimum bounds
    shares: np.ndarray  # (n,)
    worst_share_violation: float  # the furthest that a user ended outside its quotas, over T
    user_rates: np.ndarray  # (n,) bps/Hz; members split a performance value equally
    longest_wait_slots: int  # the longest run of slots in which some user was not served


@compiled_in_place
def _add(
    quotas: Quotas,
    first_slot: int,
    actions: np.ndarray,
    performance: np.ndarray,
    turns: np.ndarray,
    earned: np.ndarray,
    waiting_since: np.ndarray,
) -> int:
    longest_wait, n_users = 0, len(waiting_since) - 1
    for step in range(len(actions)):
        group, slot = np.uint64(actions[step]), first_slot + step
        turns[group] += 1
        earned[group] += performance[step, group]
        for seat in range(quotas.members.shape[1]):
            user = quotas.members[group, seat]
            longest_wait = max(longest_wait, (slot - waiting_since[user]) * (user < n_users))
            waiting_since[user] = slot + 1
    return longest_wait


class Tally:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.slots = scenario, 0
        self._turns = np.zeros(len(scenario.virtual_users), np.int64)
        self._earned = np.zeros(len(scenario.virtual_users))
        self._waiting_since = np.zeros(scenario.n_users + 1, np.int64)
        self._longest_wait = 0

    def add(self, actions: np.ndarray, performance: np.ndarray) -> None:
        """The next slots' actions (slots,) and performance vectors (slots, m)."""
        longest_wait = _add(
            self.scenario.quotas,
            self.slots,
            np.ascontiguousarray(actions, np.int64),
            performance,
            self._turns,
            self._earned,
            self._waiting_since,
        )
        self._longest_wait = max(self._longest_wait, longest_wait)
        self.slots += len(actions)

    def episode(self) -> Episode:
        quotas, membership = self.scenario.quotas, self.scenario.membership
        assert self.slots == quotas.horizon
        counts = self._turns @ membership
        utility = float(self._earned.sum()) / self.slots
        violation_slots = float(violation(quotas, counts, self.slots))
        worst_slots = max(0, (quotas.lower - counts).max(), (counts - quotas.upper).max())
        still_waiting = self.slots - self._waiting_since[:-1].min()
        return Episode(
            utility=utility,
            violation_slots=violation_slots,
            value=utility - self.scenario.penalty * violation_slots / self.slots,
            shares=counts / self.slots,
            worst_share_violation=float(worst_slots) / self.slots,
            user_rates=(self._earned / quotas.sizes) @ membership / self.slots,
            longest_wait_slots=int(max(self._longest_wait, still_waiting)),
        )
