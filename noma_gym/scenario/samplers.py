"""Calling a user's `sampler(rng, n_slots)` of performance vectors."""

from typing import TYPE_CHECKING

import numpy as np

from noma_gym.support import InputError, checks

if TYPE_CHECKING:
    from noma_gym.scenario.frozen import Scenario

_BLOCK_SLOTS = 256  # fixed, since a sampler's values can depend on how many it is asked for


def sampler_block_slots(scenario: "Scenario") -> int:
    return min(_BLOCK_SLOTS, scenario.horizon)


def sample_block(scenario: "Scenario", seed: int | tuple[int, ...]) -> np.ndarray:
    """(slots, m), checked."""
    shape = (sampler_block_slots(scenario), len(scenario.virtual_users))
    result = scenario.performance(np.random.default_rng(seed), shape[0])
    values = checks.table("the performance sampler's result", result, f"of shape {shape}")
    if values.shape != shape:
        raise InputError(
            f"the performance sampler returned shape {values.shape}; "
            f"it must return (n_slots, virtual users), here {shape}"
        )
    if (largest := np.abs(values).max()) > scenario.max_performance * (1 + 1e-6):
        raise InputError(
            f"the performance sampler returned a value of size {largest:g}; "
            f"raise max_performance, which is {scenario.max_performance:g}"
        )
    return values
