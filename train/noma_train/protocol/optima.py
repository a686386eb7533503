"""The optima of seeded episodes, and the check that no value exceeds them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from noma_gym import InputError, Scenario
from noma_gym.channel import key_of_seed

_ROUNDING = 1e-6  # of max_performance


def optimum_values(scenario: Scenario, seeds: Sequence[int]) -> np.ndarray:
    """In constant memory, however many windows there are."""
    return np.array([scenario.task.optimum_value(scenario, key_of_seed(seed)) for seed in seeds])


def require_within_optimum(
    who: str, values: ArrayLike, optima: ArrayLike, scenario: Scenario, seeds: Sequence[int]
) -> None:
    """No policy can earn more than its episode's optimum, so such a value is never reported."""
    earned, possible = np.atleast_1d(values), np.atleast_1d(optima)
    for index in np.flatnonzero(earned - possible > _ROUNDING * scenario.max_performance)[:1]:
        raise InputError(
            f"{who} has a value of {earned[index]:.6f} in the episode of seed {seeds[index]}, "
            f"above its optimum of {possible[index]:.6f}, so it played other channels or quotas. "
            "Check that the policy changes neither the env nor the scenario, and that a "
            "performance sampler draws only from the generator it is given. Otherwise, report "
            "this as a bug"
        )
