"""Finding the scenario and the episodes behind any kind of environment."""

from contextlib import suppress
from typing import Any

from noma_gym.envs.batch import EpisodeBatch
from noma_gym.scenario import Scenario
from noma_gym.support import InputError


def batches_of(env: Any) -> list[EpisodeBatch]:
    """For a single or vector env of Gymnasium or of SB3, under any wrappers."""
    core = getattr(env, "unwrapped", env)
    if hasattr(core, "episodes"):
        return [core.episodes]
    if hasattr(core, "get_attr"):
        with suppress(AttributeError):
            return list(core.get_attr("episodes"))
    raise InputError(f"expected a NomaTemporalFair-v0 environment, not {env!r:.60}")


def scenario_of(env: Any) -> Scenario:
    if isinstance(env, Scenario):
        return env
    first, *others = (episodes.scenario for episodes in batches_of(env))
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
