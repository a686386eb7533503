"""One episode at a time of any task, as a Gymnasium environment."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from noma_gym.envs.loops import COST, REWARD, UTILITY
from noma_gym.envs.task_env import TaskEnv, check_reset_options
from noma_gym.numerics import next_key
from noma_gym.scenario import ScenarioLike
from noma_gym.support import checks


class SingleEnv(TaskEnv, gymnasium.Env[np.ndarray, Any]):
    """A subclass gives `batch_class`, and the task's manual as its docstring."""

    metadata = {"render_modes": ["rgb_array", "human", "ansi"], "render_fps": 10}  # noqa: RUF012
    _rows = 0

    def __init__(
        self,
        scenario: ScenarioLike | Mapping[str, object] = None,
        render_mode: str | None = None,
        **fields: object,
    ) -> None:
        keywords: dict[str, Any] = {"scenario": scenario, "render_mode": render_mode, **fields}
        if isinstance(scenario, Mapping):  # RLlib passes all the keywords as one dict
            keywords |= {"scenario": None, **scenario, **fields}
        # Older Gymnasium's sync and async vector envs write their autoreset mode into this.
        self.metadata = dict(self.metadata)
        self._open(1, **keywords)
        self.action_space = self._episodes.task.action_space(self.scenario)
        self.observation_space = self._episodes.task.observation_space(self.scenario)
        self._action = np.zeros(1, np.int64)
        self._slots_left = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, object] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start an episode.

        Args:
            seed: Decides this episode, and those of every later `reset()`.
            options: Ignored, unless it names a scenario field, which is refused.

        Returns:
            The first observation, and an `info` as from `step`, all of zeros.
        """
        check_reset_options(options)
        super().reset(seed=None if seed is None else checks.whole("seed", seed, 0))
        self._episodes.reset(np.zeros(1, np.int64), [next_key(self.np_random)])
        self._slots_left = self.scenario.horizon
        return self._show(utility=np.float64(0), cost=np.float64(0))

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Play one slot. The class's docstring gives the action, observation and reward.

        Returns:
            The observation, the reward, whether the episode has ended, False, and an `info` with
            the slot's `utility`, its `cost` and the users' `shares` (n,).
        """
        if not self._slots_left:
            raise self._reset_needed()
        episodes, actions = self._episodes, self._action
        is_index = type(action) in (int, np.int64) and 0 <= action < len(self.virtual_users)
        if is_index and not episodes.action_shape:
            actions[0] = action
        else:
            actions = episodes.checked_actions(action)
        result = episodes.step(actions)
        self._slots_left -= 1
        observation, info = self._show(result[UTILITY, 0], result[COST, 0])
        return observation, result.item(REWARD), not self._slots_left, False, info

    def _reset_needed(self) -> ResetNeeded:
        self._episodes.require_started()
        return ResetNeeded(f"the episode ended after {self.scenario.horizon} slots; call reset()")

    def _show(self, utility: np.float64, cost: np.float64) -> tuple[np.ndarray, dict[str, Any]]:
        """NumPy's floats are Python's too, and have the dtype that TorchRL asks for."""
        observations, shares = self._episodes.observe()
        if self.render_mode == "human":
            self.render()
        return observations[0], {"utility": utility, "cost": cost, "shares": shares[0]}

    def render(self) -> Any:
        if self.render_mode is None:
            gymnasium.logger.warn("nothing to render: pass render_mode to gymnasium.make")
            return None
        return self._draw(self.render_mode, row=0)

    def close(self) -> None:
        if self._renderer is not None:
            self._renderer.close()
            self._renderer = None
