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

import numpy as np

from noma_gym.fairness import Quotas
from noma_gym.numerics import compiled_in_place, inlined

ALONE, BEST, AVERAGE, GAP = range(4)
N_SIGNALS = 4
# Rows of the memory, whose row 0 holds the thresholds. Each of these has a row for every signal.
NOW, CHANGE, RECENT, MEAN, DEVIATION = range(1, 1 + 5 * N_SIGNALS, N_SIGNALS)
# One row each, with an entry for every user.
PEAK, SHADOW, MEAN_SHADOW, SHADOW_SHARE, CLOSE_CALLS = range(21, 26)
SOFT_MEAN = 26  # a row for each signal but GAP: the mean of exp(sharpness x signal)
# One row each, of which the first entry is used.
SEEN, TOP, SPREAD, COHERENCE = range(29, 33)
N_HISTORY_ROWS = 33

# With M = 12 these turn rates back into SNRs, whose mean tells more of a user than its mean rate.
SHARPNESS = (12 * math.log(2), 6 * math.log(2), 6 * math.log(2))

_LONGEST_MEMORY = 4000  # coherence times; older slots fade, in case the cell drifts
_SHADOW_GAIN, _SHADOW_OFFSET = 2.0, 3.5  # the steps of `tbs`, in spreads and coherence times
_LARGEST_GAP, _CLOSE_GAP = 3.0, 0.15  # spreads
_LEAST_SPREAD = 1e-12


@inlined
def _read_signals(
    quotas: Quotas, memory: np.ndarray, observed: np.ndarray, signals: np.ndarray
) -> None:
    """Fill `signals` (N_SIGNALS + 3, n + 1); the last three rows are working space."""
    members, n_users = quotas.members, len(quotas.lower)
    shadow, smallest, n_sets, measure_with = memory[SHADOW], signals[-3], signals[-2], signals[-1]
    for user in range(n_users):
        signals[ALONE, user] = signals[BEST, user] = -1.0
        signals[AVERAGE, user] = n_sets[user] = 0.0
        smallest[user], measure_with[user] = np.inf, -np.inf
    top, winner = -np.inf, 0
    for group in range(len(observed)):
        value, size = np.float64(observed[group]), quotas.sizes[group]
        measure = value
        for seat in range(size):
            measure += shadow[members[group, seat]]
        if measure > top:
            top, winner = measure, group
        for seat in range(size):
            user = members[group, seat]
            if size < smallest[user]:
                smallest[user], signals[ALONE, user] = size, value
            elif size == smallest[user]:
                signals[ALONE, user] = max(signals[ALONE, user], value)
            signals[BEST, user] = max(signals[BEST, user], value)
            signals[AVERAGE, user] += value
            n_sets[user] += 1
            measure_with[user] = max(measure_with[user], measure)

    largest_gap = _LARGEST_GAP * memory[SPREAD, 0]
    for user in range(n_users):
        signals[AVERAGE, user] /= max(n_sets[user], 1.0)
        signals[GAP, user] = shadow[user] + min(top - measure_with[user], largest_gap)
        signals[-1, user] = 0.0  # from here on: whether the shadow serves the user
    for winning_seat in range(quotas.sizes[winner]):
        user, top_without = members[winner, winning_seat], top - largest_gap
        for group in range(len(observed)):
            measure, absent = np.float64(observed[group]), True
            for seat in range(members.shape[1]):
                measure += shadow[members[group, seat]]
                absent &= members[group, seat] != user
            top_without = max(top_without, measure if absent else -np.inf)
        signals[GAP, user], signals[-1, user] = shadow[user] + top_without - top, 1.0


@inlined
def _move_shadow(quotas: Quotas, memory: np.ndarray, served: np.ndarray, seen: float) -> None:
    spread, weight = memory[SPREAD, 0], 2 / (seen + 1)
    step = _SHADOW_GAIN * spread / (seen + _SHADOW_OFFSET * memory[COHERENCE, 0])
    for user in range(len(quotas.lower)):
        shadow = memory[SHADOW, user]
        closeness = max(0.0, 1 - abs(memory[NOW + GAP, user] - shadow) / (_CLOSE_GAP * spread))
        raised = shadow + step * (quotas.lower[user] / quotas.window_slots - served[user])
        lowered = shadow + step * (quotas.upper[user] / quotas.window_slots - served[user])
        memory[SHADOW, user] = max(raised, 0.0) + min(lowered, 0.0)
        memory[MEAN_SHADOW, user] += weight * (memory[SHADOW, user] - memory[MEAN_SHADOW, user])
        memory[SHADOW_SHARE, user] += weight * (served[user] - memory[SHADOW_SHARE, user])
        memory[CLOSE_CALLS, user] += weight * (closeness - memory[CLOSE_CALLS, user])


@compiled_in_place
def remember(
    quotas: Quotas,
    memory: np.ndarray,
    observed: np.ndarray,
    coherence_slots: float,
    signals: np.ndarray,
) -> None:
    """Add one slot's `observed` (m,)."""
    n_users, first = len(quotas.lower), memory[SEEN, 0] == 0
    memory[COHERENCE, 0] = coherence_slots
    memory[SEEN, 0] += 1
    seen = min(memory[SEEN, 0], _LONGEST_MEMORY * coherence_slots)
    weight, recent_weight = 1 / seen, 1 / min(seen, 2 * coherence_slots)

    top, bottom = -1.0, 1.0
    for value in observed:
        top, bottom = max(top, value), min(bottom, value)
    memory[TOP, 0] += weight * (top - memory[TOP, 0])
    memory[SPREAD, 0] += weight * (max(top - bottom, _LEAST_SPREAD) - memory[SPREAD, 0])

    _read_signals(quotas, memory, observed, signals)
    for signal in range(N_SIGNALS):
        for user in range(n_users):
            now, mean = signals[signal, user], memory[MEAN + signal, user]
            mean += weight * (now - mean)
            memory[CHANGE + signal, user] = 0.0 if first else now - memory[NOW + signal, user]
            memory[NOW + signal, user], memory[MEAN + signal, user] = now, mean
            memory[RECENT + signal, user] += recent_weight * (now - memory[RECENT + signal, user])
            deviation = memory[DEVIATION + signal, user]
            memory[DEVIATION + signal, user] += weight * (abs(now - mean) - deviation)
    for user in range(n_users):
        alone = signals[ALONE, user]
        memory[PEAK, user] = alone if first else max(memory[PEAK, user], alone)
        for signal in range(len(SHARPNESS)):
            raised = math.exp(SHARPNESS[signal] * signals[signal, user])
            memory[SOFT_MEAN + signal, user] += weight * (raised - memory[SOFT_MEAN + signal, user])
    _move_shadow(quotas, memory, signals[-1], seen)
