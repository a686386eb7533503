"""NomaTemporalFair-v0."""

import warnings
from typing import Any

import numpy as np

from noma_gym.envs import COST, REWARD, UTILITY, BatchEnv, SingleEnv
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

    ## Reward and end
    (utility - penalty x cost) / M, where M is `scenario.max_performance`; `step` has the equations.
    The episode is `terminated` after `horizon` slots, since the deadline is observed and is part
    of the task.

    ## Arguments
    The fields of `noma_gym.Scenario`, as keywords. They override those of `scenario`, which is a
    `Scenario`, the name of one in the suite, or the path of a TOML file.
    """

    batch_class = ExactBatch

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Serve virtual user j in slot t, where it is worth R_tj bps/Hz::

            c_i    += 1 for each member i of j
            V_t     = sum_i max(0, lo_i t/T - c_i) + max(0, c_i - hi_i t/T)
            cost    = V_t - V_(t-1)
            reward  = (R_tj - penalty x cost) / M

        So the return is (sum_t R_tj - penalty x V_T) / M, with V_T summed over any windows.
        `play_slot` in `batch.py` computes this, and `observe_slot` there the observation.
        R_tj comes from the SNRs by `noma_gym.radio.evaluate_sets`.

        Args:
            action: j, an index into `virtual_users`.

        Returns:
            The next observation, the reward, whether t is T, False, and an `info` with the
            `utility` R_tj, the `cost` in slots and the `shares` c_i / t.

        Example:
            >>> import gymnasium, noma_gym
            >>> env = gymnasium.make(noma_gym.ENV_ID, performance=[[1, 2, 4]] * 2, horizon=2)
            >>> _ = env.reset(seed=0)
            >>> env.step(0)[1]  # (1 - 4 x 0.5) / 4, since user 1 is now half a slot behind
            -0.25
        """
        if not self._slots_left:
            raise self._reset_needed()
        actions = self._action  # this env is a batch of one episode
        if type(action) in (int, np.int64) and 0 <= action < len(self.virtual_users):
            actions[0] = action
        else:
            actions = self._episodes.checked_actions(action)

        result = self._episodes.step(actions)
        observations, shares = self._episodes.observe()
        self._slots_left -= 1
        if self.render_mode == "human":
            self.render()
        info = {"utility": result[UTILITY, 0], "cost": result[COST, 0], "shares": shares[0]}
        return observations[0], result.item(REWARD), not self._slots_left, False, info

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
