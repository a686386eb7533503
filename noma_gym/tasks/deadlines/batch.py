"""A batch of episodes with queues: the step, and the observation of every row."""

import math
from typing import NamedTuple

import numpy as np

from noma_gym.envs import CURSOR, LAST_GROUP, SLOT, EpisodeBatch, Outcome, write_result
from noma_gym.numerics import compiled_in_place
from noma_gym.radio import decibels, powers_and_order
from noma_gym.scenario import Scenario
from noma_gym.support import InputError
from noma_gym.tasks.deadlines.arrivals import draw_arrivals
from noma_gym.tasks.deadlines.capacity import Capacity
from noma_gym.tasks.deadlines.frame import QueueSnapshot
from noma_gym.tasks.deadlines.observation import (
    snr_change,
    write_channel,
    write_queue,
)
from noma_gym.tasks.deadlines.queues import PACKET, QUEUE, admit, drop, send, slack
from noma_gym.tasks.deadlines.tally import PacketTally
from noma_gym.tasks.deadlines.task import CHANGES_SHOWN, bits_per_rate, full_bits
from noma_gym.tasks.deadlines.traffic import most_packets

_SENT = np.dtype([("bits", np.int64), ("packets", np.int64)])  # to a seat, in the slot just played
_MAX_KEPT_PACKETS = 10**8
_DRAWN_PACKETS = 2**15  # at a time, which keeps the work within the processor's cache


class _Rules(NamedTuple):
    members: np.ndarray  # (m, seats)
    deadline_slots: np.ndarray  # (n,)
    min_delivery: np.ndarray  # (n,)
    horizon: int
    penalty: float
    full_bits: float


@compiled_in_place
def _begin(rows: np.ndarray, queues: np.ndarray, packets: np.ndarray) -> None:
    for row in rows:
        for user in range(queues.shape[1]):
            queue = queues[row, user]
            queue.last_arrival, queue.next_arrival = -1, packets[row, user, 0].slot
            admit(queue, packets[row, user], 0)


@compiled_in_place
def _advance(
    plain_rules: tuple,
    bits: np.ndarray,
    alone_bits: np.ndarray,
    snr_db: np.ndarray,
    clocks: np.ndarray,
    queues: np.ndarray,
    packets: np.ndarray,
    counts: np.ndarray,
    violations: np.ndarray,
    delays: np.ndarray,
    sent: np.ndarray,
    actions: np.ndarray,
    result: np.ndarray,
) -> int:
    rules, n = _Rules(*plain_rules), queues.shape[1]
    for row in range(len(actions)):
        if clocks[SLOT, row] < rules.horizon and not 0 <= actions[row] < len(rules.members):
            return -1 - row
    n_exhausted = 0
    for row in range(len(actions)):
        slot, cursor = clocks[SLOT, row], np.uint64(clocks[CURSOR, row])
        completed, cost = 0, 0.0
        if slot < rules.horizon:
            group, violation = np.uint64(actions[row]), 0.0
            for seat in range(rules.members.shape[1]):
                user, seat_sent = rules.members[group, seat], sent[row, seat]
                seat_sent.bits = seat_sent.packets = 0
                if user < n:
                    queue, offer = queues[row, user], bits[row, cursor, group, seat]
                    used, done = send(queue, packets[row, user], offer, slot, delays[row])
                    seat_sent.bits, seat_sent.packets = used, done
                    completed += done
                    counts[row, user] += 1
            for user in range(n):
                queue = queues[row, user]
                queue.offered_bits += alone_bits[row, cursor, user]
                drop(queue, packets[row, user], slot + 1 - rules.deadline_slots[user])
                admit(queue, packets[row, user], slot + 1)
                violation += max(0.0, -slack(queue, rules.min_delivery[user]))
                for age in range(CHANGES_SHOWN - 2, 0, -1):
                    queue.snr_changes[age] = queue.snr_changes[age - 1]
                queue.snr_changes[0] = snr_change(queue, snr_db[row, cursor, user], slot)
                queue.last_snr_db = snr_db[row, cursor, user]
            cost, violations[row] = violation - violations[row], violation
            clocks[SLOT, row], clocks[LAST_GROUP, row] = slot + 1, actions[row]
            clocks[CURSOR, row] += slot + 1 < rules.horizon
            n_exhausted += clocks[CURSOR, row] == bits.shape[1]
        write_result(result, row, completed, cost, rules.penalty, 1.0)
    return n_exhausted


@compiled_in_place
def _write_observations(
    plain_rules: tuple,
    bits: np.ndarray,
    alone_bits: np.ndarray,
    snr_db: np.ndarray,
    clocks: np.ndarray,
    queues: np.ndarray,
    packets: np.ndarray,
    counts: np.ndarray,
    observations: np.ndarray,
    shares: np.ndarray,
) -> None:
    rules, n = _Rules(*plain_rules), queues.shape[1]
    per_bit, unit = 1 / rules.full_bits, rules.full_bits
    for row in range(len(observations)):
        slot, cursor, out = clocks[SLOT, row], np.uint64(clocks[CURSOR, row]), observations[row]
        for index in range(len(out)):
            out[index] = 0
        of_users, per_slot = out[rules.members.size :], 1 / max(slot, 1)
        if slot < rules.horizon:
            offers, per_offer = bits[row, cursor], per_bit / (slot + 1)
            for index in range(offers.size):
                out[index] = min(1.0, offers.flat[index] * per_bit)
            for user in range(n):
                queue = queues[row, user]
                mean_rate = (queue.offered_bits + alone_bits[row, cursor, user]) * per_offer
                write_channel(queue, snr_db[row, cursor, user], mean_rate, slot, user, n, of_users)
        for user in range(n):
            deadline, floor = rules.deadline_slots[user], rules.min_delivery[user]
            queue, own = queues[row, user], packets[row, user]
            write_queue(queue, own, deadline, floor, unit, slot, user, n, of_users)
            shares[row, user] = counts[row, user] * per_slot
        out[-1] = 1 - slot / rules.horizon


class QueueBatch(EpisodeBatch):
    """It holds each episode's packets from its start, and shows them as they arrive."""

    def __init__(self, scenario: Scenario, size: int) -> None:
        super().__init__(scenario, size, Capacity(scenario, size))
        shape = (size, scenario.n_users, most_packets(scenario) + 1)
        if (count := math.prod(shape) + size * max(scenario.deadline_slots)) > _MAX_KEPT_PACKETS:
            raise InputError(
                f"{size:,} copies would keep {count:,} packets in memory, and the limit is "
                f"{_MAX_KEPT_PACKETS:,}; use fewer copies, or lower horizon"
            )
        self._queues = np.zeros((size, scenario.n_users), QUEUE)
        self._delays = np.zeros((size, max(scenario.deadline_slots)), np.int64)
        self._packets = np.zeros(shape, PACKET)
        self._sent = np.zeros((size, scenario.quotas.members.shape[1]), _SENT)
        rules = _Rules(
            scenario.quotas.members,
            np.array(scenario.deadline_slots),
            np.array(scenario.min_delivery),
            scenario.horizon,
            scenario.penalty,
            full_bits(scenario),
        )
        self._rules = tuple(rules)

    def reset(self, rows: np.ndarray, keys: list[int]) -> None:
        episode_keys, n_at_once = (
            np.array(keys, np.uint64),
            1 + _DRAWN_PACKETS // self._packets[0].size,
        )
        for part in (slice(first, first + n_at_once) for first in range(0, len(rows), n_at_once)):
            arrivals = draw_arrivals(self.scenario, episode_keys[part])
            self._packets["slot"][rows[part]], self._packets["bits"][rows[part]] = arrivals
        self._queues[rows] = self._delays[rows] = self._sent[rows] = 0
        _begin(rows, self._queues, self._packets)
        super().reset(rows, keys)

    def _advance(self, actions: np.ndarray, result: np.ndarray) -> int:
        block = self._block
        return _advance(
            self._rules,
            block.bits,
            block.alone_bits,
            block.snr_db,
            self._clocks,
            self._queues,
            self._packets,
            self.counts,
            self._violations,
            self._delays,
            self._sent,
            actions,
            result,
        )

    def _write_observations(self, observations: np.ndarray, shares: np.ndarray) -> None:
        block = self._block
        _write_observations(
            self._rules,
            block.bits,
            block.alone_bits,
            block.snr_db,
            self._clocks,
            self._queues,
            self._packets,
            self.counts,
            observations,
            shares,
        )

    @property
    def snr_db(self) -> np.ndarray:
        self._begin_read()
        return decibels(self._now(self._block.snr))

    def outcome(self) -> Outcome:
        """Its rates count the bits that were sent, which a short queue limits."""
        sent = self._sent[:, None]
        utility, rates = sent["packets"].sum(axis=2), sent["bits"] / bits_per_rate(self.scenario)
        groups = self.last_groups[:, None].copy()
        return Outcome(groups, utility.astype(float), rates, np.zeros(rates.shape, bool))

    def new_tally(self) -> PacketTally:
        return PacketTally(self.scenario, self._queues, self._delays)

    def _slacks(self) -> np.ndarray:
        floors = self._queues["closed"] * np.array(self.scenario.min_delivery)
        return self._queues["delivered"] - floors

    def members(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        snr, queues = self._block.snr[np.arange(self.size), self._played_cursors], self._queues
        powers, order = powers_and_order(self.scenario.radio_settings(), snr, self.last_groups)
        by_user = {
            "snr_db": decibels(snr),
            "sent_bits": self._by_user(self._sent["bits"], 0.0),
            "backlog_bits": queues["backlog_bits"].copy(),
            "delivered": queues["delivered"].copy(),
            "dropped": queues["head"] - queues["delivered"],
            "slack": self._slacks(),
        }
        return by_user, {"power_fraction": powers, "decoding_order": order}

    def snapshot(self, row: int) -> QueueSnapshot:
        queues, ledger = self._queues[row].copy(), self.ledger(row)
        ledger["violation_slots"] = np.maximum(0, -self._slacks()[row])
        queued = queues["tail"] - queues["head"]
        arrivals = self._packets["slot"][row, np.arange(len(queues)), queues["head"]]
        return QueueSnapshot(
            **ledger,
            backlog_bits=queues["backlog_bits"],
            queued=queued,
            due_slots=(arrivals + self.scenario.deadline_slots - self.slots[row]) * (queued > 0),
            delivered=queues["delivered"],
            closed=queues["closed"],
        )
