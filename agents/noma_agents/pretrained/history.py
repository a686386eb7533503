"""Running statistics of the channel: what the agent remembers of the slots that it has seen.

They depend on the performance values alone, never on the actions, and are in units of M. Each user
has four signals in each slot:

    ALONE    the best value among its smallest virtual users, which is usually its rate alone
    BEST     the best value among its virtual users
    AVERAGE  their mean value
    GAP      the threshold at which the shadow would just serve it

The shadow is a classical TBS that plays the same slots on paper. It aims at the scenario's shares
by projected Robbins-Monro, so its thresholds are a rough solution of the dual.
"""

import math
from typing import NamedTuple

import numpy as np

from noma_gym.fairness import Quotas
from noma_gym.numerics import compiled_in_place, inlined

ALONE, BEST, AVERAGE, GAP = range(4)
N_SIGNALS = 4
N_HISTORY_ROWS = 33

# With M = 12 these turn rates back into SNRs, whose mean tells more of a user than its mean rate.
SHARPNESS = (12 * math.log(2), 6 * math.log(2), 6 * math.log(2))

_LONGEST_MEMORY = 4000  # coherence times; older slots fade, in case the cell drifts
_SHADOW_GAIN, _SHADOW_OFFSET = 2.0, 3.5  # the steps of `tbs`, in spreads and coherence times
_LARGEST_GAP, _CLOSE_GAP = 3.0, 0.15  # spreads
_LEAST_SPREAD = 1e-12


class History(NamedTuple):
    """Views of the scheduler's memory. An entry beyond the n users is 0, and pads small sets."""

    thresholds: np.ndarray  # (n,) the agent's latest, in bps/Hz
    now: np.ndarray  # (signals, n), as are the next four
    change: np.ndarray  # since the slot before
    recent: np.ndarray  # the mean over two coherence times
    mean: np.ndarray
    deviation: np.ndarray  # the mean distance from the mean
    peak: np.ndarray  # (n,) of ALONE
    shadow: np.ndarray  # (n,) its thresholds; the next three are running means
    mean_shadow: np.ndarray
    shadow_share: np.ndarray
    close_calls: np.ndarray  # how often the shadow nearly decided otherwise about the user
    soft_mean: np.ndarray  # (signals but GAP, n) of exp(sharpness x signal)
    slots_seen: np.ndarray  # (1,), as are the rest
    top: np.ndarray  # the mean of a slot's best value
    spread: np.ndarray  # the mean distance from there to its worst
    coherence_slots: np.ndarray


@inlined
def history_in(memory: np.ndarray) -> History:
    """The one place that knows the order of the rows, which pickled states rely on."""
    by_signal = memory[1:5], memory[5:9], memory[9:13], memory[13:17], memory[17:21]
    by_user = memory[21], memory[22], memory[23], memory[24], memory[25]
    totals = memory[29, :1], memory[30, :1], memory[31, :1], memory[32, :1]
    return History(*((memory[0],) + by_signal + by_user + (memory[26:29],) + totals))  # noqa: RUF005


@inlined
def _read_signals(quotas: Quotas, past: History, observed: np.ndarray, signals: np.ndarray) -> int:
    """Fill `signals`, whose last three rows are working space. Return the shadow's choice."""
    members, n_users = quotas.members, len(quotas.lower)
    shadow, smallest, n_sets, measure_with = past.shadow, signals[-3], signals[-2], signals[-1]
    for user in range(n_users):
        signals[ALONE, user] = signals[BEST, user] = -1.0
        signals[AVERAGE, user] = n_sets[user] = 0.0
        smallest[user], measure_with[user] = np.inf, -np.inf
    top, winner = -np.inf, 0
    for group in range(len(observed)):
        value, size = np.float64(observed[group]), quotas.sizes[group]
        measure = value
        for member in range(size):
            measure += shadow[members[group, member]]
        if measure > top:
            top, winner = measure, group
        for member in range(size):
            user = members[group, member]
            if size < smallest[user]:
                smallest[user], signals[ALONE, user] = size, value
            elif size == smallest[user]:
                signals[ALONE, user] = max(signals[ALONE, user], value)
            signals[BEST, user] = max(signals[BEST, user], value)
            signals[AVERAGE, user] += value
            n_sets[user] += 1
            measure_with[user] = max(measure_with[user], measure)

    largest_gap = _LARGEST_GAP * past.spread[0]
    for user in range(n_users):
        signals[AVERAGE, user] /= max(n_sets[user], 1.0)
        signals[GAP, user] = shadow[user] + min(top - measure_with[user], largest_gap)
    for winning_member in range(quotas.sizes[winner]):
        user, top_without = members[winner, winning_member], top - largest_gap
        for group in range(len(observed)):
            measure, absent = np.float64(observed[group]), True
            for member in range(members.shape[1]):
                measure += shadow[members[group, member]]
                absent &= members[group, member] != user
            top_without = max(top_without, measure if absent else -np.inf)
        signals[GAP, user] = shadow[user] + top_without - top
    return winner


@inlined
def _move_shadow(quotas: Quotas, past: History, winner: int, seen: float) -> None:
    spread, weight = past.spread[0], 2 / (seen + 1)
    step = _SHADOW_GAIN * spread / (seen + _SHADOW_OFFSET * past.coherence_slots[0])
    for user in range(len(quotas.lower)):
        shadow, served = past.shadow[user], user in quotas.members[winner]
        closeness = max(0.0, 1 - abs(past.now[GAP, user] - shadow) / (_CLOSE_GAP * spread))
        raised = shadow + step * (quotas.lower[user] / quotas.window_slots - served)
        lowered = shadow + step * (quotas.upper[user] / quotas.window_slots - served)
        past.shadow[user] = max(raised, 0.0) + min(lowered, 0.0)
        past.mean_shadow[user] += weight * (past.shadow[user] - past.mean_shadow[user])
        past.shadow_share[user] += weight * (served - past.shadow_share[user])
        past.close_calls[user] += weight * (closeness - past.close_calls[user])


@compiled_in_place
def remember(
    quotas: Quotas,
    memory: np.ndarray,
    observed: np.ndarray,
    coherence_slots: float,
    signals: np.ndarray,
) -> None:
    """Add one slot's `observed` (m,)."""
    past = history_in(memory)
    n_users, first = len(quotas.lower), past.slots_seen[0] == 0
    past.coherence_slots[0] = coherence_slots
    past.slots_seen[0] += 1
    seen = min(past.slots_seen[0], _LONGEST_MEMORY * coherence_slots)
    weight, recent_weight = 1 / seen, 1 / min(seen, 2 * coherence_slots)

    top, bottom = -1.0, 1.0
    for value in observed:
        top, bottom = max(top, value), min(bottom, value)
    past.top[0] += weight * (top - past.top[0])
    past.spread[0] += weight * (max(top - bottom, _LEAST_SPREAD) - past.spread[0])

    winner = _read_signals(quotas, past, observed, signals)
    for signal in range(N_SIGNALS):
        for user in range(n_users):
            now, mean = signals[signal, user], past.mean[signal, user]
            mean += weight * (now - mean)
            past.change[signal, user] = 0.0 if first else now - past.now[signal, user]
            past.now[signal, user], past.mean[signal, user] = now, mean
            past.recent[signal, user] += recent_weight * (now - past.recent[signal, user])
            deviation = past.deviation[signal, user]
            past.deviation[signal, user] += weight * (abs(now - mean) - deviation)
    for user in range(n_users):
        alone = signals[ALONE, user]
        past.peak[user] = alone if first else max(past.peak[user], alone)
        for signal in range(len(SHARPNESS)):
            raised = math.exp(SHARPNESS[signal] * signals[signal, user])
            past.soft_mean[signal, user] += weight * (raised - past.soft_mean[signal, user])
    _move_shadow(quotas, past, winner, seen)
