"""From any kind of environment back to its scenario."""

from contextlib import suppress

from noma_gym.envs.batch import EpisodeBatch
from noma_gym.envs.single_env import SingleEnv
from noma_gym.envs.vector_env import BatchEnv
from noma_gym.scenario import SPECS, Scenario
from noma_gym.support import InputError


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
    ids = " or ".join(task.env_id for task in SPECS)
    raise InputError(f"expected a {ids} environment, not {env!r:.60}")


def scenario_of(env: object) -> Scenario:
    if isinstance(env, Scenario):
        return env
    if isinstance(core := getattr(env, "unwrapped", env), SingleEnv | BatchEnv):
        return core.scenario  # which is no use of its episodes
    first, *others = batches_of(env)
    if any(
        other.scenario is not first.scenario and _problem(other) != _problem(first)
        for other in others
    ):
        raise InputError(
            "the copies of this env differ in virtual_users, shares, horizon, windows, task "
            "fields or max_performance, and an agent serves one scenario; make one agent for each"
        )
    return first.scenario


def _problem(episodes: EpisodeBatch) -> tuple[object, ...]:
    """What an agent needs in order to read observations. The channel may differ between copies."""
    demands = "min_share", "max_share", "horizon", "fairness_window"
    names = "virtual_users", "max_performance", *demands, *episodes.task.agent_fields
    return episodes.task.env_id, *(getattr(episodes.scenario, name) for name in names)
