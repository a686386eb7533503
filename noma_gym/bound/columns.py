"""The least D of one window, on HiGHS."""

from collections.abc import Iterable

import numpy as np

from noma_gym.bound.dual import GAP, Dual, play_thresholds, project_step
from noma_gym.numerics import Program

_MAX_CUTS = 50_000
_PULL = 0.8  # probing this far from the master's corner towards the best point saves most cuts
_OPENING_CUTS = 8  # placed by subgradient steps, which cost far less than solving the master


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
    dual: Dual, blocks: Iterable[np.ndarray], scale: float
) -> tuple[float, np.ndarray]:
    """The least D and its thresholds. `blocks` holds the slots, and is gone over many times."""
    members, lower, upper, n, limit = *dual[:3], len(dual.lower), dual.limit(scale)
    master = _master_program(lower, upper, limit / scale)
    columns, cut = np.arange(2 * n + 1, dtype=np.int32), np.ones(2 * n + 1)
    best, probe, floor = (np.inf, np.zeros(n)), np.zeros(n), -np.inf
    for n_cuts in range(_MAX_CUTS):
        served, utility, n_slots = np.zeros(n), 0.0, 0
        for block in blocks:
            utility += play_thresholds(members, block, probe, served)
            n_slots += len(block)
        shares, utility = served / n_slots, utility / n_slots
        slope = shares - np.where(probe > 0, lower, upper)
        value = utility + probe @ slope
        if value < best[0]:
            best = float(value), probe
        if best[0] - floor <= GAP * scale:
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
        probe = pull * best[1] + (1 - pull) * corner
    raise RuntimeError(f"the optimum is only known to lie between {floor} and {best[0]}")
