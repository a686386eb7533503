"""The optima of seeded episodes, and the check that no value exceeds them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from noma_gym import InputError, Scenario
from noma_gym.channel import key_of_seed
from noma_gym.tasks import task_of

# Of the optimum, for rates in float32; and of max_performance, for an optimum near 0.
_RELATIVE_ROUNDING, _ABSOLUTE_ROUNDING = 2e-6, 1e-11


def optimum_values(scenario: Scenario, seeds: Sequence[int]) -> np.ndarray:
    """In constant memory, however many windows there are."""
    return np.array(
        [task_of(scenario).optimum_value(scenario, key_of_seed(seed)) for seed in seeds]
    )


def require_within_optimum(
    who: str, values: ArrayLike, optima: ArrayLike, scenario: Scenario, seeds: Sequence[int]
) -> None:
    """No policy can earn more than its episode's optimum, so such a value is never reported."""
    earned, possible = np.atleast_1d(values), np.atleast_1d(optima)
    rounding = _RELATIVE_ROUNDING * abs(possible) + _ABSOLUTE_ROUNDING * scenario.max_performance
    for index in np.flatnonzero(earned - possible > rounding)[:1]:
        raise InputError(
            f"{who} has a value of {earned[index]:.7g} in the episode of seed {seeds[index]}, "
            f"above its optimum of {possible[index]:.7g}, so it played other channels or quotas. "
            "Check that the policy changes neither the env nor the scenario, and that a "
            "performance sampler draws only from the generator it is given. Otherwise, report "
            "this as a bug"
        )
