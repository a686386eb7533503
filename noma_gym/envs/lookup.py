"""From a scenario to its environment, and from any kind of environment back to its scenario."""

from contextlib import suppress
from typing import Any

from noma_gym.envs.batch import EpisodeBatch
from noma_gym.envs.link_adaptation import LinkAdaptationEnv, LinkAdaptationVectorEnv
from noma_gym.envs.single import NomaEnv
from noma_gym.envs.vector import NomaVectorEnv
from noma_gym.scenario import Scenario
from noma_gym.support import InputError


def make_env(scenario: Scenario, **options: Any) -> NomaEnv:
    """The unwrapped environment of the scenario's task."""
    return (LinkAdaptationEnv if scenario.has_late_reports else NomaEnv)(scenario, **options)


def make_vector_env(scenario: Scenario, num_envs: int, **options: Any) -> NomaVectorEnv:
    kind = LinkAdaptationVectorEnv if scenario.has_late_reports else NomaVectorEnv
    return kind(num_envs, scenario, **options)


def batches_of(env: Any) -> list[EpisodeBatch]:
    """For a single or vector env of Gymnasium or of SB3, under any wrappers."""
    core = getattr(env, "unwrapped", env)
    if hasattr(core, "episodes"):
        return [core.episodes]
    if hasattr(core, "get_attr"):
        if getattr(core, "closed", False):
            raise InputError("this env is closed, and its processes have ended; give its scenario")
        with suppress(AttributeError):
            return list(core.get_attr("episodes"))
    raise InputError(
        f"expected a NomaTemporalFair-v0 or NomaLinkAdaptation-v0 environment, not {env!r:.60}"
    )


def scenario_of(env: Any) -> Scenario:
    if isinstance(env, Scenario):
        return env
    first, *others = (episodes.scenario for episodes in batches_of(env))
    if any(other is not first and _problem(other) != _problem(first) for other in others):
        raise InputError(
            "the copies of this env differ in virtual_users, shares, horizon, windows, reports or "
            "max_performance, and an agent serves one scenario; make one agent for each"
        )
    return first


def _problem(scenario: Scenario) -> tuple[Any, ...]:
    """What an agent needs in order to read observations. The channel may differ between copies."""
    names = ("virtual_users", "min_share", "max_share", "horizon", "max_performance")
    later = ("fairness_window", "report_period_slots", "report_delay_slots", "margins_db")
    return tuple(getattr(scenario, name) for name in names + later)
