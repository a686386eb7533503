"""What the network is told about each user. Training and play both use this code.

Values are divided by the spread, the mean distance between a slot's best and worst performance.
Stretches of time are counted in slots and in coherence times, and squashed into [0, 1). So the
features keep their range whatever the cell, the window and the Doppler.

The shipped weights depend on every line here, in `history` and in `tbs-resolve`. A change needs new
weights and a new format version.
"""

import math

import numpy as np

from noma_agents.pretrained import history as past
from noma_gym.fairness import Quotas
from noma_gym.numerics import compiled_in_place, inlined

N_FEATURES = 60
RESOLVED = 0  # the feature that is the threshold of `tbs-resolve`
_LIMIT = 4.0


@inlined
def _squash(amount: float, half: float) -> float:
    return amount / (amount + half)


@inlined
def _contrast(first: float, second: float) -> float:
    """In (-1, 1) for amounts that are not negative, and like half their log ratio when close."""
    return (first - second) / (first + second + 1e-9)


@inlined
def _soft_mean_above_mean(memory: np.ndarray, signal: int, user: int) -> float:
    soft_mean = math.log(memory[past.SOFT_MEAN + signal, user]) / past.SHARPNESS[signal]
    return soft_mean - memory[past.MEAN + signal, user]


@compiled_in_place
def describe(
    quotas: Quotas,
    memory: np.ndarray,
    counts: np.ndarray,
    slots_left: int,
    resolved: np.ndarray,
    scale: float,
    features: np.ndarray,
) -> None:
    """Fill a column of `features` (N_FEATURES, ...) for each user.

    `slots_left` in the window includes this one. `resolved` has the thresholds of `tbs-resolve` in
    bps/Hz, and `scale` is M.
    """
    n_users, seats = len(counts), quotas.members.shape[1]
    per_spread, top = 1 / memory[past.SPREAD, 0], memory[past.TOP, 0]
    seen, coherence = memory[past.SEEN, 0], memory[past.COHERENCE, 0]
    even_share = seats / n_users
    owed_total, room_total = 0, 0
    for user in range(n_users):
        owed_total += max(0, quotas.lower[user] - counts[user])
        room_total += min(max(0, quotas.upper[user] - counts[user]), slots_left)
    spare_seats = max(0, seats * slots_left - owed_total)
    cell = (
        1 / math.sqrt(n_users),
        1 / seats,
        _squash(n_users * (n_users + 1) / 2, len(quotas.members)),
        math.sqrt(memory[past.SPREAD, 0]),
        top,
        1 / coherence,
        _squash(seen / coherence, 2),
        _squash(seen / coherence, 30),
        _squash(slots_left / coherence, 2),
        _squash(slots_left / coherence, 30),
        _squash(slots_left, 4),
        owed_total / (seats * slots_left),
        _squash(spare_seats, 2),
        _squash(spare_seats / slots_left, 0.1),
        _squash(room_total / slots_left, seats),
        _squash(max(0.0, seats - room_total / slots_left), 0.3),
    )
    for user in range(n_users):
        owed = min(max(0, quotas.lower[user] - counts[user]), slots_left)
        room = min(max(0, quotas.upper[user] - counts[user]), slots_left)
        share_owed, share_allowed = owed / slots_left, room / slots_left
        threshold = resolved[user] / scale * per_spread
        own = (
            threshold,
            _squash(abs(threshold), 0.15),
            threshold * _squash(2, seen / coherence),
            threshold * _squash(2, slots_left / coherence),
            share_owed,
            _squash(share_owed, even_share),
            _squash(share_owed, 0.1 * even_share),
            _squash(owed, 1),
            _squash(slots_left - owed, 1),
            _contrast(share_owed, quotas.lower[user] / quotas.window_slots),
            _contrast(share_owed, memory[past.SHADOW_SHARE, user]),
            share_allowed,
            _squash(room, 1),
            _squash(slots_left - room, 1),
            _contrast(share_allowed, memory[past.SHADOW_SHARE, user]),
            memory[past.SHADOW, user] * per_spread,
            memory[past.MEAN_SHADOW, user] * per_spread,
            memory[past.SHADOW_SHARE, user],
            memory[past.CLOSE_CALLS, user],
            (memory[past.PEAK, user] - memory[past.MEAN + past.ALONE, user]) * per_spread,
            memory[past.MEAN + past.ALONE, user] * seats,
            _soft_mean_above_mean(memory, past.ALONE, user) * per_spread,
            _soft_mean_above_mean(memory, past.BEST, user) * per_spread,
            _soft_mean_above_mean(memory, past.AVERAGE, user) * per_spread,
        )
        for index in range(len(own)):
            features[index, user] = own[index]
        for index in range(len(cell)):
            features[len(own) + index, user] = cell[index]
        for signal in range(past.N_SIGNALS):
            mean = memory[past.MEAN + signal, user]
            in_spreads = (
                mean - (0.0 if signal == past.GAP else top),
                memory[past.DEVIATION + signal, user],
                memory[past.NOW + signal, user] - mean,
                (memory[past.RECENT + signal, user] - mean) * (1 - 1 / coherence),
                memory[past.CHANGE + signal, user] * (min(coherence, slots_left) - 1),
            )
            for index in range(len(in_spreads)):
                row = len(cell) + len(own) + signal * len(in_spreads) + index
                features[row, user] = in_spreads[index] * per_spread
        for row in range(N_FEATURES):
            features[row, user] = min(_LIMIT, max(-_LIMIT, features[row, user]))
