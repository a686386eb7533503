"""A linear program whose rows and columns reach the solver only once they prove to matter."""

import numpy as np
from scipy import sparse

from noma_gym.numerics import Program

_TOLERANCE = 1e-9
_ADDED_FROM_A_GROUP = 3  # columns, in each round


def _best_of_groups(gains: np.ndarray, groups: np.ndarray) -> np.ndarray:
    columns = np.flatnonzero((gains > _TOLERANCE) & (groups >= 0))
    columns = columns[np.lexsort((-gains[columns], groups[columns]))]
    ranks = np.arange(len(columns)) - groups[columns].searchsorted(groups[columns])
    return columns[ranks < _ADDED_FROM_A_GROUP]


def solve_lazily(
    costs: np.ndarray,
    most: np.ndarray,
    matrix: sparse.csr_array,
    limits: np.ndarray,
    first_rows: np.ndarray,
    groups: np.ndarray,
) -> tuple[float, np.ndarray]:
    """The least `costs` @ x with 0 <= x <= `most` and `matrix` @ x <= `limits`, and rows' prices.

    Rows beyond `first_rows` come in when they are broken. Columns whose `groups` are -1 are in
    from the start, and of each other group those come in that gain most at the last prices.
    """
    # Presolve and steepest-edge pricing cost more than they save here; 1 is Devex pricing.
    program = Program(presolve="off", simplex_dual_edge_weight_strategy=1)
    point, prices = np.zeros(len(costs)), np.zeros(len(limits))
    rows = columns = np.zeros(0, np.int64)
    new_rows = first_rows
    new_columns = np.r_[np.flatnonzero(groups < 0), _best_of_groups(2 - matrix.sum(0), groups)]
    while len(new_rows) or len(new_columns):
        part, count = matrix[rows][:, new_columns].tocsc(), len(new_columns)
        entries = part.nnz, part.indptr, part.indices, part.data
        program.addCols(count, costs[new_columns], np.zeros(count), most[new_columns], *entries)
        rows, columns = np.r_[rows, new_rows], np.r_[columns, new_columns]
        part, count = matrix[new_rows][:, columns], len(new_rows)
        entries = part.nnz, part.indptr, part.indices, part.data
        program.addRows(count, np.full(count, -np.inf), limits[new_rows], *entries)
        program.solve()
        point[columns], prices[rows] = program.solution()
        prices = prices.clip(max=0)
        excess, gains = matrix @ point - limits, prices @ matrix - costs
        # By weak duality, which holds whatever the solver's tolerances let through.
        value = float(prices @ limits - gains.clip(min=0) @ most)
        excess[rows] = gains[columns] = 0
        new_rows, new_columns = np.flatnonzero(excess > _TOLERANCE), _best_of_groups(gains, groups)
    return value, prices
