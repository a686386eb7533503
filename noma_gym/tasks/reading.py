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


class ProgressReader:
    """Reads the ledger back from a batch of observations."""

    def __init__(self, scenario: Scenario) -> None:
        require_readable_horizon(scenario)
        self._layout = layout = layout_of(scenario)
        self._horizon, self._window_slots = scenario.horizon, scenario.fairness_window
        self._left = (layout.episode_left if scenario.has_windows else layout.time_left).start
        self._are_whole = scenario.task.serves_sets

    def slots(self, observations: np.ndarray) -> np.ndarray:
        """(batch,) the slots that each episode has played, exactly, in any task."""
        played = 1 - observations[:, self._left].astype(np.float64)
        return np.rint(played * self._horizon).astype(np.int64)

    def counts(self, observations: np.ndarray) -> np.ndarray:
        """(batch, n) in this window, in a task with shares. A problem's are floats."""
        played = 1 - observations[:, self._layout.time_left].astype(np.float64)
        counts = observations[:, self._layout.shares] * np.rint(played * self._window_slots)
        return np.rint(counts).astype(np.int64) if self._are_whole else counts


def read_slots(observations: np.ndarray, scenario: Scenario) -> np.ndarray:
    return ProgressReader(scenario).slots(observations)


def read_progress(observations: np.ndarray, scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    reader = ProgressReader(scenario)
    return reader.slots(observations), reader.counts(observations)
