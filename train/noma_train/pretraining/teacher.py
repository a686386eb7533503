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
_MAX_SLOTS = 192  # a longer future is thinned evenly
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
    members: np.ndarray, future: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Thresholds in spreads, for the shares `lower` and `upper` of `future` (slots, m)."""
    stride = max(1.0, len(future) / _MAX_SLOTS)
    n_slots, n_users = min(len(future), _MAX_SLOTS), len(lower)
    chances, totals = np.empty((len(members), n_slots)), np.empty(n_slots)
    for slot in range(n_slots):
        values = future[int((slot + 0.5) * stride)]
        for group in range(len(members)):
            chances[group, slot] = values[group]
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


class Teacher:
    """Hindsight for `performance` (episodes, slots, m), whose sets `members` lists."""

    def __init__(self, members: np.ndarray, performance: np.ndarray) -> None:
        self._members = members
        tops = performance.max(axis=2, keepdims=True)
        shortfalls = performance - tops
        self.spreads = np.maximum(-shortfalls.min(axis=2).mean(axis=1), 1e-9)
        self._weights = np.exp(shortfalls / (_FIRST_TEMPERATURE * self.spreads[:, None, None]))

    def thresholds(self, start: int, stop: int, owed: np.ndarray, room: np.ndarray) -> np.ndarray:
        """(episodes, n) for giving each user from `owed` to `room` of slots `start` to `stop`."""
        shares = zip(self._weights, owed / (stop - start), room / (stop - start), strict=True)
        solved = [_solve(self._members, row[start:stop], low, high) for row, low, high in shares]
        return np.array(solved) * self.spreads[:, None]
