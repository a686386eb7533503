"""A network as a Gymnasium vector env of cells, for a learner that was written for one agent."""

import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from noma_agents.aids import Info
from noma_agents.multi_cell.own_policies import PerCell, per_cell
from noma_gym import InputError
from noma_gym.support import checks
from noma_gym.tasks import read_slots
from noma_gym.tasks.multi_cell.backhaul import Backhaul


class CellRows(VectorWrapper):
    """Row i C + c is cell c of copy i, with the spaces and the `layout` of `parallel_env`.

    It has the API of any task's vector env. Each row gets its copy's reward, `utility` and `cost`,
    and its own part of whatever lists the users. The cells of a copy play one episode, so of a list
    of seeds with one for each row, a copy takes its first cell's. `env` is the central vector env.
    """

    def __init__(self, env: VectorEnv) -> None:
        super().__init__(env)
        self._episodes, self._n_cells = self.episodes, self.scenario.n_cells
        self._backhaul = backhaul = Backhaul(self.scenario)
        self.layout, self._line = backhaul.layout, backhaul.empty_line(env.num_envs)
        self.single_observation_space = backhaul.observation_space
        self.single_action_space = backhaul.action_space
        self.observation_space = batch_space(backhaul.observation_space, self.num_envs)
        self.action_space = batch_space(backhaul.action_space, self.num_envs)

    @property
    def num_envs(self) -> int:  # type: ignore[override]
        return self.env.num_envs * self._n_cells

    @property
    def unwrapped(self) -> "CellRows":
        """The central env's layout would silently name other features of these observations."""
        return self

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "env":
            raise AttributeError(name)
        value = getattr(self.env, name)
        return self._by_row(value) if isinstance(value, np.ndarray) else value

    def _by_row(self, by_copy: np.ndarray) -> np.ndarray:
        if by_copy.ndim == 1:
            return by_copy.repeat(self._n_cells)
        return by_copy.reshape(self.num_envs, -1, *by_copy.shape[3:])

    def action_masks(self) -> np.ndarray:
        return self._by_row(self._episodes.action_masks())

    def call(self, name: str, *args: object, **keywords: object) -> tuple[object, ...]:
        """Each row's attribute, or the result of its method."""
        by_copy = self.env.unwrapped.call(name, *args, **keywords)  # type: ignore[attr-defined]
        if name == "render" or not hasattr(self, name):
            return tuple(each for each in by_copy for _ in range(self._n_cells))
        value = getattr(self, f"single_{name}" if hasattr(self, f"single_{name}") else name)
        value = value() if inspect.ismethod(value) else value
        return tuple(value) if isinstance(value, np.ndarray) else (value,) * self.num_envs

    get_attr = call

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        if checks.is_sequence(seed) and len(seed) == self.num_envs:
            seed = seed[:: self._n_cells]
        if options and np.shape(options.get("reset_mask", ())) == (self.num_envs,):
            by_cell = np.reshape(options["reset_mask"], (-1, self._n_cells))
            if (by_cell != by_cell[:, :1]).any():
                raise InputError("the cells of a copy share an episode; reset all of them or none")
            options = options | {"reset_mask": by_cell[:, 0]}
        central, info = self.env.reset(seed=seed, options=options)  # type: ignore[arg-type]
        return self._observe(central), self._info(info)

    def step(
        self, actions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Info]:
        if np.size(actions) != self.num_envs:
            raise InputError(f"got {np.size(actions)} actions; give one for each of the rows")
        central, *by_copy, info = self.env.step(np.reshape(actions, (-1, self._n_cells)))
        rewards, terminated, truncated = map(self._by_row, by_copy)
        shown = self._info(info)
        if "final_obs" in info:  # before the next episode's first views replace those on their way
            shown["final_obs"] = self._final_observations(info["final_obs"], info["_final_obs"])
        return self._observe(central), rewards, terminated, truncated, shown

    def _observe(self, central: np.ndarray) -> np.ndarray:
        return self._by_row(self._backhaul.observe(self._line, central, self._episodes.slots))

    def _final_observations(self, by_copy: np.ndarray, has_ended: np.ndarray) -> np.ndarray:
        central = np.stack(by_copy[has_ended].tolist())
        slots = read_slots(central, self.scenario)
        by_cell = self._backhaul.observe(self._line[has_ended], central, slots)
        final = np.full(self.num_envs, None, dtype=object)
        rows = np.flatnonzero(self._by_row(has_ended))
        for row, observation in zip(rows, np.concatenate(by_cell), strict=True):
            final[row] = observation
        return final

    def _info(self, info: Info) -> Info:
        return {
            name: self._info(value) if isinstance(value, dict) else self._by_row(value)
            for name, value in info.items()
        }


def in_each_cell(policy: object) -> object:
    """A model of SB3 stays as it is, since its spaces tell `compare` that it is one cell's."""
    is_model = hasattr(policy, "learn") and hasattr(policy, "get_env")
    if is_model or isinstance(policy, PerCell):
        return policy
    return PerCell(per_cell(policy).factory, is_copied=True)  # type: ignore[arg-type]
