"""Reading the clock and the ledger back from the observations of any task."""

import numpy as np

from noma_gym.envs import Layout
from noma_gym.scenario import Scenario
from noma_gym.support import InputError
from noma_gym.tasks.table import task_of

_MAX_READABLE_HORIZON = 2**24  # float32 resolves single slots up to here


def layout_of(scenario: Scenario) -> Layout:
    return task_of(scenario).layout(scenario)


def require_readable_horizon(scenario: Scenario) -> None:
    if scenario.horizon > _MAX_READABLE_HORIZON:
        raise InputError(
            f"predict counts slots from float32 observations, which resolve them only up to a "
            f"horizon of {_MAX_READABLE_HORIZON:,}; lower horizon to that"
        )


def _played(observations: np.ndarray, left: slice, n_slots: int) -> np.ndarray:
    return np.rint((1 - observations[:, left.start].astype(np.float64)) * n_slots)


def read_slots(observations: np.ndarray, scenario: Scenario) -> np.ndarray:
    """The episode's slots played (batch,), exactly, in any task."""
    require_readable_horizon(scenario)
    layout = layout_of(scenario)
    left = layout.episode_left if scenario.has_windows else layout.time_left
    return _played(observations, left, scenario.horizon).astype(np.int64)


def read_progress(observations: np.ndarray, scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """Those, and the window's counts (batch, n), in a task with shares. A problem's are floats."""
    layout = layout_of(scenario)
    into_window = _played(observations, layout.time_left, scenario.fairness_window)
    counts = observations[:, layout.shares] * into_window[:, None]
    counts = np.rint(counts).astype(np.int64) if scenario.task.serves_sets else counts
    return read_slots(observations, scenario), counts
