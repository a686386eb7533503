"""A batch of episodes with queues: the step, and the observation of every row."""

import math
from functools import cached_property

import numpy as np
from numpy.lib.recfunctions import require_fields

from noma_gym.envs import CURSOR, LAST_GROUP, SLOT, EpisodeBatch, SlotResults, write_result
from noma_gym.numerics import compiled_in_place
from noma_gym.scenario import Scenario
from noma_gym.scenario.deadlines import bits_per_rate, full_bits
from noma_gym.scenario.traffic import most_packets
from noma_gym.support import InputError
from noma_gym.tasks.deadlines.arrivals import draw_arrivals
from noma_gym.tasks.deadlines.capacity import Capacity
from noma_gym.tasks.deadlines.frame import QueueSnapshot
from noma_gym.tasks.deadlines.observation import snr_change, write_observations
from noma_gym.tasks.deadlines.queues import (
    PACKET,
    QUEUE,
    Rules,
    admit,
    drop,
    move_head,
    send,
    slack,
)
from noma_gym.tasks.deadlines.stats import PacketStats
from noma_gym.tasks.deadlines.task import CHANGES_SHOWN, Deadlines

_SENT = np.dtype([("bits", np.int64), ("packets", np.int64)])  # to a member, in the last slot
_MAX_KEPT_PACKETS = 10**8
_DRAWN_PACKETS = 2**15  # at a time, which keeps the work within the processor's cache
_UNROLLED_COPIES, _UNROLLED_USERS = 512, 16


@compiled_in_place
def _begin(rows: np.ndarray, queues: np.ndarray, packets: np.ndarray) -> None:
    for row in rows:
        for user in range(queues.shape[1]):
            queue, own = queues[row, user], packets[:, row, user]
            queue.last_arrival, queue.next_arrival = -1, own[0].slot
            move_head(queue, own, 0)
            admit(queue, own, 0)


@compiled_in_place
def _advance(
    plain_rules: tuple, block: tuple, state: tuple, actions: np.ndarray, result: np.ndarray
) -> int:
    rules, (bits, alone_bits, snr_db) = Rules(*plain_rules), block
    clocks, queues, packets, counts, violations, user_violations, delays, sent = state
    n = len(rules.deadline_slots)
    for row in range(len(actions)):
        if clocks[SLOT, row] < rules.horizon and not 0 <= actions[row] < len(rules.members):
            return -1 - row
    n_exhausted = 0
    for row in range(len(actions)):
        slot, cursor = clocks[SLOT, row], np.uint64(clocks[CURSOR, row])
        completed, cost = 0, 0.0
        if slot < rules.horizon:
            group, violation = np.uint64(actions[row]), 0.0
            for member in range(rules.members.shape[1]):
                user, member_sent = rules.members[group, member], sent[row, member]
                member_sent.bits = member_sent.packets = 0
                if user < n:
                    queue, offer = queues[row, user], bits[cursor, row, group, member]
                    used, done = send(queue, packets[:, row, user], offer, slot, delays[row])
                    member_sent.bits, member_sent.packets = used, done
                    completed += done
                    counts[row, user] += 1
            for user in range(n):
                queue = queues[row, user]
                queue.offered_bits += alone_bits[cursor, row, user]
                drop(queue, packets[:, row, user], slot + 1 - rules.deadline_slots[user])
                admit(queue, packets[:, row, user], slot + 1)
                own = max(0.0, -slack(queue, rules.min_delivery[user]))
                violation, user_violations[row, slot & 1, user] = violation + own, own
                for age in range(CHANGES_SHOWN - 2, 0, -1):
                    queue.snr_changes[age] = queue.snr_changes[age - 1]
                queue.snr_changes[0] = snr_change(queue, snr_db[cursor, row, user], slot)
                queue.last_snr_db = snr_db[cursor, row, user]
            cost, violations[row] = violation - violations[row], violation
            clocks[SLOT, row], clocks[LAST_GROUP, row] = slot + 1, actions[row]
            clocks[CURSOR, row] += slot + 1 < rules.horizon
            n_exhausted += clocks[CURSOR, row] == len(bits)
        write_result(result, row, completed, cost, rules.penalty, 1.0)
    return n_exhausted


class QueueBatch(EpisodeBatch):
    """It holds each episode's packets from its start, and shows them as they arrive."""

    task = Deadlines()

    def __init__(self, scenario: Scenario, size: int) -> None:
        # Episodes reach a packet's number at about the same time, so that comes first in memory.
        shape = (most_packets(scenario) + 1, size, scenario.n_users)
        if (count := math.prod(shape) + size * max(scenario.deadline_slots)) > _MAX_KEPT_PACKETS:
            raise InputError(
                f"{size:,} copies would keep {count:,} packets in memory, and the limit is "
                f"{_MAX_KEPT_PACKETS:,}; use fewer copies, or lower horizon"
            )
        super().__init__(scenario, size, Capacity(scenario, size))
        self._queues = np.zeros((size, scenario.n_users), QUEUE)
        self._delays = np.zeros((size, max(scenario.deadline_slots)), np.int64)
        self._packets = np.zeros(shape, PACKET)
        self._sent = np.zeros((size, scenario.quotas.members.shape[1]), _SENT)
        # A tuple unrolls the loops over users, which repays compiling anew only in a large batch.
        unrolls = size >= _UNROLLED_COPIES and scenario.n_users <= _UNROLLED_USERS
        rules = Rules(
            scenario.quotas.members,
            scenario.deadline_slots if unrolls else np.array(scenario.deadline_slots),
            np.array(scenario.min_delivery),
            scenario.horizon,
            scenario.penalty,
            full_bits(scenario),
        )
        self._rules = tuple(rules)

    def _start(self, rows: np.ndarray) -> None:
        n_at_once = 1 + _DRAWN_PACKETS // self._packets[:, 0].size
        by_row = self._packets.transpose(1, 2, 0)
        for part in np.split(rows, range(n_at_once, len(rows), n_at_once)):
            arrivals = draw_arrivals(self.scenario, self.keys[part])
            by_row["slot"][part], by_row["bits"][part] = arrivals
        self._queues[rows] = self._delays[rows] = self._sent[rows] = 0
        _begin(rows, self._queues, self._packets)

    @cached_property
    def _for_play(self) -> tuple[tuple, tuple, tuple]:
        """What both loops take first. Here the block's arrays are (slots, size, ...)."""
        block = self._block.bits, self._block.alone_bits, self._block.snr_db
        shown = self._clocks, self._queues, self._packets, self.counts
        state = *shown, self._violations, self._user_violations, self._delays, self._sent
        return self._rules, tuple(np.ascontiguousarray(x.swapaxes(0, 1)) for x in block), state

    def _draw_blocks(self, rows: np.ndarray) -> None:
        vars(self).pop("_for_play", None)
        super()._draw_blocks(rows)

    def _advance(self, actions: np.ndarray, result: np.ndarray) -> int:
        return _advance(*self._for_play, actions, result)

    def _write_observations(self, observations: np.ndarray, shares: np.ndarray) -> None:
        write_observations(*self._for_play, observations, shares)

    def outcome(self) -> SlotResults:
        """Its rates count the bits that were sent, which a short queue limits."""
        sent = self._sent[:, None]
        utility, rates = sent["packets"].sum(axis=2), sent["bits"] / bits_per_rate(self.scenario)
        groups = self.last_groups[:, None].copy()
        return SlotResults(groups, utility.astype(float), rates, np.zeros(rates.shape, bool))

    def new_stats(self) -> PacketStats:
        return PacketStats(self.scenario, self._queues, self._delays)

    def _slacks(self) -> np.ndarray:
        floors = self._queues["closed"] * np.array(self.scenario.min_delivery)
        return self._queues["delivered"] - floors

    def members(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        (by_user, by_member), queues = super().members(), self._queues
        by_user |= {
            "sent_bits": self._by_user(self._sent["bits"], 0.0),
            "backlog_bits": queues["backlog_bits"].copy(),
            "delivered": queues["delivered"].copy(),
            "dropped": queues["head"] - queues["delivered"],
            "slack": self._slacks(),
        }
        return by_user, by_member

    def snapshot(self, row: int) -> QueueSnapshot:
        queues, ledger = self._queues[row].copy(), self.ledger(row)
        ledger["violation_slots"] = np.maximum(0, -self._slacks()[row])
        queued = queues["tail"] - queues["head"]
        due_slots = queues["head_slot"] + self.scenario.deadline_slots - self.slots[row]
        return QueueSnapshot(
            **ledger,
            backlog_bits=queues["backlog_bits"],
            queued=queued,
            due_slots=due_slots * (queued > 0),
            delivered=queues["delivered"],
            closed=queues["closed"],
        )

    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(state)
        if self._queues.dtype != QUEUE:  # an older pickle, with packets by episode
            self._queues = require_fields(self._queues, QUEUE)
            self._packets = self._packets.transpose(2, 0, 1).copy()
            (heads,) = np.take_along_axis(self._packets, self._queues["head"][None], axis=0)
            self._queues["head_slot"] = heads["slot"]
            self._queues["head_bits"] = heads["bits"].clip(1)
