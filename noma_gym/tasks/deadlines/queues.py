"""One user's queue in one slot: packets arrive, are sent oldest first, and are dropped when due.

A user's packets share one deadline, so its queue is always a run of its arrivals, from `head` up
to `tail`, and only the oldest can be partly sent.
"""

from typing import NamedTuple

import numpy as np

from noma_gym.numerics import inlined
from noma_gym.tasks.deadlines.task import CHANGES_SHOWN

PACKET = np.dtype(
    [
        ("slot", np.int64),  # of its arrival
        ("bits", np.int64),
        ("offered_before", np.int64),  # the queue's `offered_bits` when it arrived
    ],
    align=True,
)
QUEUE = np.dtype(
    [
        ("head", np.uint32),  # the oldest packet that waits
        ("tail", np.uint32),  # the next packet to arrive
        ("delivered", np.int32),  # packets
        ("closed", np.int32),  # deliverable packets that were completed or dropped
        ("next_arrival", np.int64),  # slot
        ("last_arrival", np.int64),  # slot, or -1
        ("head_slot", np.int64),  # these two repeat packet `head`, which is seldom in the cache
        ("head_bits", np.int64),
        ("head_sent_bits", np.int64),
        ("backlog_bits", np.int64),
        ("offered_bits", np.int64),  # what serving it alone in every slot so far could have sent
        ("delivered_bits", np.int64),  # in whole packets
        ("last_snr_db", np.float32),
        ("snr_changes", np.float32, CHANGES_SHOWN - 1),  # before this slot's, as observed
    ],
    align=True,
)


class Rules(NamedTuple):
    members: np.ndarray  # (m, members)
    deadline_slots: np.ndarray | tuple[int, ...]  # (n,)
    min_delivery: np.ndarray  # (n,)
    horizon: int
    penalty: float
    full_bits: float


@inlined
def move_head(queue: np.record, packets: np.ndarray, head: int) -> None:
    """In an empty queue, the head is the next packet to arrive."""
    packet = packets[np.uint32(head)]
    queue.head, queue.head_slot, queue.head_bits = head, packet.slot, max(1, packet.bits)


@inlined
def admit(queue: np.record, packets: np.ndarray, slot: int) -> None:
    while queue.next_arrival <= slot:
        packets[queue.tail].offered_before = queue.offered_bits
        queue.backlog_bits += packets[queue.tail].bits
        queue.tail += 1
        queue.last_arrival, queue.next_arrival = slot, packets[queue.tail].slot


@inlined
def send(
    queue: np.record, packets: np.ndarray, bits: int, slot: int, delays: np.ndarray
) -> tuple[int, int]:
    """Return the bits used and the packets completed, which `delays` counts by their age."""
    used_bits, delivered_before = min(bits, queue.backlog_bits), queue.delivered
    queue.backlog_bits -= used_bits
    queue.head_sent_bits += used_bits
    while queue.head_sent_bits >= queue.head_bits:
        queue.head_sent_bits -= queue.head_bits
        queue.delivered_bits += queue.head_bits
        queue.delivered += 1
        queue.closed += 1
        delays[slot - queue.head_slot] += 1
        move_head(queue, packets, queue.head + 1)
    return used_bits, queue.delivered - delivered_before


@inlined
def drop(queue: np.record, packets: np.ndarray, arrived_by: int) -> None:
    """Drop the packets of slots up to `arrived_by`. `offered_bits` must include this slot."""
    while queue.head_slot <= arrived_by:
        queue.closed += queue.offered_bits - packets[queue.head].offered_before >= queue.head_bits
        queue.backlog_bits -= queue.head_bits - queue.head_sent_bits
        queue.head_sent_bits = 0
        move_head(queue, packets, queue.head + 1)


@inlined
def slack(queue: np.record, min_delivery: float) -> float:
    """The packets that the user has beyond its floor. Below 0, it is the user's violation."""
    return queue.delivered - min_delivery * queue.closed
