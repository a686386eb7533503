"""The teacher: the thresholds that would be optimal for the rest of a window, were it known.

They minimise the dual of `noma_gym.bound`, with its max smoothed into a softmax of temperature e:

    sum_t e log sum_j exp((R_tj + sum_{i in V_j} l_i) / e) - sum_i min(l_i lo_i, l_i hi_i)

Training needs millions of solutions, and none has to be exact. So this takes a fixed number of
Newton steps while e is halved, and proves nothing.
"""

import numpy as np

from noma_gym.numerics import compiled

_FIRST_TEMPERATURE = 0.32  # spreads
_STEPS_AT_EACH_TEMPERATURE = (5, 3, 3, 3, 2, 2)
_SWEEPS = 6
_MIN_SLOTS, _MAX_SLOTS = 32, 192  # a longer future is thinned evenly
_SHRINK_WHEN_INDEPENDENT, _SHRINK_WHEN_SLOW = 0.55, 0.8
_LEAST_WEIGHT = 1e-100  # keeps products clear of subnormal numbers, which are slow


@compiled
def _reweigh(chances: np.ndarray, factors: np.ndarray, power: int, totals: np.ndarray) -> None:
    """Replace `chances` (m, slots) by (chances x factors) ^ power, normalised in each slot."""
    totals[:] = 0
    for group in range(len(chances)):
        row, factor = chances[group], factors[group]
        for slot in range(len(row)):
            weight = row[slot] * factor
            row[slot] = max(weight * weight if power == 2 else weight, _LEAST_WEIGHT)
            totals[slot] += row[slot]
    for slot in range(len(totals)):
        totals[slot] = 1 / totals[slot]
    for group in range(len(chances)):
        row = chances[group]
        for slot in range(len(row)):
            row[slot] *= totals[slot]


@compiled
def _newton_step(
    members: np.ndarray,
    chances: np.ndarray,
    thresholds: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> np.ndarray:
    """The step, of at most 1 for each user, with `thresholds` in temperatures."""
    n_users, n_slots = len(thresholds), chances.shape[1]
    user_chances, curvature = np.zeros((n_users + 1, n_slots)), np.zeros((n_users + 1, n_users + 1))
    turns, served = chances @ np.ones(n_slots), np.zeros(n_users + 1)
    for group in range(len(members)):
        for user in members[group]:
            served[user] += turns[group]
            for other in members[group]:
                curvature[user, other] += turns[group]
            total, row = user_chances[user], chances[group]
            for slot in range(n_slots):
                total[slot] += row[slot]
    curvature -= user_chances @ user_chances.T

    step = np.zeros(n_users)
    for _ in range(_SWEEPS):  # coordinate descent on the quadratic model, kink at zero included
        for user in range(n_users):
            now, reach = thresholds[user] + step[user], 1 / (curvature[user, user] + 1e-6)
            raised = now + reach * (lower[user] - served[user])
            lowered = now + reach * (upper[user] - served[user])
            moved = min(1.0, max(-1.0, max(raised, 0.0) + min(lowered, 0.0) - thresholds[user]))
            for other in range(n_users):
                served[other] += curvature[user, other] * (moved - step[user])
            step[user] = moved
    return step


@compiled
def _solve(
    members: np.ndarray, chances: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Thresholds in spreads, from `chances` (m, slots) at the first temperature; spoils them."""
    n_slots, n_users = chances.shape[1], len(lower)
    totals = np.empty(n_slots)
    thresholds, factors, ones = np.zeros(n_users), np.empty(len(members)), np.ones(len(members))
    lower, upper = lower * n_slots, upper * n_slots
    for stage, n_steps in enumerate(_STEPS_AT_EACH_TEMPERATURE):
        _reweigh(chances, ones, 2 if stage else 1, totals)
        thresholds *= 2
        for _ in range(n_steps):
            step = _newton_step(members, chances, thresholds, lower, upper)
            thresholds += step
            gains = np.exp(step)
            for group in range(len(members)):
                factors[group] = 1
                for user in members[group]:
                    factors[group] *= gains[user] if user < n_users else 1.0
            _reweigh(chances, factors, 1, totals)
    return thresholds * _FIRST_TEMPERATURE / 2 ** (len(_STEPS_AT_EACH_TEMPERATURE) - 1)


def mean_spreads(performance: np.ndarray) -> np.ndarray:
    """The mean distance between a slot's best and worst value, for (episodes, slots, m)."""
    return np.maximum(np.ptp(performance, axis=2).mean(axis=1), 1e-9)


def hindsight_thresholds(
    members: np.ndarray, future: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """(episodes, n) for the shares from `lower` to `upper` of `future` (episodes, m, slots).

    Values and thresholds are in spreads.
    """
    odds = np.exp((future - future.max(axis=1, keepdims=True)) / _FIRST_TEMPERATURE)
    problems = zip(odds.astype(np.float64, order="C"), lower, upper, strict=True)
    return np.array([_solve(members, *problem) for problem in problems])


def tempered_future(future: np.ndarray, coherence_slots: float) -> np.ndarray:
    """A sample (episodes, m, slots) of `future` (episodes, slots, m), with less to choose from.

    Hindsight picks the very best slots, which a scheduler cannot do, so its thresholds would put
    off a user's last few slots for too long. Shrinking the scatter makes up for that. Slots within
    a coherence time can be foreseen, and are shrunk less.
    """
    n_slots = future.shape[1]
    n_kept = min(n_slots, _MAX_SLOTS, max(_MIN_SLOTS, round(3 * n_slots / coherence_slots)))
    kept = ((np.arange(n_kept) + 0.5) * n_slots / n_kept).astype(int)
    sample = np.ascontiguousarray(future[:, kept].transpose(0, 2, 1))
    shrink = _SHRINK_WHEN_SLOW + (_SHRINK_WHEN_INDEPENDENT - _SHRINK_WHEN_SLOW) / coherence_slots
    lost = shrink / (shrink + np.sqrt(max(1.0, n_slots / coherence_slots)))
    unforeseen = 1 - np.exp(-(((kept + 1) / (coherence_slots - 1 + 1e-9)) ** 2))
    scatter = sample - sample.mean(axis=2, keepdims=True)
    return sample - (lost * unforeseen).astype(np.float32) * scatter
