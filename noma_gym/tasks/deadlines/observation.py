"""The observation: how it is written, and how schedulers read it back."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from noma_gym.envs import CURSOR, SLOT, Layout
from noma_gym.fairness import VirtualUsers, membership_matrix
from noma_gym.numerics import compiled_in_place, inlined
from noma_gym.scenario import Scenario
from noma_gym.scenario.deadlines import bits_per_rate, full_bits, most_user_bits
from noma_gym.tasks.deadlines.capacity import best_offers
from noma_gym.tasks.deadlines.queues import Rules, slack
from noma_gym.tasks.deadlines.task import CHANGES_SHOWN, PACKETS_SHOWN, USER_SLICES, layout_for

_SNR_RANGE_DB = 128
# The values that `squash` takes to a half. For bits it is `full_bits`.
_CHANGE_DB, _QUEUED_PACKETS, _SINCE_SLOTS, _SLACK_PACKETS = 1.0, 4.0, 16.0, 4.0
_ZERO, _ONE = np.float32(0), np.float32(1)

_SNR, _CHANGES, _MEAN, _BITS, _SLOTS, _BACKLOG, _QUEUED, _SINCE, _SLACK = np.cumsum(
    [0, *USER_SLICES.values()][:-1]
).tolist()


@inlined
def squash(value: float | np.integer, half: float) -> np.float32:
    return np.float32(value) / (np.float32(half) + abs(np.float32(value)))


@inlined
def snr_change(queue: np.record, snr_db: np.float32, slot: int) -> np.float32:
    return squash(snr_db - queue.last_snr_db, _CHANGE_DB) if slot else np.float32(0)


@inlined
def _shown_packet(
    rules: Rules, queue: np.record, packets: np.ndarray, place: int, user: int, slot: int
) -> tuple[np.float32, np.float32]:
    """Its bits and slots left. An empty queue takes no branch, which could not be predicted."""
    bits, arrival = queue.head_bits - queue.head_sent_bits, queue.head_slot
    if place:
        index = queue.head + place
        if index >= queue.tail:
            return _ZERO, _ZERO
        bits, arrival = packets[index].bits, packets[index].slot
    deadline = rules.deadline_slots[user]
    slots_left = np.float32((arrival + deadline - slot) * min(1, queue.backlog_bits))
    return squash(min(bits, queue.backlog_bits), rules.full_bits), slots_left / np.float32(deadline)


@compiled_in_place
def write_observations(
    plain_rules: tuple, block: tuple, state: tuple, observations: np.ndarray, shares: np.ndarray
) -> None:
    rules, (bits, alone_bits, snr_db) = Rules(*plain_rules), block
    clocks, queues, packets, counts = state[:4]
    n, per_bit, at = len(rules.deadline_slots), 1 / rules.full_bits, np.uint64
    for row in range(len(observations)):
        slot, cursor, whole = clocks[SLOT, row], at(clocks[CURSOR, row]), observations[row]
        out, per_slot = whole[rules.members.size :], 1 / max(slot, 1)
        if slot < rules.horizon:
            offers, per_offer = bits[cursor, row], per_bit / (slot + 1)
            for index in range(offers.size):
                whole[index] = min(1.0, offers.flat[index] * per_bit)
            for user in range(n):
                queue, now_db = queues[row, user], snr_db[cursor, row, user]
                out[at(_SNR * n + user)] = max(-_ONE, min(_ONE, now_db / np.float32(_SNR_RANGE_DB)))
                for age in range(CHANGES_SHOWN):
                    change = queue.snr_changes[age - 1] if age else snr_change(queue, now_db, slot)
                    out[at(_CHANGES * n + user * CHANGES_SHOWN + age)] = change
                offered_bits = queue.offered_bits + alone_bits[cursor, row, user]
                out[at(_MEAN * n + user)] = min(1.0, offered_bits * per_offer)
        else:
            whole[:] = 0
        for user in range(n):
            queue, own, floor = queues[row, user], packets[:, row, user], rules.min_delivery[user]
            for place in range(PACKETS_SHOWN):
                index = user * PACKETS_SHOWN + place
                shown = _shown_packet(rules, queue, own, place, user, slot)
                out[at(_BITS * n + index)], out[at(_SLOTS * n + index)] = shown
            out[at(_BACKLOG * n + user)] = squash(queue.backlog_bits, rules.full_bits)
            out[at(_QUEUED * n + user)] = squash(np.int64(queue.tail - queue.head), _QUEUED_PACKETS)
            out[at(_SINCE * n + user)] = squash(slot - queue.last_arrival, _SINCE_SLOTS)
            out[at(_SLACK * n + user)] = squash(slack(queue, floor), _SLACK_PACKETS)
            shares[row, user] = counts[row, user] * per_slot
        out[-1] = 1 - slot / rules.horizon


class Seen(NamedTuple):
    """A batch of observations in natural units, as float64."""

    bits: np.ndarray  # (batch, m, members) that each member of each set can receive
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


@dataclass(frozen=True)
class Reader:
    """What it takes to read a scenario's observations, as plain data that a model can store."""

    members: list[list[int]]  # (m, members), padded with n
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
            alone_bits=best_offers(members, bits, len(deadlines)),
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
