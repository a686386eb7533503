"""The table of tasks. Each folder's `task.py` is all that `import noma_gym` loads of it."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from noma_gym.declaring import Task
from noma_gym.support import InputError, lazy_names
from noma_gym.tasks.deadlines.task import Deadlines
from noma_gym.tasks.link_adaptation.task import LinkAdaptation
from noma_gym.tasks.multi_cell.task import MultiCell
from noma_gym.tasks.power_control.task import PowerControl
from noma_gym.tasks.temporal_fair.task import TemporalFair

if TYPE_CHECKING:
    from noma_gym.bound import episode_optimum, optimum
    from noma_gym.channel import episode_performance, episode_snr_db, performance_from_snr
    from noma_gym.envs import (
        layout_of,
        make_env,
        make_vector_env,
        read_progress,
        read_slots,
        require_readable_horizon,
    )
    from noma_gym.scenario import Scenario
else:
    __getattr__, _ = lazy_names(
        "noma_gym",
        bound="episode_optimum optimum",
        channel="episode_performance episode_snr_db performance_from_snr",
        envs="layout_of make_env make_vector_env read_progress read_slots require_readable_horizon",
    )

TASKS: tuple[Task, ...] = (
    TemporalFair(),
    LinkAdaptation(),
    Deadlines(),
    PowerControl(),
    MultiCell(),
)

# A base of `Scenario`. It is built from the table, so type checkers cannot know its attributes.
TaskFields: Any = dataclasses.make_dataclass(
    "TaskFields",
    (),
    bases=tuple(task.fields for task in reversed(TASKS) if task.fields),
    frozen=True,
    kw_only=True,
    eq=False,
    repr=False,
)


def task_of(scenario: "Scenario | Mapping[str, object]") -> Task:
    """The task whose fields are set, or the one that has none. Stored results' fields work too."""
    if not isinstance(fields := scenario, Mapping):
        return fields.task
    named = {
        task: given
        for task in TASKS
        if (given := [name for name in task.field_names if fields.get(name) is not None])
    }
    if len(named) > 1:
        claims = (f"{names[0]} belongs to {task.env_id}" for task, names in named.items())
        raise InputError(f"{', and '.join(claims)}; a scenario has one task, so drop one of them")
    (task,) = named or (each for each in TASKS if each.fields is None)
    return task
