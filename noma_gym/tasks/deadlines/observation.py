"""The observation: how it is written, and how schedulers read it back."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from noma_gym.declaring import Layout
from noma_gym.fairness import VirtualUsers, membership_matrix
from noma_gym.numerics import compiled, inlined
from noma_gym.scenario import Scenario
from noma_gym.tasks.deadlines.queues import slack
from noma_gym.tasks.deadlines.task import (
    CHANGES_SHOWN,
    PACKETS_SHOWN,
    USER_SLICES,
    bits_per_rate,
    full_bits,
    layout_for,
    most_user_bits,
)

_SNR_RANGE_DB = 128
# The values that `squash` takes to a half. For bits it is `full_bits`.
_CHANGE_DB, _QUEUED_PACKETS, _SINCE_SLOTS, _SLACK_PACKETS = 1.0, 4.0, 16.0, 4.0
_ONE = np.float32(1)

_SNR, _CHANGES, _MEAN, _BITS, _SLOTS, _BACKLOG, _QUEUED, _SINCE, _SLACK = np.cumsum(
    [0, *USER_SLICES.values()][:-1]
).tolist()


@inlined
def squash(value: float, half: float) -> np.float32:
    return np.float32(value) / (np.float32(half) + abs(np.float32(value)))


@inlined
def snr_change(queue: np.record, snr_db: np.float32, slot: int) -> np.float32:
    return squash(snr_db - queue.last_snr_db, _CHANGE_DB) if slot else np.float32(0)


@inlined
def write_channel(
    queue: np.record,
    snr_db: np.float32,
    mean_rate: float,
    slot: int,
    user: int,
    n: int,
    out: np.ndarray,
) -> None:
    """`out` is an observation from its `snr` on."""
    out[np.uint64(_SNR * n + user)] = max(-_ONE, min(_ONE, snr_db / np.float32(_SNR_RANGE_DB)))
    changes = out[np.uint64(_CHANGES * n + user * CHANGES_SHOWN) :]
    changes[0] = snr_change(queue, snr_db, slot)
    for age in range(1, CHANGES_SHOWN):
        changes[age] = queue.snr_changes[age - 1]
    out[np.uint64(_MEAN * n + user)] = min(1.0, mean_rate)


@inlined
def write_queue(
    queue: np.record,
    packets: np.ndarray,
    deadline_slots: int,
    min_delivery: float,
    half_bits: float,
    slot: int,
    user: int,
    n: int,
    out: np.ndarray,
) -> None:
    """The same for the rest, on top of zeros."""
    n_queued: int = np.int64(queue.tail - queue.head).item()
    sent_bits = queue.head_sent_bits
    for place in range(min(n_queued, PACKETS_SHOWN)):
        packet, at = packets[np.uint64(queue.head + place)], user * PACKETS_SHOWN + place
        out[np.uint64(_BITS * n + at)] = squash(packet.bits - sent_bits, half_bits)
        out[np.uint64(_SLOTS * n + at)] = (packet.slot + deadline_slots - slot) / deadline_slots
        sent_bits = 0
    out[np.uint64(_BACKLOG * n + user)] = squash(queue.backlog_bits, half_bits)
    out[np.uint64(_QUEUED * n + user)] = squash(n_queued, _QUEUED_PACKETS)
    out[np.uint64(_SINCE * n + user)] = squash(slot - queue.last_arrival, _SINCE_SLOTS)
    out[np.uint64(_SLACK * n + user)] = squash(slack(queue, min_delivery), _SLACK_PACKETS)


class Seen(NamedTuple):
    """A batch of observations in natural units, as float64."""

    bits: np.ndarray  # (batch, m, seats) that each member of each set can receive
    alone_bits: np.ndarray  # (batch, n) the most that any set offers each user
    snr_db: np.ndarray  # (batch, n, 1 + CHANGES_SHOWN), newest first
    mean_bits: np.ndarray  # (batch, n) that a slot alone has offered, on average
    packet_bits: np.ndarray  # (batch, n, PACKETS_SHOWN) still to send, oldest first
    packet_slots: np.ndarray  # (batch, n, PACKETS_SHOWN) left, counting this one
    backlog_bits: np.ndarray  # (batch, n)
    queued: np.ndarray  # (batch, n) packets
    since_arrival: np.ndarray  # (batch, n) slots
    slack: np.ndarray  # (batch, n) packets
    slots_left: np.ndarray  # (batch,) of the episode, counting this one


@compiled
def _best_offers(members: np.ndarray, bits: np.ndarray, n_users: int) -> np.ndarray:
    best = np.zeros((len(bits), n_users))
    for row in range(len(bits)):
        for (group, seat), user in np.ndenumerate(members):
            if user < n_users:
                best[row, user] = max(best[row, user], bits[row, group, seat])
    return best


@dataclass(frozen=True)
class Reader:
    """What it takes to read a scenario's observations, as plain data that a model can store."""

    members: list[list[int]]  # (m, seats), padded with n
    deadline_slots: list[int]
    horizon: int
    full_bits: float
    bits_per_rate: float
    most_bits: float  # for one user in a slot

    @classmethod
    def of(cls, scenario: Scenario) -> "Reader":
        return cls(
            scenario.quotas.members.tolist(),
            list(scenario.deadline_slots),
            scenario.horizon,
            full_bits(scenario),
            bits_per_rate(scenario),
            most_user_bits(scenario),
        )

    @cached_property
    def member_table(self) -> np.ndarray:
        return np.array(self.members, np.uint32)

    @cached_property
    def layout(self) -> Layout:
        return layout_for(self.member_table.size, len(self.deadline_slots))

    @cached_property
    def _sets(self) -> VirtualUsers:
        return tuple(tuple(x for x in row if x < len(self.deadline_slots)) for row in self.members)

    @cached_property
    def _membership(self) -> np.ndarray:
        return membership_matrix(self._sets, len(self.deadline_slots)).T

    @cached_property
    def least_waiting(self) -> np.ndarray:
        """(m,) how many members must have a packet for a set to be a candidate.

        A member without one only takes power from the others, so its set is passed over if the
        set without it is listed.
        """
        listed = {(), *self._sets}
        has_subsets = (listed.issuperset(combinations(x, len(x) - 1)) for x in self._sets)
        return np.where(list(has_subsets), self._membership.sum(axis=0), 1)

    def candidates(self, seen: Seen) -> tuple[np.ndarray, np.ndarray]:
        """Those sets (batch, m), or else any one, and how many of their members have a packet."""
        n_waiting = np.sign(seen.queued) @ self._membership
        is_candidate = n_waiting >= self.least_waiting
        without = np.flatnonzero(~is_candidate.any(axis=1))
        is_candidate[without, n_waiting[without].argmax(axis=1)] = True
        return is_candidate, n_waiting

    def read(self, observations: np.ndarray) -> Seen:
        """The inverse of what is written above, up to float32's rounding."""
        members, unit = self.member_table, self.full_bits
        by_user = (len(observations), len(self.deadline_slots), -1)

        def shown(name: str) -> np.ndarray:
            return observations[:, self.layout[name]].astype(np.float64)

        def unsquashed(name: str, half: float) -> np.ndarray:
            values = shown(name)
            return values * half / np.maximum(1 - np.abs(values), 1e-8)

        changes_db = unsquashed("snr_changes", _CHANGE_DB).reshape(by_user)
        steps_db = np.concatenate([_SNR_RANGE_DB * shown("snr")[..., None], -changes_db], axis=2)
        deadlines = np.array(self.deadline_slots)[:, None]
        bits = np.rint(shown("rates") * unit).reshape(-1, *members.shape)
        return Seen(
            bits=bits,
            alone_bits=_best_offers(members, bits, len(deadlines)),
            snr_db=steps_db @ np.tri(1 + CHANGES_SHOWN).T,
            mean_bits=shown("mean_rate") * unit,
            packet_bits=np.rint(unsquashed("packet_bits", unit)).reshape(by_user),
            packet_slots=np.rint(shown("packet_slots").reshape(by_user) * deadlines),
            backlog_bits=np.rint(unsquashed("backlog", unit)),
            queued=np.rint(unsquashed("queued", _QUEUED_PACKETS)),
            since_arrival=np.rint(unsquashed("since_arrival", _SINCE_SLOTS)),
            slack=unsquashed("slack", _SLACK_PACKETS),
            slots_left=np.rint(shown("time_left")[:, 0] * self.horizon),
        )
