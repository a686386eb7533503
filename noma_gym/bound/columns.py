"""The least D of one window of any size, by column generation on HiGHS.

The window is cut into spans of slots, and a plan makes a choice in each slot of one span. The
master program mixes the plans known for each span so as to meet the quotas. Its prices are
thresholds, and one pass over the window plays them, which gives their D and better plans.

With several spans for each user, about five such passes close the gap. The master's size depends on
the users alone, so the window need not fit in memory.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from noma_gym.bound.dual import GAP, Dual, project_step
from noma_gym.numerics import Program, SolverError, compiled_in_place, inlined

_SPANS_FOR_EACH_USER = 10
_MANY_USERS, _MAX_SINGLE_SLOT_SPANS = 200, 20_000
_SPAN_VALUES, _MAX_EXTRA_SPANS = 2**15, 1024  # more spans save passes, which long windows repay
# The first passes steer the thresholds as they play, so their plans nearly meet the quotas. Such a
# pass can raise the threshold of a user who is owed 1 / n by this much, relative to the scale.
_FIRST_REACH, _LAST_REACH = 2.0, 0.3  # the latter is divided by the number of these passes
_MIN_OPENINGS, _MAX_OPENINGS = 3, 200
_STEERINGS_FOR_EACH_USER = 40
# In long spans the opening ends close to the answer and the master's prices overshoot. So a pass
# stays within a radius of the best thresholds, which grows whenever it proves too small.
_LONG_SPAN_SLOTS, _FIRST_RADIUS = 100, 1e-3
_MANY_SETS = 64
_MAX_PASSES = 10_000
_PRIMAL_SIMPLEX = 4  # new columns leave the last basis primal feasible


class Pass(NamedTuple):
    """One play of the window. Users' arrays have a last entry for "nobody"."""

    span_slots: int
    steering_slots: int  # between changes of the thresholds
    step: float  # for each slot that a user is ahead or behind; 0 holds the thresholds still
    limit: float
    thresholds: np.ndarray  # (n + 1,)
    served: np.ndarray  # (n + 1,) since the thresholds last changed
    bonus: np.ndarray  # (m,) the sum of each set's thresholds
    counts: np.ndarray  # (spans, n + 1)
    utilities: np.ndarray  # (spans,)


PlayBlock = Callable[[Dual, np.ndarray, int, Pass], None]


@inlined
def steer(dual: Dual, slot: int, state: Pass) -> None:
    """Set the thresholds and the sets' bonus, before each run of `steering_slots`."""
    members, thresholds, served = dual.members, state.thresholds, state.served
    if slot:
        if not state.step:
            return
        for user in range(len(dual.lower)):
            held = thresholds[user] - state.step * served[user]
            raised = held + state.step * state.steering_slots * dual.lower[user]
            lowered = held + state.step * state.steering_slots * dual.upper[user]
            thresholds[user], served[user] = project_step(raised, lowered, state.limit), 0
    for group in range(len(members)):
        total = 0.0
        for member in range(members.shape[1]):
            total += thresholds[members[group, member]]
        state.bonus[group] = total


@compiled_in_place
def _play(dual: Dual, block: np.ndarray, first_slot: int, state: Pass) -> None:
    members, served, bonus, m = dual.members, state.served, state.bonus, block.shape[1]
    span, into_span = first_slot // state.span_slots, first_slot % state.span_slots
    held_slots = first_slot % state.steering_slots
    for slot in range(len(block)):
        if held_slots == 0:
            steer(dual, first_slot + slot, state)

        best, winner = 0.0 if len(members) > m else -np.inf, np.uint64(m)  # m is the empty set
        if m < _MANY_SETS:
            for group in range(m):
                measure = block[slot, group] + bonus[group]
                winner = np.uint64(group) if measure > best else winner
                best = max(best, measure)
        else:  # a new leader is rare, so a branch is quicker; the store keeps it a branch
            for group in range(m):
                if block[slot, group] + bonus[group] > best:
                    best, winner = block[slot, group] + bonus[group], np.uint64(group)
                    served[len(dual.lower)] = best
        if winner < m:
            state.utilities[span] += block[slot, winner]
            for member in range(members.shape[1]):
                state.counts[span, members[winner, member]] += 1
                served[members[winner, member]] += 1
        held_slots = held_slots + 1 if held_slots + 1 < state.steering_slots else 0
        span, into_span = (
            (span, into_span + 1) if into_span + 1 < state.span_slots else (span + 1, 0)
        )


class _Master:
    """Mixes plans in terms of how they differ from the `base` plans, which keeps it sparse.

    Rows: each user's slots, and then the part of each span that leaves its base plan. A span counts
    as one slot.
    """

    def __init__(self, dual: Dual, base: Pass, scale: float) -> None:
        self._dual, self._base, self._scale, n = dual, base, scale, len(dual.lower)
        self._program = Program(
            presolve="off",
            simplex_strategy=_PRIMAL_SIMPLEX,
            primal_feasibility_tolerance=GAP / 10,
            dual_feasibility_tolerance=GAP / 10,
            small_matrix_value=1e-12,
        )
        had, n_rows = base.counts.sum(axis=0)[:n], n + len(base.counts)
        least, most = np.full(n_rows, -np.inf), np.ones(n_rows)
        least[:n] = (dual.n_slots * dual.lower - had) / base.span_slots
        most[:n] = (
            np.where(dual.upper < 1, dual.n_slots * dual.upper - had, np.inf) / base.span_slots
        )
        self._program.addRows(n_rows, least, most, 0, [], [], [])
        misses = np.arange(2 * n)  # each user's shortfall, and then each one's excess
        self._add(
            np.full(2 * n, base.limit / scale), misses, misses % n, np.where(misses < n, 1, -1)
        )
        self._base_utility = base.utilities.sum()
        self._prices: np.ndarray | None = None  # of the rows, in bps/Hz

    def _add(
        self, costs: np.ndarray, starts: np.ndarray, rows: np.ndarray, entries: np.ndarray
    ) -> None:
        bounds = np.zeros(len(costs)), np.full(len(costs), np.inf)
        self._program.addCols(len(costs), costs, *bounds, len(rows), starts, rows, entries)

    def add_plans(self, played: Pass) -> bool:
        """Add those that would improve the last mix, if there is one. Say whether any were."""
        base, n = self._base, len(self._dual.lower)
        changes = (played.counts - base.counts) / base.span_slots
        gains = (played.utilities - base.utilities) / base.span_slots
        if self._prices is None:
            (spans,) = (changes.any(axis=1) | (gains > 0)).nonzero()
        else:
            lead = gains + changes[:, :n] @ self._prices[:n] + self._prices[n:]
            (spans,) = (lead > self._scale * GAP / 10).nonzero()
        if not len(spans):
            return False
        columns = changes[spans]
        columns[:, n] = 1
        plans, rows = columns.nonzero()
        entries = columns[plans, rows]
        rows[rows == n] += spans
        self._add(
            gains[spans] / -self._scale, plans.searchsorted(np.arange(len(spans))), rows, entries
        )
        return True

    def solve(self) -> tuple[float, np.ndarray]:
        """The best mix's value for each slot, and its prices as thresholds."""
        base, n = self._base, len(self._dual.lower)
        gain = -self._scale * base.span_slots * self._program.solve()
        prices = self._prices = self._scale * np.array(self._program.getSolution().row_dual)
        thresholds = np.minimum(np.maximum(prices[:n], -base.limit), base.limit)
        return (self._base_utility + gain) / self._dual.n_slots, thresholds


def _span_slots(dual: Dual) -> int:
    if len(dual.lower) >= _MANY_USERS and dual.n_slots <= _MAX_SINGLE_SLOT_SPANS:
        return 1  # the master is then nearly a network, and its bases stay sparse
    extra = min(_MAX_EXTRA_SPANS, dual.n_slots * len(dual.members) // _SPAN_VALUES)
    return -(-dual.n_slots // max(_SPANS_FOR_EACH_USER * len(dual.lower), extra))


def _opening_reaches(dual: Dual) -> list[float]:
    """More of these passes leave less for the master, so take as many as are cheap beside it."""
    n = len(dual.lower)
    master_in_passes = n * min(n, dual.n_slots) / (len(dual.members) * math.sqrt(_span_slots(dual)))
    count = min(max(_MIN_OPENINGS, int(master_in_passes)), _MAX_OPENINGS)
    fall = _LAST_REACH / count / _FIRST_REACH
    return [_FIRST_REACH * fall ** (index / (count - 1)) for index in range(count)]


def usual_passes(dual: Dual) -> int:
    return len(_opening_reaches(dual)) + 5


def minimise_dual(
    dual: Dual,
    blocks: Iterable[np.ndarray],
    scale: float,
    play_block: PlayBlock | None = None,
    gap: float = GAP,
) -> tuple[float, np.ndarray]:
    """The least D, and its thresholds, for values up to `scale`. Each pass iterates `blocks`.

    A task whose slot is more than a choice of one set gives its own `play_block`. The result
    is always a D, and exceeds the least one by at most `gap` x `scale`.
    """
    n, span_slots, limit = len(dual.lower), _span_slots(dual), dual.limit(scale)
    n_spans = -(-dual.n_slots // span_slots)
    steering_slots = -(-dual.n_slots // (_STEERINGS_FOR_EACH_USER * n))
    padded, bonus = np.zeros(n + 1), np.zeros(len(dual.members))
    thresholds = padded[:n]

    def play(step: float) -> Pass:
        sums = np.zeros((n_spans, n + 1)), np.zeros(n_spans)
        state = Pass(span_slots, steering_slots, step, limit, padded, np.zeros(n + 1), bonus, *sums)
        first_slot = 0
        for block in blocks:
            (play_block or _play)(dual, block, first_slot, state)
            first_slot += len(block)
        return state

    reaches = _opening_reaches(dual)
    *earlier, base = deque((play(each * scale * n / dual.n_slots) for each in reaches), maxlen=3)
    master = _Master(dual, base, scale)
    for played in earlier:
        master.add_plans(played)
    least, best, floor, prices = np.inf, thresholds, -np.inf, None
    radius = _FIRST_RADIUS * scale if span_slots >= _LONG_SPAN_SLOTS else np.inf
    for _ in range(_MAX_PASSES):
        played, was_held_back = play(0.0), prices is not None and (thresholds != prices).any()
        measure = played.utilities.sum() + played.counts.sum(axis=0) @ padded
        owed = thresholds @ np.where(thresholds > 0, dual.lower, dual.upper)
        if (bound := measure / dual.n_slots - owed) < least:
            least, best = float(bound), thresholds.copy()
            radius *= 4 if was_held_back else 1
        if least - floor <= gap * scale:
            return least, best
        if master.add_plans(played) or prices is None:
            floor, prices = master.solve()
        elif was_held_back:
            radius *= 4
        else:
            break
        if least - floor <= gap * scale:
            return least, best
        thresholds[:] = np.minimum(np.maximum(prices, best - radius), best + radius)
    raise SolverError(f"the optimum is only known to lie between {floor} and {least}")
