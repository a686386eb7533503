"""Notes for results in which the quotas do not mean what a reader would take them to."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from noma_gym import Scenario
from noma_train.protocol import optimum_values

_RESOLVED_EPISODES, _RESOLVED_SLOTS = 10, 100_000
_ROUNDING = 1e-5


def low_penalty_notes(
    scenario: Scenario, seeds: Sequence[int], optima: np.ndarray
) -> Iterator[str]:
    """The penalty is too low if the optimum would earn less with the task's usual one."""
    task = scenario.task
    usual = task.scenarios[task.default_scenario].get("penalty", scenario.max_performance)
    if not isinstance(usual, int | float) or scenario.penalty >= usual:
        return
    count = min(_RESOLVED_EPISODES, 1 + _RESOLVED_SLOTS // scenario.horizon)
    strict = optimum_values(scenario.replace(penalty=usual), seeds[:count])
    if (optima[:count] - strict > _ROUNDING * np.abs(strict)).any():
        yield (
            f"A penalty of {scenario.penalty:g} is too low to enforce the quotas: the optimum "
            "itself breaks them and pays, so a high score does not mean that they were met. The "
            f"usual penalty is {usual:g}."
        )


def empty_slot_notes(
    scenario: Scenario, played: Mapping[str, Mapping[str, np.ndarray]]
) -> Iterator[str]:
    """A share counts time, whatever the rate. `played` has each agent's results by name."""
    counts = []
    for label, results in played.items():
        met = np.equal(results["violation_slots"], 0)
        is_starved = (results["shares"] > 0) & (results["user_rates"] == 0)
        if n_starved := (met & is_starved.any(axis=-1)).sum():
            counts.append(f"{label} {n_starved:,} of {met.sum():,}")
    if counts and scenario.performance is None:
        yield (
            "Meeting the quotas does not mean that every user got data. Episodes that met them "
            f"while a user's slots all carried nothing: {', '.join(counts)}."
        )
