"""The planner's search: try the best few sets, and let an index rule play on from each.

The index values a packet with b bits to go at

    w (1 - risk x^2) - price x L - toll,   or 0 if that is less, or if x > 1

where w is its user's weight, L the slots that it has left after this one, and x is b over the bits
that those slots are forecast to offer its user alone. So x L is the slots that it will take, at a
price for each. A completed packet is worth w. The rule plays the set that adds the most value.
"""

from typing import NamedTuple

import numpy as np

from noma_agents.deadlines.forecast import QUANTILES, TrafficModel
from noma_gym.numerics import compiled_in_place, inlined, uniform
from noma_gym.tasks.deadlines.observation import Seen
from noma_gym.tasks.deadlines.task import PACKETS_SHOWN

_MAX_PACKETS = 64  # of one user in one rollout; any more are left out


class Index(NamedTuple):
    risk: float
    price: float  # packets for a slot
    toll: float  # packets
    trust: float  # the weight of a set's own index, beside the mean of its rollouts


class Search(NamedTuple):
    members: np.ndarray  # (m, members)
    least_waiting: np.ndarray  # (m,) as `Reader` has it
    deadline_slots: np.ndarray  # (n,)
    candidates: int
    rollouts: int
    depth_slots: int
    rule: Index


class _Future(NamedTuple):
    """One episode's forecast and one sample of its packets. Slots count from the present one."""

    bits: np.ndarray  # (slots, m, members)
    offered: np.ndarray  # (n, slots + 1) the bits alone before each slot
    weights: np.ndarray  # (n,)
    sizes: np.ndarray  # (n, packets)
    last_slots: np.ndarray  # (n, packets) in which each can be sent, and then infinity


class _Queues(NamedTuple):
    """Each (n,). A user holds its packets from `head` up to `tail`."""

    head: np.ndarray
    tail: np.ndarray
    sent: np.ndarray  # bits of the head
    idle: np.ndarray  # the value of the queue if it gets nothing in this slot


class _Work(NamedTuple):
    queues: _Queues
    gains: np.ndarray  # (m,)
    totals: np.ndarray  # of the rollouts of each chosen set
    chosen: np.ndarray
    actions: np.ndarray  # (batch,)


@inlined
def _value(
    index: Index, future: _Future, queues: _Queues, user: int, slot: int, bits: float
) -> float:
    """Of a user's queue, once it has received `bits` in `slot`."""
    offered, weight = future.offered[user], future.weights[user]
    value, to_go = 0.0, -queues.sent[user] - bits
    for packet in range(queues.head[user], queues.tail[user]):
        to_go += future.sizes[user, packet]
        if to_go <= 0:
            value += weight
            continue
        end = future.last_slots[user, packet] + 1
        known = min(end, len(offered) - 1)
        room = offered[known] - offered[slot + 1] + (end - known) * (offered[-1] - offered[-2])
        if to_go <= room:
            x = to_go / room
            worth = weight * (1 - index.risk * x * x) - index.price * x * (end - slot - 1)
            value += max(0.0, worth - index.toll)
    return value


@inlined
def _rate_sets(
    search: Search, future: _Future, queues: _Queues, slot: int, gains: np.ndarray
) -> int:
    """Fill in the value that each set adds in `slot`, or -inf for no candidate. Return the best."""
    n, best = len(queues.head), 0
    for each in range(n):
        queues.idle[each] = _value(search.rule, future, queues, each, slot, 0.0)
    for group in range(len(gains)):
        n_waiting, gains[group] = 0, -np.inf
        for member in range(search.members.shape[1]):
            user = search.members[group, member]
            n_waiting += user < n and queues.head[user] < queues.tail[user]
        if n_waiting < search.least_waiting[group]:
            continue
        gain = 0.0
        for member in range(search.members.shape[1]):
            user = search.members[group, member]
            if user < n:
                bits = np.float64(future.bits[slot, group, member])
                gain += _value(search.rule, future, queues, user, slot, bits) - queues.idle[user]
        gains[group] = gain
        best = group if gain > gains[best] else best
    return best


@inlined
def _play(search: Search, future: _Future, queues: _Queues, slot: int, group: int) -> float:
    """Move the queues on to the next slot, and return the weight of what was completed."""
    head, tail, sent, earned = queues.head, queues.tail, queues.sent, 0.0
    for member in range(search.members.shape[1]):
        user = search.members[group, member]
        if user < len(head):
            sent[user] += future.bits[slot, group, member]
            while head[user] < tail[user] and sent[user] >= future.sizes[user, head[user]]:
                sent[user] -= future.sizes[user, head[user]]
                head[user] += 1
                earned += future.weights[user]
    for user in range(len(head)):
        last_slots = future.last_slots[user]
        while last_slots[head[user]] <= slot:
            head[user], sent[user] = head[user] + 1, 0
        if head[user] == tail[user]:
            sent[user] = 0
        while last_slots[tail[user]] <= slot + search.deadline_slots[user]:
            tail[user] += 1
    return earned


@inlined
def _list_waiting(seen: Seen, row: int, deadlines: np.ndarray, future: _Future) -> None:
    """Packets beyond those shown share the rest of the backlog, and arrived evenly since."""
    for user in range(len(deadlines)):
        count = int(seen.queued[row, user])
        hidden, hidden_bits = count - PACKETS_SHOWN, seen.backlog_bits[row, user]
        newest = deadlines[user] - 1 - seen.since_arrival[row, user]
        for packet in range(min(count, _MAX_PACKETS)):
            if packet < PACKETS_SHOWN:
                size, last = (
                    seen.packet_bits[row, user, packet],
                    seen.packet_slots[row, user, packet] - 1,
                )
                hidden_bits -= size
            else:
                shown = seen.packet_slots[row, user, -1] - 1
                size = hidden_bits / hidden
                last = shown + (newest - shown) * (packet + 1 - PACKETS_SHOWN) / hidden
            future.sizes[user, packet], future.last_slots[user, packet] = size, max(0, last)


@inlined
def _sample_arrivals(
    search: Search,
    model: TrafficModel,
    seen: Seen,
    row: int,
    key: np.uint64,
    draw: int,
    future: _Future,
) -> None:
    """List what may arrive within the search's depth, behind the packets that wait."""
    for user in range(len(future.weights)):
        gaps, deadline = model.gap_slots[user], search.deadline_slots[user]
        packet, since = (
            min(int(seen.queued[row, user]), _MAX_PACKETS),
            seen.since_arrival[row, user],
        )
        shorter = min(int(np.searchsorted(gaps, since + 0.5)), QUANTILES - 1)
        # The rollouts spread each user's next arrival evenly over its distribution.
        level = (uniform(key, user) + draw * (2 * user + 1) / search.rollouts) % 1
        arrival = max(1.0, gaps[shorter + int(level * (QUANTILES - shorter))] - since)
        latest = min(search.depth_slots, seen.slots_left[row] - deadline)
        while arrival <= latest and packet < _MAX_PACKETS:
            position = 2 * ((draw + 1) * len(future.weights) + user) * _MAX_PACKETS + 2 * packet
            future.sizes[user, packet] = model.bits[user, int(uniform(key, position) * QUANTILES)]
            future.last_slots[user, packet] = arrival + deadline - 1
            arrival += gaps[int(uniform(key, position + 1) * QUANTILES)]
            packet += 1
        future.last_slots[user, packet] = 2**62


@inlined
def _restart(seen: Seen, row: int, queues: _Queues) -> None:
    for user in range(len(queues.head)):
        queues.head[user], queues.sent[user] = 0, 0
        queues.tail[user] = min(int(seen.queued[row, user]), _MAX_PACKETS)


@inlined
def _choose(gains: np.ndarray, chosen: np.ndarray, totals: np.ndarray) -> int:
    """Move the best sets' gains into `totals`, best first. Return how many there are."""
    for place in range(len(chosen)):
        chosen[place] = best = gains.argmax()
        if gains[best] == -np.inf:
            return place
        totals[place], gains[best] = gains[best], -np.inf
    return len(chosen)


@inlined
def _roll_out(
    search: Search, future: _Future, queues: _Queues, group: int, gains: np.ndarray
) -> float:
    earned = _play(search, future, queues, 0, group)
    for slot in range(1, search.depth_slots):
        earned += _play(
            search, future, queues, slot, _rate_sets(search, future, queues, slot, gains)
        )
    for user in range(len(queues.head)):
        earned += _value(search.rule, future, queues, user, search.depth_slots - 1, 0.0)
    return earned


@compiled_in_place
def _plan(
    search: Search, model: TrafficModel, seen: Seen, keys: np.ndarray, futures: _Future, work: _Work
) -> None:
    queues, gains, totals, chosen = work.queues, work.gains, work.totals, work.chosen
    for row in range(len(keys)):
        future = _Future(
            futures.bits[row],
            futures.offered[row],
            futures.weights[row],
            futures.sizes,
            futures.last_slots,
        )
        _list_waiting(seen, row, search.deadline_slots, future)
        _restart(seen, row, queues)
        work.actions[row] = _rate_sets(search, future, queues, 0, gains)
        n_chosen = _choose(gains, chosen, totals)
        if n_chosen < 2:
            continue
        for place in range(n_chosen):
            totals[place] *= search.rule.trust * search.rollouts
        for draw in range(search.rollouts):
            _sample_arrivals(search, model, seen, row, keys[row], draw, future)
            for place in range(n_chosen):
                _restart(seen, row, queues)
                totals[place] += _roll_out(search, future, queues, chosen[place], gains)
        work.actions[row] = chosen[totals[:n_chosen].argmax()]


def plan(
    search: Search,
    model: TrafficModel,
    seen: Seen,
    keys: np.ndarray,
    bits: np.ndarray,
    alone_bits: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """The actions (batch,), from a `ChannelForecast`'s bits. `keys` must be new in each slot."""
    n, m = len(search.deadline_slots), len(search.members)
    offered = np.zeros((len(keys), n, 1 + alone_bits.shape[1]))
    np.cumsum(alone_bits.transpose(0, 2, 1), axis=2, out=offered[..., 1:])
    listed = (n, _MAX_PACKETS + 1)
    futures = _Future(bits, offered, weights, np.zeros(listed), np.zeros(listed, np.int64))
    work = _Work(
        _Queues(np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n), np.zeros(n)),
        gains=np.zeros(m),
        totals=np.zeros(m),
        chosen=np.zeros(min(m, search.candidates), np.int64),
        actions=np.zeros(len(keys), np.int64),
    )
    _plan(search, model, seen, keys, futures, work)
    return work.actions
