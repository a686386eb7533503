"""The compiled parts of a step that every task with shares has: the cost, reward and ledger.

`tasks/temporal_fair/batch.py` shows them in two plain loops. `compile_step` and
`compile_observation` make the same loops around another task's own parts. These take the task's
`block` (size, slots, ...), and hand its `own` values on. Python passes only plain tuples, since
numba spends a microsecond on each named one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from noma_gym.envs.layout import Layout  # noqa: F401 (old pickles look for it here)
from noma_gym.fairness import Quotas, lag_and_lead, slots_left_in_window, violation
from noma_gym.numerics import compiled_in_place, inlined

REWARD, UTILITY, COST = range(3)
# The rows of the clocks. The cursor is the slot's place in its block.
SLOT, CURSOR, LAST_GROUP = range(3)
SQUASH_DB = 32.0
_SQUASH_SLOTS = np.float32(10)


@inlined
def close_slot(
    quotas: Quotas,
    row: int,
    clocks: np.ndarray,
    counts: np.ndarray,
    violations: np.ndarray,
    user_violations: np.ndarray,
) -> float:
    """Move a row on, once its `counts` (n,) include this slot. Return the cost, V_t - V_(t-1)."""
    slot = clocks[SLOT, row]
    slots_left = slots_left_in_window(quotas, slot) - 1
    by_user = user_violations[row, slot & 1]
    after = violation(quotas, counts, quotas.window_slots - slots_left, by_user)
    cost = after - violations[row]
    violations[row], clocks[SLOT, row] = after, slot + 1
    if slot + 1 < quotas.horizon:
        clocks[CURSOR, row] += 1
        if slots_left == 0:  # the window's violation has been paid for, and is never refunded
            violations[row] = counts[:] = 0
    return cost


@inlined
def write_result(
    result: np.ndarray, row: int, utility: float, cost: float, penalty: float, inverse_scale: float
) -> None:
    result[REWARD, row] = (utility - penalty * cost) * inverse_scale
    result[UTILITY, row], result[COST, row] = utility, cost


@inlined
def within_bounds(value: float) -> np.float32:
    return min(np.float32(1), max(np.float32(-1), np.float32(value)))


@inlined
def squash_db(level_db: np.ndarray) -> np.ndarray:
    """Within [-1, 1] with no clip, which would hide the decoding order of strong users."""
    return level_db / (SQUASH_DB + np.abs(level_db))


@inlined
def _squash(slots: np.float32) -> np.float32:
    return slots / (_SQUASH_SLOTS + abs(slots))


@inlined
def write_ledger(
    quotas: Quotas, slot: int, counts: np.ndarray, out: np.ndarray, shares: np.ndarray
) -> None:
    """Fill `out`, an observation from its `shares` on, and `shares` (n,) at full precision."""
    n, played = len(counts), quotas.window_slots - slots_left_in_window(quotas, slot)
    elapsed = played / quotas.window_slots
    for user in range(n):
        lag, lead = lag_and_lead(quotas, user, counts[user], elapsed)
        shares[user] = counts[user] / max(played, 1)
        out[user], out[np.uint64(n + user)], out[np.uint64(2 * n + user)] = shares[user], lag, lead
    distances = out[n : 3 * n]
    for index in range(len(distances)):
        distances[index] = _squash(distances[index])
    out[np.uint64(3 * n)] = 1 - elapsed
    if quotas.window_slots < quotas.horizon:
        out[-1] = 1 - slot / quotas.horizon


class Turn(NamedTuple):
    """One episode of the batch, before its slot is played."""

    quotas: Quotas
    row: int
    running: bool
    now: np.ndarray  # this slot of the task's block
    counts: np.ndarray  # (n,) in the current window
    last_groups: np.ndarray  # (size,)


@inlined
def _turn(
    quotas: Quotas, clocks: np.ndarray, counts: np.ndarray, block: np.ndarray, row: int
) -> Turn:
    running, now = clocks[SLOT, row] < quotas.horizon, block[row, clocks[CURSOR, row]]
    return Turn(quotas, row, running, now, counts[row], clocks[LAST_GROUP])


def compile_step(
    is_valid: Callable[..., bool],
    play: Callable[..., float],
    finish: Callable[..., None] | None = None,
) -> Callable[..., int]:
    """A loop for `EpisodeBatch._advance`, from two inlined functions of `(own, turn, action)`.

    `play` adds those who were served to `turn.counts`, and returns the slot's utility.
    `finish(own, horizon, block_slots, clocks)` follows, once all rows have moved on.
    """

    def advance(
        plain_quotas: tuple,
        clocks: np.ndarray,
        counts: np.ndarray,
        violations: np.ndarray,
        user_violations: np.ndarray,
        prices: tuple[float, float],
        block: np.ndarray,
        own: tuple,
        actions: np.ndarray,
        result: np.ndarray,
    ) -> int:
        quotas, n_exhausted = Quotas(*plain_quotas), 0
        for row in range(len(actions)):
            turn = _turn(quotas, clocks, counts, block, row)
            if turn.running and not is_valid(own, turn, actions[row]):
                return -1 - row
        for row in range(len(actions)):
            turn, utility, cost = _turn(quotas, clocks, counts, block, row), 0.0, 0.0
            if turn.running:
                utility = play(own, turn, actions[row])
                cost = close_slot(quotas, row, clocks, turn.counts, violations, user_violations)
                n_exhausted += clocks[CURSOR, row] == block.shape[1]
            write_result(result, row, utility, cost, *prices)
        if finish is not None:
            finish(own, quotas.horizon, block.shape[1], clocks)
        return n_exhausted

    return compiled_in_place(advance)


def compile_observation(show: Callable[..., int]) -> Callable[..., None]:
    """A loop for `EpisodeBatch._write_observations`, from an inlined `show(own, turn, out)`.

    That fills the observation up to its ledger, and returns how many values it wrote.
    """

    def observe(
        plain_quotas: tuple,
        clocks: np.ndarray,
        counts: np.ndarray,
        block: np.ndarray,
        own: object,
        out: np.ndarray,
        shares: np.ndarray,
    ) -> None:
        quotas = Quotas(*plain_quotas)
        for row in range(len(out)):
            n_shown = show(own, _turn(quotas, clocks, counts, block, row), out[row])
            write_ledger(quotas, clocks[SLOT, row], counts[row], out[row, n_shown:], shares[row])

    return compiled_in_place(observe)
