"""The paper's variable elimination (Section IV-B), in exact integers.

An inequality is a row y of n + 1 integers, and says y @ (w, 1) >= 0. `corners` (m, n + 1) holds
each virtual user's membership vector followed by 1, so time shares a give (w, 1) = a @ corners.
"""

from typing import NamedTuple

import numpy as np


class Reduced(NamedTuple):
    """Theorem 2's equations, solved for the time shares of the virtual users in `basis`."""

    basis: list[int]
    inequalities: np.ndarray  # row k is 0 on every corner of the basis but its k-th
    equalities: np.ndarray  # 0 on every corner


def lowest_terms(rows: np.ndarray) -> np.ndarray:
    return rows // np.gcd.reduce(rows, axis=-1, keepdims=True)


def solve_equations(corners: np.ndarray) -> Reduced:
    """Step 1, by Gauss-Jordan elimination on Python's integers, which cannot overflow."""
    rows = np.eye(corners.shape[1], dtype=object)
    basis: list[int] = []
    for index, corner in enumerate(corners):
        rank, values = len(basis), rows @ corner
        if not values[rank:].any():
            continue
        chosen = rank + np.flatnonzero(values[rank:])[0]
        pivot, height = rows[chosen] * np.sign(values[chosen]), abs(values[chosen])
        others = np.delete(height * rows - np.outer(values, pivot), chosen, axis=0)
        rows = lowest_terms(np.insert(others, rank, pivot, axis=0))
        basis.append(index)
    return Reduced(basis, rows[: len(basis)], rows[len(basis) :])


def hilbert_basis(equations: np.ndarray) -> np.ndarray:
    """Step 3: the rows whose sums give every solution of `equations @ x = 0` in whole x >= 0."""
    from PyNormaliz import Cone

    cone = Cone(equations=equations.tolist(), signs=[[1] * equations.shape[1]])
    return np.array(cone.HilbertBasis(), dtype=object)


def facets_by_elimination(corners: np.ndarray, reduced: Reduced) -> np.ndarray:
    """Steps 2 to 4: add up the inequalities a_j >= 0 so that every time share cancels."""
    coefficients = np.delete(corners, reduced.basis, axis=0) @ reduced.inequalities.T
    if not len(coefficients):
        return reduced.inequalities
    weights = hilbert_basis(np.hstack([coefficients, -np.eye(len(coefficients), dtype=object)]))
    # A sum is redundant exactly when another one uses only some of its terms.
    used = weights != 0
    needed = [(used <= terms).all(axis=1).sum() == 1 for terms in used]
    return lowest_terms(weights[needed, : len(reduced.basis)] @ reduced.inequalities)
