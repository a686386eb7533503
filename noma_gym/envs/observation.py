"""The observation: how it is laid out, written, and read back."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box

from noma_gym.fairness import Quotas, lag_and_lead
from noma_gym.numerics import compiled, compiled_in_place, inlined
from noma_gym.scenario import Scenario
from noma_gym.support import InputError

_SQUASH_SLOTS = np.float32(10)
_MAX_READABLE_HORIZON = 2**24  # float32 resolves single slots up to here


class Layout(NamedTuple):
    """Slices of the observation, by attribute or by name: `layout.shares`, `layout["shares"]`."""

    performance: slice
    shares: slice
    lag: slice
    lead: slice
    time_left: slice

    def __getitem__(self, key: Any) -> Any:
        return getattr(self, key) if isinstance(key, str) else tuple.__getitem__(self, key)


def layout_of(scenario: Scenario) -> Layout:
    m, n = len(scenario.virtual_users), scenario.n_users
    edges = (0, m, m + n, m + 2 * n, m + 3 * n, m + 3 * n + 1)
    return Layout(*map(slice, edges, edges[1:]))


def observation_space(scenario: Scenario) -> Box:
    layout = layout_of(scenario)
    low = np.full(layout.time_left.stop, -1, np.float32)
    low[layout.shares] = low[layout.time_left] = 0
    if scenario.performance is None:
        low[layout.performance] = 0
    return Box(low, np.ones_like(low), dtype=np.float32)


@inlined
def _observed(performance: float, inverse_scale: float) -> np.float32:
    """A performance value as agents see it, divided by M."""
    return min(np.float32(1), max(np.float32(-1), np.float32(performance * inverse_scale)))


@compiled
def observed_performance(block: np.ndarray, inverse_scale: float) -> np.ndarray:
    """The `performance` slice of the observations of a whole block."""
    values, out = block.ravel(), np.empty(block.size, np.float32)
    for index in range(len(out)):
        out[index] = _observed(values[index], inverse_scale)
    return out.reshape(block.shape)


@inlined
def _squash(slots: np.float32) -> np.float32:
    return slots / (_SQUASH_SLOTS + abs(slots))


@compiled_in_place
def write_observations(
    quotas: Quotas,
    inverse_scale: float,
    block: np.ndarray,
    cursors: np.ndarray,
    slots: np.ndarray,
    counts: np.ndarray,
    out: np.ndarray,
    shares: np.ndarray,
) -> None:
    """Fill `out` (batch, m + 3n + 1), and `shares` (batch, n) at full precision."""
    m, n = block.shape[2], counts.shape[1]
    for row in range(len(slots)):
        slot, observation = slots[row], out[row]
        if slot < quotas.horizon:
            performance = block[row, cursors[row]]
            for group in range(m):
                observation[group] = _observed(performance[group], inverse_scale)
        else:
            for group in range(m):
                observation[group] = 0
        elapsed = slot / quotas.horizon
        for user in range(n):
            lag, lead = lag_and_lead(quotas, user, counts[row, user], elapsed)
            shares[row, user] = counts[row, user] / max(slot, 1)
            observation[np.uint64(m + user)] = shares[row, user]
            observation[np.uint64(m + n + user)] = lag
            observation[np.uint64(m + 2 * n + user)] = lead
        distances = observation[m + n : m + 3 * n]
        for index in range(len(distances)):
            distances[index] = _squash(distances[index])
        observation[-1] = 1 - elapsed


def read_progress(observations: np.ndarray, scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """The exact slots played (batch,) and counts served (batch, n) behind observations."""
    if scenario.horizon > _MAX_READABLE_HORIZON:
        raise InputError(
            f"float32 observations resolve single slots only up to a horizon of "
            f"{_MAX_READABLE_HORIZON:,}; lower horizon, or run the agent through compare"
        )
    layout = layout_of(scenario)
    elapsed = 1 - observations[:, layout.time_left.start].astype(np.float64)
    slots = np.rint(elapsed * scenario.horizon)
    counts = np.rint(observations[:, layout.shares] * slots[:, None])
    return slots.astype(np.int64), counts.astype(np.int64)
