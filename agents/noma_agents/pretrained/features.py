"""What the network is told about each user. Training and play both use this code.

Values are divided by the spread, the mean distance between a slot's best and worst performance.
Stretches of time are counted in slots and in coherence times, and squashed into [0, 1). So the
features keep their range whatever the cell, the window and the Doppler.

The shipped weights depend on every line here, in `history` and in `tbs-resolve`. A change needs new
weights and a new format version.
"""

import math
from collections import namedtuple

import numpy as np

from noma_agents.pretrained.history import ALONE, AVERAGE, BEST, GAP, N_SIGNALS, SHARPNESS, History
from noma_gym.fairness import Quotas
from noma_gym.numerics import compiled_in_place, inlined

# In order: a user's own features, the cell's, and five for each signal. `describe` defines them.
_Own = namedtuple(
    "_Own",
    """resolved resolved_size resolved_when_new resolved_near_deadline share_owed owed_over_even
    owed_over_little slots_owed slots_free owed_over_quota owed_over_shadow share_allowed
    slots_allowed slots_barred allowed_over_shadow shadow mean_shadow shadow_share close_calls
    peak mean_alone soft_alone soft_best soft_average""",
)
_Cell = namedtuple(
    "_Cell",
    """few_users small_sets few_sets root_spread top fading_speed seen_briefly seen_long
    left_briefly left_long slots_left load spare_turns spare_share room idle_turns""",
)
_Signal = namedtuple("_Signal", "level deviation now recent trend")
N_FEATURES = len(_Own._fields) + len(_Cell._fields) + N_SIGNALS * len(_Signal._fields)
RESOLVED = _Own._fields.index("resolved")  # the threshold of `tbs-resolve`
_LIMIT = 4.0


@inlined
def _squash(amount: float, half: float) -> float:
    return amount / (amount + half)


@inlined
def _contrast(first: float, second: float) -> float:
    """In (-1, 1) for amounts that are not negative, and like half their log ratio when close."""
    return (first - second) / (first + second + 1e-9)


@inlined
def _soft_mean_above_mean(past: History, signal: int, user: int) -> float:
    soft_mean = math.log(past.soft_mean[signal, user]) / SHARPNESS[signal]
    return soft_mean - past.mean[signal, user]


@compiled_in_place
def describe(
    quotas: Quotas,
    past: History,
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
    n_users, set_size = len(counts), quotas.members.shape[1]
    per_spread, top = 1 / past.spread[0], past.top[0]
    seen, coherence = past.slots_seen[0], past.coherence_slots[0]
    even_share = set_size / n_users
    owed_total, room_total = 0, 0
    for user in range(n_users):
        owed_total += max(0, quotas.lower[user] - counts[user])
        room_total += min(max(0, quotas.upper[user] - counts[user]), slots_left)
    spare_turns = max(0, set_size * slots_left - owed_total)
    cell = _Cell(
        few_users=1 / math.sqrt(n_users),
        small_sets=1 / set_size,
        few_sets=_squash(n_users * (n_users + 1) / 2, len(quotas.members)),
        root_spread=math.sqrt(past.spread[0]),
        top=top,
        fading_speed=1 / coherence,
        seen_briefly=_squash(seen / coherence, 2),
        seen_long=_squash(seen / coherence, 30),
        left_briefly=_squash(slots_left / coherence, 2),
        left_long=_squash(slots_left / coherence, 30),
        slots_left=_squash(slots_left, 4),
        load=owed_total / (set_size * slots_left),
        spare_turns=_squash(spare_turns, 2),
        spare_share=_squash(spare_turns / slots_left, 0.1),
        room=_squash(room_total / slots_left, set_size),
        idle_turns=_squash(max(0.0, set_size - room_total / slots_left), 0.3),
    )
    for user in range(n_users):
        owed = min(max(0, quotas.lower[user] - counts[user]), slots_left)
        room = min(max(0, quotas.upper[user] - counts[user]), slots_left)
        share_owed, share_allowed = owed / slots_left, room / slots_left
        threshold = resolved[user] / scale * per_spread
        own = _Own(
            resolved=threshold,
            resolved_size=_squash(abs(threshold), 0.15),
            resolved_when_new=threshold * _squash(2, seen / coherence),
            resolved_near_deadline=threshold * _squash(2, slots_left / coherence),
            share_owed=share_owed,
            owed_over_even=_squash(share_owed, even_share),
            owed_over_little=_squash(share_owed, 0.1 * even_share),
            slots_owed=_squash(owed, 1),
            slots_free=_squash(slots_left - owed, 1),
            owed_over_quota=_contrast(share_owed, quotas.lower[user] / quotas.window_slots),
            owed_over_shadow=_contrast(share_owed, past.shadow_share[user]),
            share_allowed=share_allowed,
            slots_allowed=_squash(room, 1),
            slots_barred=_squash(slots_left - room, 1),
            allowed_over_shadow=_contrast(share_allowed, past.shadow_share[user]),
            shadow=past.shadow[user] * per_spread,
            mean_shadow=past.mean_shadow[user] * per_spread,
            shadow_share=past.shadow_share[user],
            close_calls=past.close_calls[user],
            peak=(past.peak[user] - past.mean[ALONE, user]) * per_spread,
            mean_alone=past.mean[ALONE, user] * set_size,
            soft_alone=_soft_mean_above_mean(past, ALONE, user) * per_spread,
            soft_best=_soft_mean_above_mean(past, BEST, user) * per_spread,
            soft_average=_soft_mean_above_mean(past, AVERAGE, user) * per_spread,
        )
        for index in range(len(own)):
            features[index, user] = own[index]
        for index in range(len(cell)):
            features[len(own) + index, user] = cell[index]
        for signal in range(N_SIGNALS):
            mean = past.mean[signal, user]
            in_spreads = _Signal(
                level=mean - (0.0 if signal == GAP else top),
                deviation=past.deviation[signal, user],
                now=past.now[signal, user] - mean,
                recent=(past.recent[signal, user] - mean) * (1 - 1 / coherence),
                trend=past.change[signal, user] * (min(coherence, slots_left) - 1),
            )
            for index in range(len(in_spreads)):
                row = len(cell) + len(own) + signal * len(in_spreads) + index
                features[row, user] = in_spreads[index] * per_spread
        for row in range(N_FEATURES):
            features[row, user] = min(_LIMIT, max(-_LIMIT, features[row, user]))
