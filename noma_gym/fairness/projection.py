"""Euclidean projection on the feasible shares within the bounds."""

import numpy as np
from scipy.optimize import nnls

_CONSTRAINT_WEIGHT = 1e5  # constraints are then missed by about its inverse square


def nearest_feasible_shares(
    shares: np.ndarray, membership: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Non-negative least squares over the virtual users' time shares and the bounds' slacks."""
    m, n = membership.shape
    served, slack, zero = membership.T, np.eye(n), np.zeros((n, n))
    constraints = np.block(
        [[np.ones((1, m)), np.zeros((1, 2 * n))], [served, -slack, zero], [served, zero, slack]]
    )
    system = np.vstack([_CONSTRAINT_WEIGHT * constraints, np.hstack([served, zero, zero])])
    wanted = np.r_[_CONSTRAINT_WEIGHT * np.r_[1, lower, upper], shares]
    return served @ nnls(system, wanted, maxiter=30 * (m + 2 * n))[0][:m]
