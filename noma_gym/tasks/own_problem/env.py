"""NomaProblem-v0."""

import numpy as np

from noma_gym.envs import BatchEnv, SingleEnv, TaskEnv
from noma_gym.scenario import ScenarioLike, as_scenario, settings_of
from noma_gym.support import InputError
from noma_gym.tasks.own_problem.batch import ProblemBatch


class _WithProblem(TaskEnv):
    batch_class = ProblemBatch
    _episodes: ProblemBatch

    def _open(
        self, size: int, /, scenario: ScenarioLike, render_mode: str | None, **fields: object
    ) -> None:
        task = self.batch_class.task
        settings = {name: fields.pop(name) for name in task.foreign(fields)}
        chosen = as_scenario(task.default_scenario if scenario is None else scenario, **fields)
        if chosen.problem is None:
            raise InputError(f"{self.env_id} plays a noma_gym.Problem; give one, as problem=...")
        if not task.plays(chosen.task):
            raise InputError(f"this problem is played by {chosen.env_id}; make that id")
        own = settings_of(chosen.problem)
        changes = {"problem." * (name in own) + name: value for name, value in settings.items()}
        super()._open(size, chosen, render_mode, **changes)

    @property
    def channel(self) -> np.ndarray:
        """This slot's estimate of the channel, as the problem gave it."""
        return self._episodes.channel[self._rows]


class ProblemEnv(_WithProblem, SingleEnv):
    """Each slot, act in a `noma_gym.Problem`. Keep each user's share of the slots within bounds.

    ## Action
    The problem's `action_space`. An action outside a `Box` is clipped to it.

    ## Observation
    A float32 `Box` within [-1, 1], whose slices `layout` names. The slice `channel` holds the
    slot's estimate, flattened, as x / (32 + abs(x)), and the attribute `channel` gives it as it is.
    `shares`, `lag`, `lead` and `time_left` follow, as in NomaTemporalFair-v0.

    ## Reward and end
    As in NomaTemporalFair-v0, with the utility of the problem's `play`. Each user's count grows
    by its `usage`, which may be a fraction.

    ## Arguments
    `problem` and the other fields of `noma_gym.Scenario`, as keywords. They override those of
    `scenario`. A keyword that names a setting of the problem changes that setting.
    """


class ProblemVectorEnv(_WithProblem, BatchEnv):
    """`num_envs` copies of `ProblemEnv`, stepped by one call of the problem's `play`."""
