"""The learner's inputs: each user's queue as it stands, and as each set would leave it.

They are arithmetic on one observation. Nothing here knows the Doppler frequency, the traffic's
statistics, the penalty or the floor.
"""

from typing import NamedTuple

import numpy as np

from noma_gym.numerics import compiled_in_place, inlined, log2_in_place
from noma_gym.tasks.deadlines.observation import Reader, Seen
from noma_gym.tasks.deadlines.task import CHANGES_SHOWN, PACKETS_SHOWN

# Each is scaled to about [-1, 1] or [0, 2]. The shipped weights depend on them and their order.
_OF_QUEUE = (
    "completed",  # packets
    "backlog",
    "has_packet",  # that is not complete; the rest are about the oldest such one
    "slots_left",
    "load",  # its bits over those that its slots are expected to offer
    "can_finish",  # the rest are 0 if it cannot
    "slots_needed",  # at the mean of those rates
    "whole_slots_needed",  # at the best of them
    "ends_next_slot",
    "urgency",
    "load_squared",
    "next_slots_needed",  # at the next slot's rate
)
_OF_USER = (
    "next_rate",
    "mean_rate",
    "near_trend",
    "far_trend",
    "slack",
    "wide_slack",  # the same on a larger scale
    "at_floor",
    "since_arrival",
    "arrival_due",
    "episode_left",
    "ending",
    "snr_in_1",  # slots; a user far above the rate's cap can share a slot at no loss
    "snr_in_4",
    "snr_in_7",
    "seems_deliverable",
    "arrived",  # in this slot
)
_NAMES = _OF_QUEUE + _OF_USER
_RECORD = np.dtype([(name, np.float32) for name in _NAMES])
_QUEUE_FEATURES, FEATURES = len(_OF_QUEUE), len(_NAMES)

_TREND_SLOTS = 10  # how far the SNR is extrapolated; it is then held
# The polynomial through the SNRs shown, as (those SNRs, slots from the present one).
_EXTRAPOLATION = np.linalg.solve(
    np.vander(-np.arange(1.0 + CHANGES_SHOWN)).T,
    np.vander(np.arange(float(_TREND_SLOTS)), 1 + CHANGES_SHOWN).T,
)
_RUNNING_SUM = np.tri(_TREND_SLOTS, dtype=np.float32).T
_DEEPEST_FADE = 0.01  # of the present SNR


class Inputs(NamedTuple):
    """An offer is what a candidate set would send to one member who has a packet."""

    sets: np.ndarray  # (candidates,) indices into (batch x m), in rising order
    users: np.ndarray  # (batch x n, FEATURES) with the queue as it is left without service
    offers: np.ndarray  # (offers, FEATURES) with the queue as the offer leaves it
    owners: np.ndarray  # (offers,) rows of `users`
    candidates: np.ndarray  # (offers,) indices into `sets`


@inlined
def _room(trend: np.ndarray, slots: int) -> float:
    """The bits of so many slots after this one, and never 0."""
    near = min(slots, _TREND_SLOTS - 1)
    return 1 + trend[near] - trend[0] + (slots - near) * (trend[-1] - trend[-2])


@inlined
def _seems_deliverable(
    seen: Seen, row: int, user: int, trend: np.ndarray, unit: float, deadline: int
) -> float:
    """Of the oldest packet, from 0 to 1. Dropping it costs nothing otherwise."""
    slots = int(seen.packet_slots[row, user, 0])
    if not slots:
        return 0.0
    age = deadline - slots
    earlier = max(0.0, min(unit, trend[0] - (trend[1] - 2 * trend[0]) * (age + 1) / 2))
    offered = age * earlier + trend[0] + _room(trend, slots - 1)
    return max(0.0, min(1.0, 0.5 + 4 * (1 - seen.packet_bits[row, user, 0] / offered)))


@inlined
def _describe_queue(
    seen: Seen, row: int, user: int, trend: np.ndarray, unit: float, bits: float, out: np.record
) -> None:
    """The packets that `bits` complete, and how hard it will be to complete the next one."""
    queued, backlog = seen.queued[row, user], seen.backlog_bits[row, user]
    done, to_go = 0, -bits
    while done < min(queued, PACKETS_SHOWN):
        to_go += seen.packet_bits[row, user, done]
        if to_go > 0:
            break
        done += 1
    left_bits = max(0.0, backlog - bits)
    out.completed = done
    if to_go <= 0 and done < queued:  # those that are not shown are taken to be of one size
        out.completed = queued - (queued - done) * left_bits / max(1.0, left_bits - to_go)
    out.backlog = left_bits / (left_bits + 2 * unit)
    if to_go <= 0:
        return
    slots = max(0, int(seen.packet_slots[row, user, done]) - 1)  # after this one
    near, load = min(slots, _TREND_SLOTS - 1), to_go / _room(trend, slots)
    can_finish = max(0.0, min(1.0, 0.5 + 10 * (1 - load)))
    best_bits = max(trend[1] - trend[0], trend[max(near, 1)] - trend[max(near, 1) - 1])
    needed, whole = min(load * slots, 16.0), min(np.ceil(to_go / (1 + best_bits)), 16.0)
    out.has_packet = 1
    out.slots_left = 2 * slots / (slots + 4)
    out.load = min(load, 2.0)
    out.can_finish = can_finish
    out.slots_needed = can_finish * needed / 3
    out.whole_slots_needed = can_finish * whole / 3
    out.ends_next_slot = can_finish * (to_go <= trend[1] - trend[0])
    out.urgency = can_finish * 2 / (1 + max(0.0, slots - needed))
    out.load_squared = can_finish * 2 * load * load
    out.next_slots_needed = can_finish * min(to_go / (1 + trend[1] - trend[0]), 16.0) / 3


@compiled_in_place
def _describe(
    seen: Seen,
    members: np.ndarray,
    uncapped: np.ndarray,
    trends: np.ndarray,
    unit: float,
    deadlines: np.ndarray,
    horizon: int,
    out: Inputs,
    users: np.ndarray,
    offers: np.ndarray,
) -> None:
    """`users` and `offers` are those of `out`, as records. They start as zeros."""
    n, offer = seen.queued.shape[1], 0
    for row in range(len(seen.queued)):
        for user in range(n):
            own, trend, slack = users[row * n + user], trends[row, user], seen.slack[row, user]
            _describe_queue(seen, row, user, trend, unit, 0.0, own)
            now, since = trend[0], seen.since_arrival[row, user]
            own.next_rate = 2 * (trend[1] - now) / unit - 1
            own.mean_rate = 2 * seen.mean_bits[row, user] / unit - 1
            own.near_trend = 4 * ((trend[3] - now) / 3 - now) / unit
            own.far_trend = 2 * ((trend[-1] - trend[3]) / (_TREND_SLOTS - 4) - now) / unit
            own.slack = slack / (1 + abs(slack))
            own.wide_slack = slack / (5 + abs(slack))
            own.at_floor = max(0.0, min(1.0, 1 - slack))
            own.since_arrival = min(since, 24.0) / 12 - 1
            own.arrival_due = max(0.0, min(1.0, since / 8 - 1))
            own.episode_left = 2 * seen.slots_left[row] / horizon - 1
            own.ending = min(seen.slots_left[row], 32.0) / 32 - 1
            own.snr_in_1 = min(uncapped[row, user, 1] / unit, 2.5) * 1.5 - 1.5
            own.snr_in_4 = min(uncapped[row, user, 4] / unit, 2.5) * 1.5 - 1.5
            own.snr_in_7 = min(uncapped[row, user, 7] / unit, 2.5) * 1.5 - 1.5
            own.seems_deliverable = _seems_deliverable(
                seen, row, user, trend, unit, deadlines[user]
            )
            own.arrived = since == 0
    for candidate in range(len(out.sets)):
        row, group = divmod(out.sets[candidate], len(members))
        for member in range(members.shape[1]):
            user = members[group, member]
            if user < n and seen.queued[row, user]:
                own, after = out.users[row * n + user], out.offers[offer]
                bits = seen.bits[row, group, member]
                _describe_queue(seen, row, user, trends[row, user], unit, bits, offers[offer])
                for index in range(_QUEUE_FEATURES, FEATURES):
                    after[index] = own[index]
                out.owners[offer], out.candidates[offer] = row * n + user, candidate
                offer += 1


def _trends(seen: Seen, reader: Reader) -> tuple[np.ndarray, np.ndarray]:
    """(batch, n, slots) if the SNR goes on as it has: Shannon's bits, and their capped sums."""
    shown = np.exp(seen.snr_db.reshape(-1, 1 + CHANGES_SHOWN) * (np.log(10) / 10))
    snr = np.maximum(shown @ _EXTRAPOLATION, _DEEPEST_FADE * shown[:, :1]).astype(np.float32)
    bits = log2_in_place(snr, shift=1, factor=reader.bits_per_rate)
    sums = np.minimum(bits, reader.most_bits) @ _RUNNING_SUM
    return bits.reshape(*seen.queued.shape, -1), sums.reshape(*seen.queued.shape, -1)


def network_inputs(observations: np.ndarray, reader: Reader) -> Inputs:
    seen = reader.read(observations)
    is_candidate, n_waiting = reader.candidates(seen)
    sets = np.flatnonzero(is_candidate)
    n_offers = int(n_waiting.take(sets).sum())
    inputs = Inputs(
        sets,
        np.zeros((seen.queued.size, FEATURES), np.float32),
        np.zeros((n_offers, FEATURES), np.float32),
        *np.empty((2, n_offers), np.int64),
    )
    trends = _trends(seen, reader)
    _describe(
        seen,
        reader.member_table,
        *trends,
        reader.most_bits,
        np.array(reader.deadline_slots),
        reader.horizon,
        inputs,
        inputs.users.view(_RECORD)[:, 0],
        inputs.offers.view(_RECORD)[:, 0],
    )
    return inputs
