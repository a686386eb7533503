"""The table of tasks: from a scenario to how it is played."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from noma_gym.envs import BatchEnv, SingleEnv, Task
from noma_gym.scenario import Scenario, ScenarioLike, as_scenario, spec_of
from noma_gym.tasks.deadlines.env import DeadlinesEnv, DeadlinesVectorEnv
from noma_gym.tasks.link_adaptation.env import LinkAdaptationEnv, LinkAdaptationVectorEnv
from noma_gym.tasks.multi_cell.env import MultiCellEnv, MultiCellVectorEnv
from noma_gym.tasks.own_problem.env import ProblemEnv, ProblemVectorEnv
from noma_gym.tasks.power_control.env import PowerControlEnv, PowerControlVectorEnv
from noma_gym.tasks.sub_channels.env import MultiCarrierEnv, MultiCarrierVectorEnv
from noma_gym.tasks.temporal_fair.env import NomaEnv, NomaVectorEnv

if TYPE_CHECKING:
    from noma_gym.tasks.multi_cell.parallel import CellsEnv

_ENVS: tuple[tuple[type[SingleEnv], type[BatchEnv]], ...] = (
    (NomaEnv, NomaVectorEnv),
    (LinkAdaptationEnv, LinkAdaptationVectorEnv),
    (DeadlinesEnv, DeadlinesVectorEnv),
    (PowerControlEnv, PowerControlVectorEnv),
    (MultiCellEnv, MultiCellVectorEnv),
    (ProblemEnv, ProblemVectorEnv),
    (MultiCarrierEnv, MultiCarrierVectorEnv),
)
TASKS: tuple[Task, ...] = tuple(single.batch_class.task for single, _ in _ENVS)
_ROWS = {task.env_id: row for row, task in enumerate(TASKS)}


def task_of(scenario: Scenario | Mapping[str, object]) -> Task:
    """The task of a scenario, or of the fields that a stored result has of one."""
    spec = scenario.task if isinstance(scenario, Scenario) else spec_of(scenario)
    return TASKS[_ROWS[spec.env_id]]


def make_env(scenario: ScenarioLike, *args: Any, **options: Any) -> SingleEnv:
    """The unwrapped environment of the scenario's task."""
    single, _ = _ENVS[_ROWS[as_scenario(scenario).task.env_id]]
    return single(scenario, *args, **options)


def make_vector_env(scenario: ScenarioLike, num_envs: int, *args: Any, **options: Any) -> BatchEnv:
    """The native vector environment of the scenario's task."""
    _, vector = _ENVS[_ROWS[as_scenario(scenario).task.env_id]]
    return vector(num_envs, scenario, *args, **options)


def parallel_env(scenario: ScenarioLike = None, **fields: Any) -> "CellsEnv":
    """A PettingZoo `ParallelEnv` with an agent for each cell. It needs the extra `pettingzoo`.

    Args:
        scenario: A `Scenario`, the name of one or a TOML file; by default `three-cells`.
        **fields: Scenario fields on top of it, and `render_mode`.

    Returns:
        The environment, in which each cell observes and acts for its own users.
    """
    from noma_gym.tasks.multi_cell.parallel import CellsEnv

    return CellsEnv(scenario, **fields)
