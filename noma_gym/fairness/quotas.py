"""Share bounds as whole slots."""

from typing import NamedTuple

import numpy as np

from noma_gym.fairness.feasibility import broken_simple_bound, check_feasibility, whole_slot_plan
from noma_gym.fairness.virtual_users import (
    VirtualUsers,
    has_all_sets,
    member_table,
    membership_matrix,
)
from noma_gym.support import InfeasibleDemands


class Quotas(NamedTuple):
    """The fairness constraints, in the form that compiled loops take. They hold in each window."""

    window_slots: int
    lower: np.ndarray  # (n,) slots that each user is owed
    upper: np.ndarray  # (n,) slots that each user may have
    members: np.ndarray  # (m, largest set), padded with n
    sizes: np.ndarray  # (m,) users in each virtual user
    homogeneous: bool
    horizon: int = 0  # the default lets pickles from before there were windows load

    def __deepcopy__(self, memo: dict) -> "Quotas":
        return self


def _slots(shares: np.ndarray, window_slots: int) -> np.ndarray:
    """shares x window_slots, with rounding error removed: 0.29 x 100 is 29."""
    product = shares * window_slots
    nearest = np.rint(product)
    return np.where(np.abs(product - nearest) <= 1e-9 + 1e-14 * product, nearest, product)


def rounded_quotas(
    virtual_users: VirtualUsers,
    min_share: np.ndarray,
    max_share: np.ndarray,
    window_slots: int,
    horizon: int,
) -> Quotas:
    """Round the bounds outwards to whole slots."""
    n_users = len(min_share)
    quotas = Quotas(
        window_slots,
        np.floor(_slots(min_share, window_slots)).astype(np.int64),
        np.ceil(_slots(max_share, window_slots)).astype(np.int64),
        member_table(virtual_users, n_users),
        np.array([len(group) for group in virtual_users], dtype=np.uint32),
        has_all_sets(virtual_users, n_users),
        horizon,
    )
    for array in (quotas.lower, quotas.upper, quotas.members, quotas.sizes):
        array.setflags(write=False)  # every agent and the optimum share these
    return quotas


def feasible_quotas(
    virtual_users: VirtualUsers,
    min_share: np.ndarray,
    max_share: np.ndarray,
    window_slots: int,
    horizon: int,
) -> Quotas:
    """The same, but raise InfeasibleDemands if the virtual users cannot meet them."""
    quotas = rounded_quotas(virtual_users, min_share, max_share, window_slots, horizon)
    if quotas.homogeneous:
        verdict = broken_simple_bound(virtual_users, min_share, max_share)
    else:
        verdict = check_feasibility(virtual_users, min_share, max_share)
    if verdict is not None and not verdict.feasible:
        hint = ". User 0 is in no set: users count from 0, not from 1" * bool(quotas.members.min())
        raise InfeasibleDemands(f"{verdict.reason}; relax min_share or max_share{hint}")
    if not _has_plan(quotas, virtual_users):
        name = "horizon" if window_slots == horizon else "fairness_window"
        raise InfeasibleDemands(
            "the shares are feasible in the long run, but no plan of whole slots meets them "
            f"in a {name} of {window_slots}; change {name}, or relax min_share or max_share"
        )
    return quotas


def _has_plan(quotas: Quotas, virtual_users: VirtualUsers) -> bool:
    lower, upper, n_slots = quotas.lower, quotas.upper, quotas.window_slots
    if quotas.homogeneous:  # over billions of slots, the shares' tolerance adds up to whole ones
        return bool(lower.sum() <= quotas.members.shape[1] * n_slots and upper.sum() >= n_slots)
    membership = membership_matrix(virtual_users, len(lower))
    return whole_slot_plan(membership, lower, upper, n_slots) is not None
