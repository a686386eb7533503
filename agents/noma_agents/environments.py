"""Finding the scenario and the cells behind any kind of environment."""

from contextlib import suppress
from typing import Any

from noma_gym import InputError, Scenario
from noma_gym.envs.cells import Cells


def cells_of(env: Any) -> list[Cells]:
    """For a single or vector env of Gymnasium or of SB3, under any wrappers."""
    core = getattr(env, "unwrapped", env)
    if hasattr(core, "cells"):
        return [core.cells]
    if hasattr(core, "get_attr"):
        with suppress(AttributeError):
            return list(core.get_attr("cells"))
    raise InputError(f"expected a NomaTemporalFair-v0 environment, not {env!r:.60}")


def scenario_of(env: Any) -> Scenario:
    if isinstance(env, Scenario):
        return env
    first, *others = (cells.scenario for cells in cells_of(env))
    if any(other is not first and _problem(other) != _problem(first) for other in others):
        raise InputError(
            "the copies of this env differ in virtual_users, shares, horizon or max_performance, "
            "and an agent serves one scenario; make one agent for each"
        )
    return first


def _problem(scenario: Scenario) -> tuple[Any, ...]:
    """What an agent needs in order to read observations. The channel may differ between copies."""
    names = ("virtual_users", "min_share", "max_share", "horizon", "max_performance")
    return tuple(getattr(scenario, name) for name in names)
