"""Many small windows at once, where starting HiGHS would take longer than solving.

A plan makes a choice in each slot. The revised simplex method finds the best mix of plans:

    max sum_k utility_k x_k - limit sum_r miss_r,    where sum_k x_k = 1
    and sign_r sum_k share_k[user_r] x_k + miss_r - spare_r = sign_r bound_r    for each quota r.

The quotas' prices add up to thresholds, and the plan to bring in next is the one that they play.
Nothing here is trusted: a result counts only if the mix earns what the thresholds allow.
"""

from typing import NamedTuple

import numpy as np

from noma_gym.bound.dual import GAP, Dual, play_thresholds
from noma_gym.numerics import compiled, inlined

_LEAST_GAIN, _LEAST_PIVOT = 1e-11, 1e-9
_NUDGE = 1e-9  # shares of whole slots tie, and the method would cycle among equal bases
_PIVOTS_FOR_EACH_ROW = 200


class _Rows(NamedTuple):
    """The quotas that can bind. The basis has one more row, the last, for the sum of the mix."""

    users: np.ndarray
    signs: np.ndarray  # 1 for a lower bound, and -1 for an upper one
    sides: np.ndarray  # sign x bound, and then 1
    nudged_sides: np.ndarray


@inlined
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for index in range(len(second)):
        total += first[index] * second[index]
    return total


@inlined
def _pivot(inverse: np.ndarray, direction: np.ndarray, leaving: int) -> None:
    for column in range(len(inverse)):
        moved = inverse[leaving, column] / direction[leaving]
        for row in range(len(inverse)):
            inverse[row, column] -= direction[row] * moved
        inverse[leaving, column] = moved


@compiled
def _solve(
    members: np.ndarray,
    rows: _Rows,
    limit: float,
    windows: np.ndarray,
    thresholds: np.ndarray,
    bounds: np.ndarray,
    plans: np.ndarray,
    mixes: np.ndarray,
) -> None:
    """Fill in each window's `thresholds`, their D, and its basis: the `plans` and their `mixes`.

    A row of `plans` is a column of the program, and then its utility.
    """
    size, n_slots = len(rows.sides), windows.shape[1]
    last, served = size - 1, np.zeros(thresholds.shape[1])
    prices, entering, direction = np.zeros(size), np.zeros(size + 1), np.zeros(size)
    for window in range(len(windows)):
        basis, levels, inverse = plans[window], thresholds[window], np.zeros((size, size))
        for row in range(size):
            inverse[row, row] = 1.0
        for n_pivots in range(_PIVOTS_FOR_EACH_ROW * size):
            gain, slack = _LEAST_GAIN, -1
            for row in range(size):
                prices[row], entering[row] = 0.0, 0.0
                for other in range(size):
                    prices[row] -= basis[other, size] * inverse[other, row]
                if row < last and max(-prices[row], prices[row] - limit) > gain:
                    gain, slack = max(-prices[row], prices[row] - limit), row
            if slack >= 0:  # a price is out of range, so a spare or a miss enters
                entering[slack], entering[size] = (
                    (-1.0, 0.0) if prices[slack] < 0 else (1.0, -limit)
                )
            else:
                for user in range(len(served)):
                    levels[user], served[user] = 0.0, 0.0
                for row in range(last):
                    prices[row] = min(max(prices[row], 0.0), limit)
                    levels[rows.users[row]] += rows.signs[row] * prices[row]
                entering[size] = play_thresholds(members, windows[window], levels, served) / n_slots
                entering[last] = 1.0
                for row in range(last):
                    entering[row] = rows.signs[row] * served[rows.users[row]] / n_slots
                gain = entering[size] + _dot(entering, prices)
                bounds[window] = gain - _dot(rows.sides, prices)
                if n_pivots and gain <= _LEAST_GAIN:
                    break

            leaving, step = last, np.inf
            for row in range(size):
                direction[row] = _dot(entering, inverse[row])
                if n_pivots and direction[row] > _LEAST_PIVOT:
                    room = _dot(inverse[row], rows.nudged_sides) / direction[row]
                    leaving, step = (row, room) if room < step else (leaving, step)
            _pivot(inverse, direction, leaving)
            for row in range(size + 1):
                basis[leaving, row] = entering[row]
            if n_pivots == 0:  # the first basis is the greedy plan, and each quota's miss or spare
                for row in range(last):
                    sign = 1.0 if entering[row] < rows.nudged_sides[row] else -1.0
                    basis[row, row], basis[row, size] = sign, -limit * (sign > 0)
                    inverse[row, row], inverse[row, last] = sign, -sign * entering[row]
        for row in range(size):
            mixes[window, row] = max(0.0, _dot(inverse[row], rows.sides)) * basis[row, last]


def _rows_of(dual: Dual) -> _Rows:
    owed, capped = np.flatnonzero(dual.lower > 0), np.flatnonzero(dual.upper < 1)
    signs = np.concatenate([np.ones(len(owed)), -np.ones(len(capped))])
    sides = np.concatenate([dual.lower[owed], -dual.upper[capped], [1.0]])
    nudges = _NUDGE * np.sqrt(np.arange(len(sides))[::-1] * np.pi) ** 0.7
    return _Rows(np.concatenate([owed, capped]), signs, sides, sides - nudges)


def solve_small_windows(
    dual: Dual, windows: np.ndarray, scale: float
) -> tuple[np.ndarray, np.ndarray]:
    """Optima (windows,) and thresholds (windows, n) of (windows, slots, m). NaN where unproven."""
    rows, limit, count = _rows_of(dual), dual.limit(scale) / scale, len(windows)
    size = len(rows.sides)
    thresholds, bounds = np.zeros((count, len(dual.lower))), np.zeros(count)
    plans, mixes = np.zeros((count, size, size + 1)), np.zeros((count, size))
    scaled = np.divide(windows, scale, dtype=np.float64, order="C")
    _solve(dual.members, rows, limit, scaled, thresholds, bounds, plans, mixes)
    with np.errstate(invalid="ignore"):
        mixed = (mixes[:, :, None] * plans).sum(axis=1) / mixes.sum(axis=1, keepdims=True)
    earned = mixed[:, -1] - limit * np.maximum(rows.sides - mixed[:, :-1], 0).sum(axis=1)
    return np.where(bounds - earned <= GAP, scale * bounds, np.nan), scale * thresholds
