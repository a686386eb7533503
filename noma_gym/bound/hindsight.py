"""The optimum of an episode known in advance: the mean of its windows' optima.

`dual` states the program. `simplex` solves small windows, and `columns` all others.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from noma_gym.bound.columns import minimise_dual
from noma_gym.bound.dual import Dual
from noma_gym.bound.simplex import solve_small_windows
from noma_gym.bound.windows import Reader, long_window_optima
from noma_gym.channel import Stage
from noma_gym.scenario import Scenario
from noma_gym.support import count_slots

# A window keeps the more of these (128 to 400 MB), and the rest is redrawn for each pass.
_KEPT_VALUES, _KEPT_SLOTS = 2**25, 1000
_MAX_TABLE_VALUES = 2**22
_BATCH_VALUES = 2**18  # of the windows that are solved together
_SMALL_USERS, _SMALL_SLOTS, _SMALL_VALUES = 16, 250, 2**14


@dataclass(frozen=True, eq=False)
class Optimum:
    """`value` per slot, and the `thresholds` (n,) of a TBS that attains it, in the utility's unit.

    They are the prices of the users' constraints. With fairness windows they are (windows, n).
    """

    value: float
    thresholds: np.ndarray


def _dual_of(scenario: Scenario) -> Dual:
    members = scenario.servable_members
    if scenario.task.can_idle:
        members = np.vstack([members, np.full_like(members[:1], scenario.n_users)])
    return Dual.of(scenario.quotas, members, scenario.penalty)


def _is_small(dual: Dual) -> bool:
    """Longer windows would be quicker too, but seldom by as much as compiling takes."""
    is_short = dual.n_slots <= min(_SMALL_SLOTS, _SMALL_VALUES / len(dual.members))
    return is_short and len(dual.lower) <= _SMALL_USERS


def _solve_table(dual: Dual, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Optima (windows,) and thresholds (windows, n) of the whole windows in (slots, m).

    Where the program may idle, a value of -inf leaves that set out of that slot.
    """
    least = table.min()
    scale = float(max(table.max(), -least if least > -np.inf else 0)) or 1.0
    windows = table.reshape(-1, dual.n_slots, table.shape[1])
    values, thresholds = np.full(len(windows), np.nan), np.zeros((len(windows), len(dual.lower)))
    if _is_small(dual):
        values, thresholds = solve_small_windows(dual, windows, scale)
    for index in np.flatnonzero(np.isnan(values)):
        values[index], thresholds[index] = minimise_dual(dual, [windows[index]], scale)
    return values, thresholds


def _batch_slots(scenario: Scenario) -> Iterator[int]:
    window = scenario.fairness_window
    step = window * max(1, _BATCH_VALUES // (window * len(scenario.servable_sets)))
    return (min(step, left) for left in range(scenario.horizon, 0, -step))


def window_optima(source: Stage, key: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Optima and thresholds for a simulated episode, some windows at a time, in constant memory."""
    scenario = source.scenario
    dual, m = _dual_of(scenario), len(scenario.servable_sets)
    if dual.n_slots * m > _MAX_TABLE_VALUES:
        yield from long_window_optima(dual, source, key, max(_KEPT_VALUES // m, _KEPT_SLOTS))
        return
    reader = Reader(source, key)
    for n_slots in _batch_slots(scenario):
        yield _solve_table(dual, np.concatenate(list(reader.take(n_slots))))
        count_slots(n_slots)


def mean_over_windows(batches: Iterable[tuple[np.ndarray, np.ndarray]]) -> Optimum:
    values, thresholds = map(np.concatenate, zip(*batches, strict=True))
    return Optimum(float(values.mean()), thresholds[0] if len(values) == 1 else thresholds)


def table_optimum(scenario: Scenario, table: np.ndarray) -> Optimum:
    """For a whole episode's values (horizon, servable sets)."""
    table = scenario.task.servable_values(scenario, table)
    dual, batches = _dual_of(scenario), np.split(table, np.cumsum([*_batch_slots(scenario)])[:-1])
    return mean_over_windows(_solve_table(dual, batch) for batch in batches)
