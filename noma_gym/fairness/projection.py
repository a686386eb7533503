"""Euclidean projection on the feasible shares within the bounds."""

import numpy as np

from noma_gym.fairness.virtual_users import count_sets
from noma_gym.support import InputError

_CONSTRAINT_WEIGHT = 1e5  # constraints are then missed by about its inverse square
# Least squares takes time in proportion to n^2 m. Its last bits decide ties, so released results
# rest on it wherever it takes less than about a minute.
_SLOW_SIZE, _MAX_SIZE = 3 * 10**9, 10**10


def nearest_feasible_shares(
    shares: np.ndarray, membership: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    m, n = membership.shape
    if n * n * m > _SLOW_SIZE:
        max_active = int(membership.sum(axis=1).max())
        if m == count_sets(n, max_active):
            return _by_common_shift(shares, max_active, lower, upper)
    if n * n * m > _MAX_SIZE:
        raise InputError(
            f"finding target shares for {n:,} users in {m:,} listed virtual_users would take too "
            f"long; list at most {_MAX_SIZE // n**2:,}, allow all sets with max_active, or use tbs"
        )
    return _by_least_squares(shares, membership, lower, upper)


def _by_common_shift(
    shares: np.ndarray, max_active: int, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """In a homogeneous cell, the only other limit is that shares sum to 1 to `max_active`."""
    from scipy.optimize import brentq

    def total(shift: float) -> float:
        return np.clip(shares + shift, lower, upper).sum()

    reach = 2 + np.abs(shares).max()
    wanted = np.clip(np.clip(total(0), 1, max_active), total(-reach), total(reach))
    if total(0) == wanted:
        return np.clip(shares, lower, upper)
    shift = brentq(lambda shift: total(shift) - wanted, -reach, reach, xtol=1e-14, maxiter=500)
    return np.clip(shares + shift, lower, upper)


def _by_least_squares(
    shares: np.ndarray, membership: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Non-negative least squares over the virtual users' time shares and the bounds' slacks."""
    from scipy.optimize import nnls

    m, n = membership.shape
    served, slack, zero = membership.T, np.eye(n), np.zeros((n, n))
    constraints = np.block(
        [[np.ones((1, m)), np.zeros((1, 2 * n))], [served, -slack, zero], [served, zero, slack]]
    )
    system = np.vstack([_CONSTRAINT_WEIGHT * constraints, np.hstack([served, zero, zero])])
    wanted = np.r_[_CONSTRAINT_WEIGHT * np.r_[1, lower, upper], shares]
    return served @ nnls(system, wanted, maxiter=30 * (m + 2 * n))[0][:m]
