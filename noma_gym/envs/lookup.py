"""From a scenario to its environment, and from any kind of environment back to its scenario."""

import pkgutil
from contextlib import suppress

from noma_gym.envs.batch import EpisodeBatch
from noma_gym.envs.single_env import SingleEnv
from noma_gym.envs.vector_env import BatchEnv
from noma_gym.scenario import Scenario, ScenarioLike, as_scenario
from noma_gym.support import InputError
from noma_gym.tasks import TASKS


def make_env(scenario: ScenarioLike, *args: object, **options: object) -> SingleEnv:
    """The unwrapped environment of the scenario's task."""
    return pkgutil.resolve_name(as_scenario(scenario).task.env_class)(scenario, *args, **options)


def make_vector_env(
    scenario: ScenarioLike, num_envs: int, *args: object, **options: object
) -> BatchEnv:
    kind = pkgutil.resolve_name(as_scenario(scenario).task.vector_env_class)
    return kind(num_envs, scenario, *args, **options)


def layers_of(env: object) -> list[object]:
    """The wrappers of a single or vector env, outermost first, and those of its first copy."""
    found = []
    while env is not None:
        attributes = getattr(env, "__dict__", {})
        inner = attributes.get("env") or attributes.get("venv")
        found += [env] if inner and hasattr(env, "step") else []
        env = inner or next(iter(attributes.get("envs", ())), None)
    return found


def batches_of(env: object) -> list[EpisodeBatch]:
    """For a single or vector env of Gymnasium or of SB3, under any wrappers."""
    core = getattr(env, "unwrapped", env)
    if hasattr(core, "episodes"):
        return [core.episodes]
    if hasattr(core, "get_attr"):
        if getattr(core, "closed", False):
            raise InputError("this env is closed, and its processes have ended; give its scenario")
        with suppress(AttributeError):
            return list(core.get_attr("episodes"))
    ids = " or ".join(task.env_id for task in TASKS)
    raise InputError(f"expected a {ids} environment, not {env!r:.60}")


def scenario_of(env: object) -> Scenario:
    if isinstance(env, Scenario):
        return env
    if isinstance(core := getattr(env, "unwrapped", env), SingleEnv | BatchEnv):
        return core.scenario  # which is no use of its episodes
    first, *others = (episodes.scenario for episodes in batches_of(env))
    if any(other is not first and _problem(other) != _problem(first) for other in others):
        raise InputError(
            "the copies of this env differ in virtual_users, shares, horizon, windows, task "
            "fields or max_performance, and an agent serves one scenario; make one agent for each"
        )
    return first


def _problem(scenario: Scenario) -> tuple[object, ...]:
    """What an agent needs in order to read observations. The channel may differ between copies."""
    names: tuple[str, ...] = (
        "virtual_users",
        "min_share",
        "max_share",
        "horizon",
        "max_performance",
    )
    names += ("fairness_window", *scenario.task.agent_fields)
    return scenario.env_id, *(getattr(scenario, name) for name in names)
