"""NomaTemporalFair-v0."""

import warnings
from typing import Any

from noma_gym.envs import BatchEnv, SingleEnv
from noma_gym.scenario import ScenarioLike
from noma_gym.tasks.link_adaptation.env import LinkAdaptationEnv, LinkAdaptationVectorEnv
from noma_gym.tasks.temporal_fair.batch import ExactBatch


def _is_another_task_of_the_suite(scenario: ScenarioLike) -> bool:
    """Programs loop over `SUITE` with this env id, so each of its names has to give an env."""
    if is_late := isinstance(scenario, str) and scenario == "late-reports":
        warnings.warn(
            f"{scenario} is a scenario of NomaLinkAdaptation-v0, so this is that environment, with "
            "other actions and observations than those of NomaTemporalFair-v0",
            stacklevel=3,
        )
    return is_late


class NomaEnv(SingleEnv):
    """Each slot, pick the users that share it. Keep each user's share of the slots within bounds.

    ## Action
    `Discrete(m)`: an index into `virtual_users`, the sets of users that can be served together.
    `action_masks()` marks those after which every quota can still be met. No action is overridden.

    ## Observation
    A float32 `Box` of m + 3n + 1 values, whose slices `layout` names. After t of T slots, user i
    has been served in c_i of them, is owed lo_i in all, and may have at most hi_i.
    With squash(x) = x / (10 + abs(x)):

    | Slice         | Size | Value                                                     |
    |---------------|------|-----------------------------------------------------------|
    | `performance` | m    | each virtual user's performance in this slot, over M      |
    | `shares`      | n    | c_i / t                                                   |
    | `lag`         | n    | squash(lo_i t/T - c_i)                                    |
    | `lead`        | n    | squash(c_i - hi_i t/T)                                    |
    | `time_left`   | 1    | 1 - t/T                                                   |

    With a `fairness_window` shorter than the horizon, t, T and c_i refer to the current window,
    and a last slice, `episode_left`, holds the fraction of the episode that is left.

    ## Reward
    (utility - penalty x cost) / M. The utility is the chosen performance value, M is
    `scenario.max_performance`, and the cost is the change in the violation V_t, the sum of the
    positive lags and leads in slots. So the return is (total utility - penalty x V_T) / M,
    with V_T summed over the windows.
    `info` holds `utility` (bps/Hz), `cost` (slots) and `shares`.

    ## End
    `terminated` after `horizon` slots, since the deadline is part of the task and is observed.

    ## Arguments
    The fields of `noma_gym.Scenario`, as keywords. They override those of `scenario`, which is a
    `Scenario`, the name of one in the suite, or the path of a TOML file.
    """

    batch_class = ExactBatch

    def __new__(cls, scenario: ScenarioLike = None, *args: Any, **options: Any) -> Any:
        if _is_another_task_of_the_suite(scenario):
            return LinkAdaptationEnv(scenario, *args, **options)
        return super().__new__(cls)


class NomaVectorEnv(BatchEnv):
    """`num_envs` copies of `NomaEnv`, stepped in one compiled loop."""

    batch_class = ExactBatch

    def __new__(
        cls, num_envs: int = 1, scenario: ScenarioLike = None, *args: Any, **options: Any
    ) -> Any:
        if _is_another_task_of_the_suite(scenario):
            return LinkAdaptationVectorEnv(num_envs, scenario, *args, **options)
        return super().__new__(cls)
