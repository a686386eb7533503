"""The optimum of an episode known in advance.

The linear program picks a mix of virtual users in each slot and pays `penalty` for each slot of
violation. Its dual has one variable, a threshold in [-penalty, penalty], for each user:

    D(l) = mean_t max_j (R_tj + sum_{i in V_j} l_i)
           - sum_i (max(l_i, 0) lo_i + min(l_i, 0) hi_i) / T

Every D(l) bounds every policy from above, and the least one equals the program. Capped rates tie,
so D has kinks at which quasi-Newton methods stall without warning. Cutting planes end with a proof.
"""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from noma_gym.channel import episode_blocks
from noma_gym.fairness import member_table
from noma_gym.numerics import Program, compiled, inlined
from noma_gym.scenario import Scenario
from noma_gym.support import InputError, checks

_GAP = 1e-9  # relative to the largest performance value
_MAX_CUTS = 50_000
# Quotas that can be met need thresholds of a few M at most. A far wider box only drowns the
# master in rounding error, and a narrower one still gives an upper bound.
_MAX_THRESHOLD = 1e4  # relative to the largest performance value
_MAX_KEPT_VALUES = 2**22
_PULL = 0.8  # probing this far from the master's corner towards the best point saves most cuts
_OPENING_CUTS = 8  # placed by subgradient steps, which cost far less than solving the master


@dataclass(frozen=True, eq=False)
class Optimum:
    """`value` in bps/Hz per slot, and the `thresholds` (n,) in bps/Hz of a TBS that attains it.

    With fairness windows, `thresholds` is (windows, n).
    """

    value: float
    thresholds: np.ndarray


@compiled
def play_thresholds(
    members: np.ndarray, performance: np.ndarray, thresholds: np.ndarray, served: np.ndarray
) -> float:
    """Total utility of fixed thresholds; adds the slots that each user gets to `served`."""
    bonus, wins = np.zeros(len(members)), np.zeros(len(members))
    for group in range(len(members)):
        for user in members[group]:
            bonus[group] += thresholds[user] if user < len(thresholds) else 0.0
    utility = 0.0
    for values in performance:
        best, winner = -np.inf, np.uint64(0)
        for group in range(len(bonus)):
            measure = values[group] + bonus[group]
            winner = np.uint64(group) if measure > best else winner
            best = max(best, measure)
        utility += values[winner]
        wins[winner] += 1
    for group in range(len(members)):
        for user in members[group]:
            if user < len(served):
                served[user] += wins[group]
    return utility


@inlined
def project_step(raised: Any, lowered: Any, limit: float) -> Any:
    """Thresholds after a step, given where their lower and their upper bounds would take them."""
    moved = np.maximum(raised, 0.0) + np.minimum(lowered, 0.0)  # at most one term is not zero
    return np.minimum(np.maximum(moved, -limit), limit)


def _master_program(lower: np.ndarray, upper: np.ndarray, penalty: float) -> Program:
    """min z - lower @ a + upper @ b for thresholds a - b, where cuts will bound z from below."""
    n = len(lower)
    master = Program(
        presolve="off", primal_feasibility_tolerance=1e-10, dual_feasibility_tolerance=1e-10
    )
    master.addVars(
        2 * n + 1, np.append(np.zeros(2 * n), -np.inf), np.append(np.full(2 * n, penalty), np.inf)
    )
    costs = np.concatenate([-lower, upper, [1.0]])
    master.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
    return master


def minimise_dual(
    blocks: Callable[[], Iterable[np.ndarray]],
    members: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    penalty: float,
    scale: float,
) -> Optimum:
    """Minimise D for share bounds `lower` and `upper`. Each call of `blocks` replays the slots."""
    n, limit = len(lower), min(penalty, _MAX_THRESHOLD * scale)
    master = _master_program(lower, upper, limit / scale)
    columns, cut = np.arange(2 * n + 1, dtype=np.int32), np.ones(2 * n + 1)
    best, probe, floor = Optimum(np.inf, np.zeros(n)), np.zeros(n), -np.inf
    for n_cuts in range(_MAX_CUTS):
        served, utility, n_slots = np.zeros(n), 0.0, 0
        for block in blocks():
            utility += play_thresholds(members, block, probe, served)
            n_slots += len(block)
        shares, utility = served / n_slots, utility / n_slots
        slope = shares - np.where(probe > 0, lower, upper)
        value = utility + probe @ slope
        if value < best.value:
            best = Optimum(float(value), probe)
        if best.value - floor <= _GAP * scale:
            return best
        cut[:n], cut[n:-1] = -shares, shares
        master.addRow(utility / scale, np.inf, len(cut), columns, cut)
        if n_cuts < _OPENING_CUTS:
            step = 2 * scale / (n_cuts + 2)
            held = probe - step * shares
            probe = project_step(held + step * lower, held + step * upper, limit)
            continue
        previous_floor, floor = floor, scale * master.solve()
        solution, _ = master.solution()
        corner = scale * (solution[:n] - solution[n:-1])
        pull = _PULL if floor > previous_floor else 0.0
        probe = pull * best.thresholds + (1 - pull) * corner
    raise RuntimeError(f"the optimum is only known to lie between {floor} and {best.value}")


def _optimum_of_window(
    blocks: Callable[[], Iterable[np.ndarray]], scenario: Scenario, scale: float
) -> Optimum:
    quotas, members, offered = scenario.quotas, scenario.quotas.members, blocks
    lower, upper = quotas.lower / quotas.window_slots, quotas.upper / quotas.window_slots
    if scenario.has_late_reports:  # any subset of a set may be what is decoded, or nobody
        members = member_table((*scenario.servable_sets, ()), scenario.n_users)

        def offered() -> Iterable[np.ndarray]:
            return (np.hstack([block, 0 * block[:, :1]]) for block in blocks())

    return minimise_dual(offered, members, lower, upper, scenario.penalty, scale)


def _mean_over_windows(optima: list[Optimum]) -> Optimum:
    if len(optima) == 1:
        return optima[0]
    values, thresholds = zip(*((each.value, each.thresholds) for each in optima), strict=True)
    return Optimum(float(np.mean(values)), np.array(thresholds))


def _window_blocks(scenario: Scenario, key: int, window: int) -> Iterator[np.ndarray]:
    start = window * scenario.fairness_window
    stop = start + scenario.fairness_window
    for block in episode_blocks(scenario, key):
        if start < len(block):
            yield block[max(0, start) : stop]
        start, stop = start - len(block), stop - len(block)
        if stop <= 0:
            return


def optimum(performance: ArrayLike, scenario: Scenario) -> Optimum:
    """The best (utility - penalty x violation) / horizon on one episode's (horizon, m) array."""
    if not isinstance(scenario, Scenario):
        raise InputError("scenario must be a Scenario, such as env.unwrapped.scenario")
    table = checks.table("performance", performance, "horizon x virtual users")
    shape = (scenario.horizon, len(scenario.servable_sets))
    if table.shape != shape:
        raise InputError(
            f"performance has shape {table.shape}, but this scenario's episodes have shape "
            f"{shape}; pass one whole episode, or change horizon"
        )
    scale = float(np.abs(table).max()) or 1.0
    windows = table.reshape(-1, 1, scenario.fairness_window, shape[1])
    return _mean_over_windows(
        [_optimum_of_window(each.__iter__, scenario, scale) for each in windows]
    )


def episode_optimum(scenario: Scenario, key: int) -> Optimum:
    """The same for a simulated episode. A long one is redrawn for each cut, in constant memory."""
    if scenario.horizon * len(scenario.servable_sets) <= _MAX_KEPT_VALUES:
        return optimum(np.concatenate(list(episode_blocks(scenario, key))), scenario)
    windows = (
        functools.partial(_window_blocks, scenario, key, window)
        for window in range(scenario.horizon // scenario.fairness_window)
    )
    return _mean_over_windows(
        [_optimum_of_window(each, scenario, scenario.max_performance) for each in windows]
    )
