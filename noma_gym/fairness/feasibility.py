"""Can the demands be met? The linear program of the paper's Theorem 2, and its whole-slot form."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from noma_gym.fairness.virtual_users import (
    VirtualUsers,
    checked_sets,
    membership_matrix,
    users_named,
)
from noma_gym.support import InputError, checks

SHARE_TOLERANCE = 1e-9
_MANY_SETS = 5_000


@dataclass(frozen=True, eq=False)
class Feasibility:
    """The answer, with its proof. It is truthy when the demands are feasible.

    Attributes:
        feasible: Whether some scheduler meets every bound in the long run.
        time_shares: If so, (m,) fractions of the slots for each virtual user that do it.
        inequality: If not, `(a, b)`: all feasible shares have `a @ w <= b`, and none within the
            bounds do.
        reason: If not, that inequality in words.
    """

    feasible: bool
    time_shares: np.ndarray | None = None
    inequality: tuple[np.ndarray, float] | None = None
    reason: str = ""

    def __bool__(self) -> bool:
        return self.feasible


def check_feasibility(
    virtual_users: Sequence[Sequence[int]], min_share: ArrayLike, max_share: ArrayLike = 1.0
) -> Feasibility:
    """Whether some scheduler can keep every user's share within bounds (the paper's Theorem 2).

    Args:
        virtual_users: The sets of users that can share a slot.
        min_share: The least fraction of the slots: one number for all users, or (n,).
        max_share: The largest, likewise.

    Returns:
        A `Feasibility`, which is truthy if so and then has `time_shares` (m,) that do it.
        Otherwise it has the `inequality` that the bounds break, and that `reason` in words.

    Example:
        >>> import noma_gym
        >>> noma_gym.check_feasibility([[0], [1]], min_share=0.6).reason
        'minimum shares sum to 1.2, but at most 1 user is active in a slot'
    """
    sets = checked_sets(virtual_users)
    listed = [len(bound) for bound in (min_share, max_share) if checks.is_sequence(bound)]
    n_users = max([users_named(sets), *listed])
    lower = np.array(checks.per_user("min_share", min_share, n_users, 0, 1))
    upper = np.array(checks.per_user("max_share", max_share, n_users, 0, 1))
    if (refusal := broken_simple_bound(sets, lower, upper)) is not None:
        return refusal
    membership = membership_matrix(sets, n_users)
    shortfall, time_shares, weights = closest_mix(membership, lower, upper, total=1.0)
    if shortfall <= SHARE_TOLERANCE:
        return Feasibility(True, time_shares)
    weights = weights / np.abs(weights[np.abs(weights) > SHARE_TOLERANCE]).min()
    bound = float((membership @ weights).max())
    demanded = weights @ np.where(weights > 0, lower, upper)
    reason = (
        f"these virtual users can only give {format_inequality(weights, bound)}, "
        f"but min_share and max_share make the left side at least {demanded:.9g}"
    )
    return Feasibility(False, inequality=(weights, bound), reason=reason)


def broken_simple_bound(
    virtual_users: VirtualUsers, lower: np.ndarray, upper: np.ndarray
) -> Feasibility | None:
    """The bounds that hold in every cell. In a homogeneous one there are no others."""
    ones = np.ones(len(lower))
    fewest, most = min(map(len, virtual_users)), max(map(len, virtual_users))
    for user in np.flatnonzero(lower > upper):
        reason = f"user {user} has min_share {lower[user]:g} above its max_share {upper[user]:g}"
        return Feasibility(False, reason=reason)
    if lower.sum() > most + SHARE_TOLERANCE:
        reason = f"minimum shares sum to {lower.sum():.12g}, but at most {_active(most)}"
        return Feasibility(False, inequality=(ones, float(most)), reason=reason)
    if upper.sum() < fewest - SHARE_TOLERANCE:
        reason = f"maximum shares sum to {upper.sum():.12g}, but at least {_active(fewest)}"
        return Feasibility(False, inequality=(-ones, -float(fewest)), reason=reason)
    return None


def _active(count: int) -> str:
    return f"{count} {'user is' if count == 1 else 'users are'} active in a slot"


def format_sum(weights: np.ndarray) -> str:
    """`weights @ w` as text, such as "w0 + 2 w1 - w3"."""
    text, weights = "", np.round(weights, 9)
    for user in np.flatnonzero(weights):
        factor = "" if abs(weights[user]) == 1 else f"{abs(weights[user]):.12g} "
        text += f" {'+' if weights[user] > 0 else '-'} {factor}w{user}"
    return text[3:] if text.startswith(" +") else f"-{text[3:]}"


def format_inequality(weights: np.ndarray, bound: float) -> str:
    """`weights @ w <= bound` as text."""
    return f"{format_sum(weights)} <= {round(bound, 9) + 0.0:.12g}"


def closest_mix(
    membership: np.ndarray, lower: np.ndarray, upper: np.ndarray, total: float
) -> tuple[float, np.ndarray, np.ndarray]:
    """Split `total` among the virtual users so as to miss the users' bounds by the least.

    Returns that miss, the split (m,), and the dual weights (n,), which separate the bounds from
    the feasible region when the miss is positive.

    Many splits are often as good, and the decisions of `weighted-round-robin` follow the one found
    here. Another form of the program, or highspy in place of SciPy, would change them.
    """
    from scipy import sparse

    from noma_gym.numerics import linprog

    m, n = membership.shape
    served, slack = sparse.csr_array(membership.T), sparse.eye_array(n)
    result = linprog(
        np.r_[np.zeros(m), np.ones(2 * n)],
        A_ub=sparse.block_array([[-served, -slack, None], [served, None, -slack]]),
        b_ub=np.r_[-lower, upper],
        A_eq=np.r_[np.ones(m), np.zeros(2 * n)][None],
        b_eq=[total],
        options={"primal_feasibility_tolerance": 1e-10},
    )
    prices = -result.ineqlin.marginals
    return float(result.fun), np.maximum(result.x[:m], 0), prices[:n] - prices[n:]


def whole_slot_plan(
    membership: np.ndarray, lower: np.ndarray, upper: np.ndarray, n_slots: int
) -> np.ndarray | None:
    """Slots for each virtual user (m,) that put every user's count within bounds, or None."""
    from noma_gym.numerics import Infeasible, OutOfTime, Program

    m = len(membership)
    program, groups = Program(time_limit=60.0), np.arange(m)
    program.addVars(m, np.zeros(m), np.full(m, np.inf))
    for holds, least, most in zip(membership.T, lower, upper, strict=True):
        columns = np.flatnonzero(holds)
        program.addRow(float(least), float(most), len(columns), columns, np.ones(len(columns)))
    program.addRow(float(n_slots), float(n_slots), m, groups, np.ones(m))
    try:
        if m > _MANY_SETS:  # rounding a fractional plan is far quicker, and mostly succeeds
            program.solve()
            used = np.flatnonzero(program.solution()[0] > SHARE_TOLERANCE)
            if len(used) < m and (
                (part := whole_slot_plan(membership[used], lower, upper, n_slots)) is not None
            ):
                return np.bincount(used, part, m).astype(np.int64)
        program.changeColsIntegrality(m, groups, np.ones(m, np.uint8))
        program.solve()
    except Infeasible:
        return None
    except OutOfTime:
        raise InputError(
            "could not tell within a minute whether the quotas fit these virtual_users; "
            "widen the gap between min_share and max_share"
        ) from None
    return np.rint(program.solution()[0]).astype(np.int64)
