"""Proofs for heterogeneous cells, where "can the quotas still be met?" is an integer program.

A plan (slots for each virtual user) proves yes, and a broken inequality of the feasible region
proves no. Compiled code adapts the proofs it has; the solver is asked only when none applies.
"""

from typing import Any, NamedTuple

import numpy as np

from noma_gym.fairness.feasibility import whole_slot_plan
from noma_gym.fairness.quotas import Quotas
from noma_gym.fairness.relaxation import Relaxation
from noma_gym.numerics import SolverError, compiled, copy_into, inlined

UNSAFE, SAFE, UNDECIDED = 0, 1, 2
_MAX_TRIMS = 24
_MAX_SWAPS = 4  # a longer search costs more than the linear program that it would save
_MAX_CUTS = 256
_ROUNDING_SLOTS = 1e-3


class Proofs(NamedTuple):
    plans: np.ndarray  # (batch, m) the latest plan of each episode
    # (k, n + 1) rows (y, b): feasible shares have y @ w <= b. A homogeneous cell needs no proofs,
    # and its None tells the compiler to leave out the search for them.
    cuts: Any


@inlined
def _miss(quotas: Quotas, user: int, total: int) -> int:
    return max(0, max(quotas.lower[user] - total, total - quotas.upper[user]))


@inlined
def _add_slots(quotas: Quotas, totals: np.ndarray, action: int, slots: int) -> int:
    """Give `slots` more to a virtual user; return how much further the quotas are missed."""
    change = 0
    for position in range(quotas.sizes[action]):
        user = quotas.members[action, position]
        change -= _miss(quotas, user, totals[user])
        totals[user] += slots
        change += _miss(quotas, user, totals[user])
    return change


@compiled
def _adapt(quotas: Quotas, counts: np.ndarray, slots_left: int, plan: np.ndarray) -> bool:
    """Local search: trim `plan` to `slots_left`, then swap slots until it meets the quotas."""
    m = len(plan)
    surplus = plan.sum() - slots_left
    if not 0 <= surplus <= _MAX_TRIMS:
        return False
    totals = counts.copy()
    for action in range(m):
        _add_slots(quotas, totals, action, plan[action])
    missed = 0
    for user in range(len(totals)):
        missed += _miss(quotas, user, totals[user])

    last_added = -1
    for move in range(surplus + _MAX_SWAPS):
        trimming = move < surplus
        if missed == 0 and not trimming:
            break
        best, best_old, best_new = np.inf, -1, -1
        for old in range(m):
            if plan[old] == 0 or old == last_added:
                continue
            # Ties take from the best-stocked virtual user, which keeps the plan varied.
            removal = _add_slots(quotas, totals, old, -1) + 0.5 / plan[old]
            if trimming and removal < best:
                best, best_old = removal, old
            for new in range(0 if trimming else m):
                swap = removal + _add_slots(quotas, totals, new, 1)
                _add_slots(quotas, totals, new, -1)
                if swap < best and new != old:
                    best, best_old, best_new = swap, old, new
            _add_slots(quotas, totals, old, 1)
        if best_old < 0:
            return False
        plan[best_old] -= 1
        missed += _add_slots(quotas, totals, best_old, -1)
        if not trimming:
            plan[best_new] += 1
            missed += _add_slots(quotas, totals, best_new, 1)
            last_added = best_new
    return missed == 0


@compiled
def _refuted(quotas: Quotas, cuts: np.ndarray, counts: np.ndarray, slots_left: int) -> bool:
    for user in range(len(counts)):
        if _miss(quotas, user, counts[user]) > (counts[user] < quotas.lower[user]) * slots_left:
            return True
    for cut in cuts:
        demanded = 0.0
        for user in range(len(counts)):
            quota = quotas.lower[user] if cut[user] > 0 else quotas.upper[user]
            demanded += cut[user] * (quota - counts[user])
        if demanded > cut[-1] * slots_left + _ROUNDING_SLOTS:
            return True
    return False


@compiled
def judge_by_proofs(
    quotas: Quotas,
    cuts: np.ndarray | None,
    plan: np.ndarray,
    counts: np.ndarray,
    slots_left: int,
    verdicts: np.ndarray,
) -> bool:
    """Fill `verdicts` (m,) and keep `plan` current. Return whether every action was decided."""
    if cuts is None:
        return False
    if _refuted(quotas, cuts, counts, slots_left):
        verdicts[:] = UNSAFE
        return True
    if not _adapt(quotas, counts, slots_left, plan):
        verdicts[:] = UNDECIDED
        return False
    decided = True
    after, trial = counts.copy(), plan.copy()
    for action in range(len(plan)):
        verdicts[action] = SAFE
        if plan[action] > 0:
            continue
        _add_slots(quotas, after, action, 1)
        copy_into(trial, plan)
        if _refuted(quotas, cuts, after, slots_left - 1):
            verdicts[action] = UNSAFE
        elif _adapt(quotas, after, slots_left - 1, trial):
            # A plan that uses many virtual users proves them all safe, in later slots too.
            copy_into(plan, trial)
            plan[action] += 1
        else:
            verdicts[action], decided = UNDECIDED, False
        _add_slots(quotas, after, action, -1)
    return decided


class Prover:
    """Holds the proofs for a batch of episodes, and calls the solver for new ones."""

    def __init__(self, quotas: Quotas, membership: np.ndarray, batch: int) -> None:
        self._quotas, self._membership = quotas, membership
        self._relaxation = Relaxation(membership)
        m, n = membership.shape
        cuts = None if quotas.homogeneous else np.zeros((0, n + 1))
        self.proofs = Proofs(np.zeros((batch, m), np.int64), cuts)

    def settle(self, row: int, counts: np.ndarray, slots_left: int, verdicts: np.ndarray) -> None:
        """Decide every action that `judge_by_proofs` left undecided."""
        plan = self.proofs.plans[row]
        if (verdicts == UNDECIDED).all():
            found = self._solve(counts, slots_left)
            if found is None:
                verdicts[:] = UNSAFE
                return
            plan[:] = found
            judge_by_proofs(self._quotas, self.proofs.cuts, plan, counts, slots_left, verdicts)
        while (verdicts == UNDECIDED).any():
            action = np.argmax(verdicts == UNDECIDED)
            found = self._solve(counts + self._membership[action].astype(np.int64), slots_left - 1)
            if found is None:
                verdicts[action] = UNSAFE
            else:
                found[action] += 1
                verdicts[found > 0] = SAFE
                plan[:] = found

    def _solve(self, counts: np.ndarray, slots_left: int) -> np.ndarray | None:
        """A plan, or None. The linear program only proposes proofs, which are then checked."""
        quotas = self._quotas
        if _refuted(quotas, self.proofs.cuts, counts, slots_left):  # by a cut just found
            return None
        owed, room = quotas.lower - counts, quotas.upper - counts
        try:
            shortfall, mix, weights = self._relaxation.closest_mix(owed, room, slots_left)
        except SolverError:  # it is only a shortcut
            return whole_slot_plan(self._membership, owed, room, slots_left)
        if shortfall > _ROUNDING_SLOTS:
            cut = np.append(weights, (self._membership @ weights).max())
            self.proofs = self.proofs._replace(cuts=np.vstack([cut, self.proofs.cuts[:_MAX_CUTS]]))
            if _refuted(quotas, self.proofs.cuts, counts, slots_left):
                return None
        plan = np.ceil(mix - _ROUNDING_SLOTS).astype(np.int64)
        if _adapt(quotas, counts, slots_left, plan):
            return plan
        return whole_slot_plan(self._membership, owed, room, slots_left)
