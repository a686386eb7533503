"""A network as a Gymnasium vector env of cells, for a learner that was written for one agent."""

from collections.abc import Sequence

import numpy as np
from gymnasium.vector import VectorWrapper
from gymnasium.vector.utils import batch_space

from noma_agents.multi_cell.own_policies import PerCell, per_cell
from noma_gym.envs import BatchEnv
from noma_gym.tasks.multi_cell.backhaul import Backhaul

Info = dict[str, np.ndarray]


class CellRows(VectorWrapper):
    """Row i C + c is cell c of copy i, with the spaces of `parallel_env`.

    Each row gets its copy's reward, `utility` and `cost`. The env must reset in the same step.
    """

    def __init__(self, env: BatchEnv) -> None:
        super().__init__(env)
        self._episodes, self._n_cells = env.episodes, env.scenario.n_cells
        self._backhaul = backhaul = Backhaul(env.scenario)
        self.layout, self._line = backhaul.layout, backhaul.empty_line(env.num_envs)
        self.single_observation_space = backhaul.observation_space
        self.single_action_space = backhaul.action_space
        self.observation_space = batch_space(backhaul.observation_space, self.num_envs)
        self.action_space = batch_space(backhaul.action_space, self.num_envs)

    @property
    def num_envs(self) -> int:  # type: ignore[override]
        return self.env.num_envs * self._n_cells

    def _rows(self, central: np.ndarray) -> np.ndarray:
        by_cell = self._backhaul.observe(self._line, central, self._episodes.slots)
        return by_cell.reshape(self.num_envs, -1)

    def _info(self, info: Info) -> Info:
        names = ("utility", "_utility", "cost", "_cost")
        return {name: info[name].repeat(self._n_cells) for name in names}

    def reset(
        self, *, seed: int | Sequence[int] | None = None, options: dict[str, object] | None = None
    ) -> tuple[np.ndarray, Info]:
        central, info = self.env.reset(seed=seed, options=options)  # type: ignore[arg-type]
        return self._rows(central), self._info(info)

    def step(
        self, actions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, object]]:
        central, *by_copy, info = self.env.step(np.reshape(actions, (-1, self._n_cells)))
        rewards, terminated, truncated = (each.repeat(self._n_cells) for each in by_copy)
        shown: dict[str, object] = {**self._info(info)}
        if "final_info" in info:
            shown |= {
                "final_info": self._info(info["final_info"]),
                "_final_info": terminated.copy(),
            }
        return self._rows(central), rewards, terminated, truncated, shown

    def action_masks(self) -> np.ndarray:
        return self._episodes.action_masks().reshape(self.num_envs, -1)


def in_each_cell(policy: object) -> object:
    """A model of SB3 stays as it is, since its spaces tell `compare` that it is one cell's."""
    is_model = hasattr(policy, "learn") and hasattr(policy, "get_env")
    if is_model or isinstance(policy, PerCell):
        return policy
    return per_cell(policy)  # type: ignore[arg-type]
