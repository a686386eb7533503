"""Draws from a `performance` that is the user's `sampler(rng, n_slots)`."""

import numpy as np

from noma_gym.scenario.shared import SharedFields
from noma_gym.support import InputError, checks, running_own_code

_BLOCK_SLOTS = 256  # fixed, since a sampler's values can depend on how many it is asked for
_IDENTIFYING_VALUES, _MAX_IDENTIFYING_BLOCKS = 2**17, 64


def sampler_block_slots(scenario: SharedFields) -> int:
    return min(_BLOCK_SLOTS, scenario.horizon)


@running_own_code()
def sample_block(scenario: SharedFields, seed: int | tuple[int, ...]) -> np.ndarray:
    """(slots, m) from the user's `sampler(rng, n_slots)`, checked."""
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


def identifying_draws(scenario: SharedFields) -> np.ndarray:
    """What the sampler draws. Its name would miss a changed parameter or body."""
    block_values = sampler_block_slots(scenario) * len(scenario.virtual_users)
    n_blocks = min(_MAX_IDENTIFYING_BLOCKS, 1 + _IDENTIFYING_VALUES // block_values)
    blocks = [sample_block(scenario, seed) for seed in range(n_blocks)]
    if not np.array_equal(blocks[0], sample_block(scenario, 0)):
        raise InputError(
            "the performance sampler gave different values for the same rng, so agents would not "
            "face the same episodes; take all randomness from rng, and keep no state between calls"
        )
    return np.concatenate(blocks)
