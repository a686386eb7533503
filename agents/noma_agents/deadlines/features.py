"""The learner's inputs: each user's queue as it stands, and as each set would leave it.

They are arithmetic on one observation. Nothing here knows the Doppler frequency, the traffic's
statistics, the penalty or the floor.
"""

from typing import NamedTuple

import numpy as np

from noma_gym.numerics import compiled_in_place, inlined, log2_in_place
from noma_gym.radio import linear
from noma_gym.tasks.deadlines.observation import Reader, Seen
from noma_gym.tasks.deadlines.task import CHANGES_SHOWN, PACKETS_SHOWN

QUEUE_FEATURES, FEATURES = 9, 20
_TREND_SLOTS = 10  # how far the SNR is extrapolated; it is then held
# The polynomial through the SNRs shown, as (those SNRs, slots from the present one).
_EXTRAPOLATION = np.linalg.solve(
    np.vander(-np.arange(1.0 + CHANGES_SHOWN)).T,
    np.vander(np.arange(float(_TREND_SLOTS)), 1 + CHANGES_SHOWN).T,
)
_DEEPEST_FADE = 0.01  # of the present SNR


class Inputs(NamedTuple):
    """An offer is a seat in a set, for a user who has a packet."""

    users: np.ndarray  # (batch x n, FEATURES) with the queue as it is left without service
    offers: np.ndarray  # (offers, FEATURES) with the queue as the offer leaves it
    owners: np.ndarray  # (offers,) rows of `users`
    groups: np.ndarray  # (offers,) indices into (batch x m)


@inlined
def _describe_queue(
    seen: Seen, row: int, user: int, trend: np.ndarray, unit: float, bits: float, out: np.ndarray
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
    out[0] = (
        done
        if to_go > 0 or done == queued
        else queued - (queued - done) * left_bits / (left_bits - to_go)
    )
    out[1] = left_bits / (left_bits + 2 * unit)
    if to_go <= 0:
        for index in range(2, QUEUE_FEATURES):
            out[index] = 0
        return
    slots = max(0, np.int64(seen.packet_slots[row, user, done]) - 1)  # after this one
    near = min(slots, _TREND_SLOTS - 1)
    room = 1 + trend[near] - trend[0] + (slots - near) * (trend[-1] - trend[-2])
    load = to_go / room
    out[2] = 1
    out[3] = slots / (slots + 4)
    out[4] = min(load, 2.0)
    out[5] = max(0.0, min(1.0, 0.5 + 5 * (1 - load)))  # about whether it can still be completed
    out[6] = out[5] * min(load * slots / 4, 4.0)  # the slots that it takes, at the coming rates
    out[7] = out[5] * min(to_go / (trend[1] - trend[0] + 1) / 4, 2.0)  # and at the next slot's
    out[8] = to_go <= trend[1] - trend[0]


@compiled_in_place
def _describe(
    seen: Seen, members: np.ndarray, trends: np.ndarray, unit: float, horizon: int, out: Inputs
) -> None:
    n, offer = seen.queued.shape[1], 0
    for row in range(len(seen.queued)):
        for user in range(n):
            own, trend, slack = out.users[row * n + user], trends[row, user], seen.slack[row, user]
            _describe_queue(seen, row, user, trend, unit, 0.0, own)
            now, since = trend[0], seen.since_arrival[row, user]
            rest = own[QUEUE_FEATURES:]
            rest[0] = 2 * now / unit - 1
            rest[1] = 2 * seen.mean_bits[row, user] / unit - 1
            rest[2] = 4 * ((trend[3] - now) / 3 - now) / unit
            rest[3] = 2 * ((trend[-1] - trend[3]) / (_TREND_SLOTS - 4) - now) / unit
            rest[4] = slack / (1 + abs(slack))
            rest[5] = slack / (5 + abs(slack))
            rest[6] = max(0.0, min(1.0, 1 - slack))
            rest[7] = min(since, 24.0) / 12 - 1
            rest[8] = max(0.0, min(1.0, since / 8 - 1))
            rest[9] = 2 * seen.slots_left[row] / horizon - 1
            rest[10] = min(seen.slots_left[row], 32.0) / 32 - 1
        for group in range(len(members)):
            for seat in range(members.shape[1]):
                user = np.int64(members[group, seat])
                if user < n and seen.queued[row, user]:
                    own, after = out.users[row * n + user], out.offers[offer]
                    bits = seen.bits[row, group, seat]
                    _describe_queue(seen, row, user, trends[row, user], unit, bits, after)
                    for index in range(QUEUE_FEATURES, FEATURES):
                        after[index] = own[index]
                    out.owners[offer], out.groups[offer] = (
                        row * n + user,
                        row * len(members) + group,
                    )
                    offer += 1


def _trends(seen: Seen, reader: Reader) -> np.ndarray:
    """(batch, n, slots) the bits up to and including each slot, if the SNR goes on as it has."""
    shown = linear(seen.snr_db).reshape(-1, 1 + CHANGES_SHOWN)
    snr = np.maximum(shown @ _EXTRAPOLATION, _DEEPEST_FADE * shown[:, :1]).astype(np.float32)
    bits = np.minimum(log2_in_place(snr, shift=1, factor=reader.bits_per_rate), reader.most_bits)
    return (bits @ np.tri(_TREND_SLOTS, dtype=np.float32).T).reshape(*seen.queued.shape, -1)


def network_inputs(observations: np.ndarray, reader: Reader) -> Inputs:
    seen, members = reader.read(observations), reader.member_table
    n = len(reader.deadline_slots)
    n_sets = np.bincount(members.ravel(), minlength=n)[:n]
    n_offers = int(np.count_nonzero(seen.queued, axis=0) @ n_sets)
    inputs = Inputs(
        users=np.empty((seen.queued.size, FEATURES), np.float32),
        offers=np.empty((n_offers, FEATURES), np.float32),
        owners=np.empty(n_offers, np.int64),
        groups=np.empty(n_offers, np.int64),
    )
    _describe(seen, members, _trends(seen, reader), reader.most_bits, reader.horizon, inputs)
    return inputs
