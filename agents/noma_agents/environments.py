"""Finding the scenario and the cells behind any kind of environment."""

from typing import Any

from noma_gym import InputError, Scenario
from noma_gym.envs.cells import Cells


def cells_of(env: Any) -> list[Cells]:
    """For a single or vector env of Gymnasium or of SB3, under any wrappers."""
    core = getattr(env, "unwrapped", env)
    if hasattr(core, "cells"):
        return [core.cells]
    if hasattr(core, "get_attr"):
        return list(core.get_attr("cells"))
    raise InputError(f"expected a NomaTemporalFair-v0 environment, not {env!r:.60}")


def scenario_of(env: Any) -> Scenario:
    return env if isinstance(env, Scenario) else cells_of(env)[0].scenario
