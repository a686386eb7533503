"""How the ledger is written into an observation, and read back."""

import numpy as np

from noma_gym.declaring import Layout
from noma_gym.fairness import Quotas, lag_and_lead, slots_left_in_window
from noma_gym.numerics import inlined
from noma_gym.scenario import Scenario
from noma_gym.support import InputError

_SQUASH_SLOTS = np.float32(10)
_MAX_READABLE_HORIZON = 2**24  # float32 resolves single slots up to here


def layout_of(scenario: Scenario) -> Layout:
    return scenario.task.layout(scenario)


@inlined
def within_bounds(value: float) -> np.float32:
    return min(np.float32(1), max(np.float32(-1), np.float32(value)))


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
    """Those, and the window's counts (batch, n), in a task with shares."""
    layout = layout_of(scenario)
    into_window = _played(observations, layout.time_left, scenario.fairness_window)
    counts = np.rint(observations[:, layout.shares] * into_window[:, None])
    return read_slots(observations, scenario), counts.astype(np.int64)
