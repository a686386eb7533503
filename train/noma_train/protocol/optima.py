"""The optima of seeded episodes, and the checks before and after scoring."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from noma_gym import InputError, Scenario
from noma_gym.channel import key_of_seed
from noma_gym.support import MAX_SCORED_VALUES
from noma_gym.tasks import task_of

# Of the optimum, for rates in float32; and of max_performance, for an optimum near 0.
_RELATIVE_ROUNDING, _ABSOLUTE_ROUNDING = 2e-6, 1e-11


def require_scorable(scenario: Scenario, seeds: Sequence[int]) -> None:
    """Refuse, before any play or training, a scenario whose episodes could not be scored.

    With no `seeds`, it only has to be playable.
    """
    task_of(scenario).check(scenario, seeds)
    n_episodes, n_sets = len(seeds), len(scenario.servable_sets)
    fitting_episodes = MAX_SCORED_VALUES // (scenario.horizon * n_sets)
    if n_episodes > fitting_episodes:
        fewer = f", or episodes to at most {fitting_episodes:,}" if fitting_episodes else ""
        raise InputError(
            f"{n_episodes:,} episode(s) of {scenario.horizon:,} slots with {n_sets:,} virtual "
            "users would take weeks or more for each agent; lower horizon to at most "
            f"{MAX_SCORED_VALUES // (n_episodes * n_sets):,}{fewer}"
        )


def optimum_values(scenario: Scenario, seeds: Sequence[int]) -> np.ndarray | None:
    """(episodes,), or None if the scenario has no bound."""
    task = task_of(scenario)
    if not task.has_bound(scenario):
        return None
    return np.array([task.optimum_value(scenario, key_of_seed(seed)) for seed in seeds])


def require_within_optimum(
    who: str, values: ArrayLike, optima: ArrayLike | None, scenario: Scenario, seeds: Sequence[int]
) -> None:
    """No policy can earn more than its episode's optimum, so such a value is never reported."""
    if optima is None:
        return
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
