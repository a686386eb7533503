"""A network's `VecEnv` with a row for each cell of each copy."""

from collections.abc import Sequence

import numpy as np
from gymnasium.spaces import Box, Discrete
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper, unwrap_vec_normalize
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from noma_gym import InputError
from noma_gym.envs import scenario_of
from noma_gym.tasks import read_slots, task_of
from noma_gym.tasks.multi_cell.backhaul import Backhaul
from noma_gym.tasks.multi_cell.task import ENV_ID


class VecCells(VecEnvWrapper):
    """Row i C + c is cell c of copy i of a `NomaVecEnv`, with the spaces of `parallel_env`.

    Each row gets its copy's reward and info. SB3 counts a step for each row, so C for a slot.

    Args:
        venv: A `NomaVecEnv` of NomaMultiCell-v0. Put any other wrappers around this one.
    """

    def __init__(self, venv: VecEnv) -> None:
        self.scenario = scenario_of(venv)
        if self.scenario.env_id != ENV_ID:
            raise InputError(f"VecCells takes a NomaVecEnv of {ENV_ID}, such as of three-cells")
        is_scaled = getattr(unwrap_vec_normalize(venv), "norm_obs", False)  # in the same space
        plain = task_of(self.scenario).observation_space(self.scenario)
        if is_scaled or venv.observation_space != plain:
            raise InputError("VecCells needs plain observations; put other wrappers around it")
        self._backhaul, self._n_cells = Backhaul(self.scenario), self.scenario.n_cells
        self.layout, self._line = self._backhaul.layout, self._backhaul.empty_line(venv.num_envs)
        super().__init__(venv, *self._spaces())
        self.num_envs = venv.num_envs * self._n_cells
        self.reset_infos = [{} for _ in range(self.num_envs)]

    def _spaces(self) -> tuple[Box, Discrete]:
        return self._backhaul.observation_space, self._backhaul.action_space

    def _observe(self, central: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """(copies, cells, size), once in each slot."""
        return self._backhaul.observe(self._line, central, slots)

    def _last_observation(self, copy: int, central: np.ndarray) -> np.ndarray:
        """(cells, size), of a copy that has just ended."""
        slots = read_slots(central[None], self.scenario)
        return self._backhaul.observe(self._line[[copy]], central[None], slots)[0]

    def _rows(self, central: np.ndarray) -> np.ndarray:
        return self._observe(central, read_slots(central, self.scenario)).reshape(self.num_envs, -1)

    def _rewards(self, rewards: np.ndarray, central: np.ndarray) -> np.ndarray:
        """The copies' rewards, for the slot that led to these central observations."""
        return rewards

    def reset(self) -> np.ndarray:
        return self._rows(np.asarray(self.venv.reset()))

    def step_async(self, actions: np.ndarray) -> None:
        self.venv.step_async(np.reshape(actions, (-1, self._n_cells)))

    def step_wait(self) -> VecEnvStepReturn:
        central, rewards, dones, infos = self.venv.step_wait()
        rows = [dict(info) for info in infos for _ in range(self._n_cells)]
        reached = np.array(central)
        for copy in np.flatnonzero(dones).tolist():
            reached[copy] = infos[copy]["terminal_observation"]
            for cell, last in enumerate(self._last_observation(copy, reached[copy])):
                rows[copy * self._n_cells + cell]["terminal_observation"] = last
        rewards = self._rewards(rewards, reached).repeat(self._n_cells)
        return self._rows(np.asarray(central)), rewards, dones.repeat(self._n_cells), rows

    def action_masks(self) -> np.ndarray:
        return np.reshape(self.venv.env_method("action_masks"), (self.num_envs, -1))

    def _copies(self, indices: VecEnvIndices) -> Sequence[int]:
        return [row // self._n_cells for row in self._get_indices(indices)]

    def env_method(
        self, method_name: str, *args: object, indices: VecEnvIndices = None, **kwargs: object
    ) -> list[object]:
        if method_name == "action_masks":
            return list(self.action_masks()[list(self._get_indices(indices))])
        return self.venv.env_method(method_name, *args, indices=self._copies(indices), **kwargs)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[object]:
        return self.venv.get_attr(attr_name, self._copies(indices))

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return self.venv.env_is_wrapped(wrapper_class, self._copies(indices))
