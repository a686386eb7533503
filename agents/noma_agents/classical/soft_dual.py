"""Thresholds under which a sample of slots gives each user a share within its bounds.

This is the dual of the optimum's linear program, with a softmax in place of each slot's maximum.
That makes it smooth, so a few Newton steps from the last slot's thresholds solve it. Each step
uses the diagonal of the Hessian, and costs time in proportion to samples x virtual users.
"""

from typing import NamedTuple

import numpy as np

from noma_gym.fairness import Quotas
from noma_gym.numerics import compiled_in_place, inlined

_MAX_STEPS = 16
_TOLERANCE = 0.03  # a step this small, in temperatures, ends the search
_DAMPING = 1.4  # over the size of the largest set, whose members all move at once
_MIN_CURVATURE = 0.3  # in proportion to the error of a share, which limits the length of a step
_ZERO, _ONE = np.float32(0), np.float32(1)


class SoftDual(NamedTuple):
    """The problem that `solve` is given, and its work space."""

    max_threshold: float
    share_bounds: np.ndarray  # (2, n) the least and the most
    best: np.ndarray  # (slots,) the largest scheduling measure
    odds: np.ndarray  # (slots,) of one virtual user against the best
    total_odds: np.ndarray  # (slots,)
    user_odds: np.ndarray  # (n, slots) summed over the virtual users that hold each user


def new_soft_dual(n_users: int, n_slots: int, max_threshold: float) -> SoftDual:
    best, odds, total_odds = np.zeros((3, n_slots), np.float32)
    user_odds = np.zeros((n_users, n_slots), np.float32)
    return SoftDual(float(max_threshold), np.zeros((2, n_users)), best, odds, total_odds, user_odds)


@inlined
def _bonus(quotas: Quotas, thresholds: np.ndarray, group: int) -> np.float32:
    bonus = 0.0
    for member in range(quotas.sizes[group]):
        bonus += thresholds[quotas.members[group, member]]
    return np.float32(bonus)


@inlined
def _weigh(
    dual: SoftDual,
    quotas: Quotas,
    values: np.ndarray,
    n_slots: int,
    thresholds: np.ndarray,
    temperature: float,
) -> None:
    """Fill in the odds. (1 + x / 16)^16 stands for exp(x): it is faster, and exact everywhere."""
    best, odds, total_odds = dual.best, dual.odds, dual.total_odds
    for slot in range(n_slots):
        best[slot], total_odds[slot] = -np.inf, 0
    for user in range(len(dual.user_odds)):
        user_odds = dual.user_odds[user]
        for slot in range(n_slots):
            user_odds[slot] = 0
    for group in range(len(values)):
        bonus, row = _bonus(quotas, thresholds, group), values[group]
        for slot in range(n_slots):
            best[slot] = max(best[slot], row[slot] + bonus)
    coldness = np.float32(1 / (16 * temperature))
    for group in range(len(values)):
        bonus, row = _bonus(quotas, thresholds, group), values[group]
        for slot in range(n_slots):
            power = _ONE + (row[slot] + bonus - best[slot]) * coldness
            power = power if power > np.float32(0.25) else _ZERO  # subnormal numbers are slow
            for _ in range(4):
                power *= power
            odds[slot] = power
            total_odds[slot] += power
        for member in range(quotas.sizes[group]):
            user_odds = dual.user_odds[quotas.members[group, member]]
            for slot in range(n_slots):
                user_odds[slot] += odds[slot]


@inlined
def _newton_step(error: float, curvature: float) -> float:
    return error / (curvature + _MIN_CURVATURE * abs(error) + 1e-6)


@compiled_in_place
def solve(
    dual: SoftDual,
    quotas: Quotas,
    values: np.ndarray,
    n_slots: int,
    first_weight: float,
    temperature: float,
    thresholds: np.ndarray,
) -> None:
    """Improve `thresholds` for the first `n_slots` columns of `values` (m, slots).

    The first slot has `first_weight`, and the others share the rest equally.
    """
    other_weight = (1 - first_weight) / (n_slots - 1)
    gain = temperature * _DAMPING / max(2, quotas.members.shape[1])
    for _ in range(_MAX_STEPS):
        _weigh(dual, quotas, values, n_slots, thresholds, temperature)
        longest_step = 0.0
        for user in range(len(dual.user_odds)):
            chances = dual.user_odds[user]
            for slot in range(n_slots):
                chances[slot] /= dual.total_odds[slot]
            share, curvature = 0.0, 0.0
            for slot in range(1, n_slots):
                share += chances[slot]
                curvature += chances[slot] * (_ONE - chances[slot])
            share = other_weight * share + first_weight * chances[0]
            curvature = other_weight * curvature + first_weight * chances[0] * (1 - chances[0])

            least, most = dual.share_bounds[0, user], dual.share_bounds[1, user]
            raised = thresholds[user] + gain * _newton_step(least - share, curvature)
            lowered = thresholds[user] + gain * _newton_step(most - share, curvature)
            moved = min(max(raised, 0.0), dual.max_threshold) if least > 0 else 0.0
            moved += max(min(lowered, 0.0), -dual.max_threshold) if most < 1 else 0.0
            longest_step = max(longest_step, abs(moved - thresholds[user]))
            thresholds[user] = moved
        if longest_step < _TOLERANCE * temperature:
            break
