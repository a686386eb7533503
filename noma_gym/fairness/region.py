"""The feasible region (the paper's Definition 10): the shares that some scheduler can give."""

from collections.abc import Sequence
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from noma_gym.fairness.elimination import facets_by_elimination, lowest_terms, solve_equations
from noma_gym.fairness.feasibility import format_sum
from noma_gym.fairness.hull import facets_by_hull
from noma_gym.fairness.virtual_users import (
    VirtualUsers,
    checked_sets,
    has_all_sets,
    membership_matrix,
    users_named,
)
from noma_gym.support import MAX_USERS, InputError, checks

# Users and virtual users. The Hilbert basis soon outgrows the region, and Normaliz has no limit.
_LARGEST = {"elimination": (6, 21), "hull": (32, 512)}


class Region(NamedTuple):
    """Shares w are feasible when `A @ w <= b`. Both hold integers."""

    A: np.ndarray
    b: np.ndarray

    def lines(self) -> list[str]:
        """As text, with opposite rows joined: "1 <= w0 + w1 <= 2"."""
        bounds: dict[str, dict[int, int]] = {}
        for weights, bound in zip(self.A, self.b, strict=True):
            sign = np.sign(weights[np.flatnonzero(weights)[0]])
            bounds.setdefault(format_sum(sign * weights), {})[sign] = sign * bound
        return [_bounded(terms, sides.get(-1), sides.get(1)) for terms, sides in bounds.items()]


def _bounded(terms: str, low: int | None, high: int | None) -> str:
    if low is None or high is None:
        return f"{terms} <= {high}" if low is None else f"{terms} >= {low}"
    return f"{terms} = {low}" if low == high else f"{low} <= {terms} <= {high}"


def feasible_region(
    virtual_users: Sequence[Sequence[int]], n_users: int | None = None, *, method: str = "auto"
) -> Region:
    """The shares that some scheduler can give the users (the paper's Definition 10).

    Args:
        virtual_users: The sets of users that can share a slot.
        n_users: Needed only if the last users are in no virtual user.
        method: "closed-form" takes cells with every set up to some size. "elimination" is the
            paper's: it needs PyNormaliz, and takes 6 users in 21 virtual users. "hull" takes 32
            users in 512 virtual users, and gives up at 5,000 inequalities. "auto" is the first of
            these that applies.

    Returns:
        A `Region`: shares w are feasible when `A @ w <= b`. The inequalities are in lowest terms
        and none is redundant. An equality is two opposite rows.

    Example:
        >>> import noma_gym
        >>> noma_gym.feasible_region([[0], [1], [0, 1]]).lines()
        ['w0 <= 1', 'w1 <= 1', 'w0 + w1 >= 1']
    """
    sets = checked_sets(virtual_users)
    named = users_named(sets)
    n_users = named if n_users is None else checks.whole("n_users", n_users, named, MAX_USERS)
    if checks.choice("method", method, ("auto", "closed-form", *_LARGEST)) == "auto":
        usable = (name for name in ("closed-form", *_LARGEST) if not _obstacle(name, sets, n_users))
        method = next(usable, "hull")
    if obstacle := _obstacle(method, sets, n_users):
        raise InputError(obstacle)

    if method == "closed-form":
        rows = _closed_form(n_users, max(map(len, sets)))
    else:
        rows = _from_corners(sets, n_users, method)
    a, b = -rows[:, :-1], rows[:, -1]
    order = np.lexsort([b, *a.T[::-1], *(a == 0).T[::-1], np.count_nonzero(a, axis=1)])
    return Region(a[order], b[order])


def _obstacle(method: str, sets: VirtualUsers, n_users: int) -> str | None:
    if method == "closed-form":
        if has_all_sets(sets, n_users):
            return None
        return 'method "closed-form" needs every set of users up to some size; use "auto"'
    most_users, most_sets = _LARGEST[method]
    if n_users > most_users or len(sets) > most_sets:
        return (
            f'method "{method}" takes up to {most_users} users in {most_sets} virtual_users, not '
            f"{n_users} in {len(sets)}; list fewer, or test given shares with check_feasibility"
        )
    if method == "elimination" and find_spec("PyNormaliz") is None:
        return 'method "elimination" needs PyNormaliz; install the extra "region", or use "auto"'
    return None


def _closed_form(n_users: int, max_active: int) -> np.ndarray:
    """0 <= w_i <= 1 and 1 <= sum w <= max_active, less those that the others imply."""
    each, one = np.eye(n_users + 1, dtype=np.int64)[:-1], np.r_[np.zeros(n_users, np.int64), 1]
    total = each.sum(axis=0)
    rows = [total - one]
    if n_users > 2 or max_active < n_users:
        rows += [*each]
    if max_active > 1 or n_users == 1:
        rows += [*(one - each)]
    if max_active < n_users:
        rows += [max_active * one - total]
    return np.array(rows)


def _from_corners(sets: VirtualUsers, n_users: int, method: str) -> np.ndarray:
    # Small sets first: the hull then grows through regions that have few facets.
    membership = membership_matrix(tuple(sorted(sets, key=lambda s: (len(s), s))), n_users)
    corners = np.column_stack([membership, np.ones(len(sets))]).astype(int).astype(object)
    reduced = solve_equations(corners)
    equalities = reduced.equalities.copy()
    for index, equality in enumerate(equalities):
        equalities[index] = _fewest_terms(equality, np.delete(equalities, index, axis=0))
    rows = [*equalities, *-equalities]
    if len(sets) > 1:  # a point has no facets
        find = facets_by_elimination if method == "elimination" else facets_by_hull
        rows += [_fewest_terms(facet, equalities) for facet in find(corners, reduced)]
    return np.array(rows, np.int64)


def _fewest_terms(row: np.ndarray, equalities: np.ndarray) -> np.ndarray:
    """Adding an equality changes only how a row reads, so use each to drop what terms it can."""
    for equality in equalities:
        forms = [
            abs(equality[user]) * row - np.sign(equality[user]) * row[user] * equality
            for user in np.flatnonzero(equality[:-1])
        ]
        row = min([row, *forms], key=lambda form: np.count_nonzero(form[:-1]))
    return lowest_terms(row)
