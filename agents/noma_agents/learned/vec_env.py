"""Stable-Baselines3's `VecEnv` on the batched core."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from noma_agents.aids import AIDS, checked_aids
from noma_gym import InputError
from noma_gym.envs import COST, REWARD, UTILITY, make_vector_env, observation_space
from noma_gym.scenario import ScenarioLike, as_scenario
from noma_gym.support import MAX_COPIES, checks

_STAGGERED_GROUPS = 16


class NomaVecEnv(VecEnv):
    """`n_envs` copies of the scenario's env. After `seed(s)`, copy i plays seed s + i.

    A finished episode's info has `terminal_observation` and Monitor's `episode`, whose return is
    the unaided one.

    Args:
        aids: The wrappers of `noma_agents.wrappers`, by names such as "subtract-best".
        stagger: Truncate the copies' first episodes at different slots. Otherwise all move in step,
            and a short rollout sees only one part of the episode.
        step_info: Put `utility`, `cost` and `shares` in every info. Leaving them out is faster.
        render_mode: "rgb_array" makes `render` tile the copies' pictures.
        **fields: Scenario fields, on top of `scenario`.
    """

    def __init__(
        self,
        n_envs: int,
        scenario: ScenarioLike = None,
        *,
        aids: Sequence[str] = (),
        stagger: bool = False,
        step_info: bool = True,
        render_mode: str | None = None,
        **fields: Any,
    ) -> None:
        if render_mode is not None:
            checks.choice("render_mode", render_mode, ["rgb_array"])
        self._core = make_vector_env(
            as_scenario(scenario, **fields),
            checks.whole("n_envs", n_envs, 1, MAX_COPIES),
            render_mode=render_mode,
        )
        self.scenario, self.episodes = self._core.scenario, self._core.episodes
        self.virtual_users, self.layout = self._core.virtual_users, self._core.layout
        self.render_mode = render_mode
        self._aids = [AIDS[name](self.episodes) for name in checked_aids(aids)]
        self._stagger = checks.flag("stagger", stagger)
        self._step_info = checks.flag("step_info", step_info)
        self._returns = np.zeros(self.episodes.size)
        self._last_slots = np.full(self.episodes.size, self.scenario.horizon)
        space = observation_space(self.scenario)
        for aid in self._aids:
            space = aid.widen(space)
        super().__init__(self.episodes.size, space, self._core.single_action_space)
        self.metadata["render_fps"] = self._core.metadata["render_fps"]

    def reset(self) -> np.ndarray:
        self._core.reset(seed=self._seeds)
        self._reset_seeds()
        observations = self._begin(np.arange(self.num_envs))
        if self._stagger:
            groups = 1 + np.arange(self.num_envs) % _STAGGERED_GROUPS
            self._last_slots = -(-groups * self.scenario.horizon // _STAGGERED_GROUPS)
        return observations

    def _begin(self, rows: np.ndarray) -> np.ndarray:
        self._returns[rows], self._last_slots[rows] = 0, self.scenario.horizon
        observations = self.episodes.observe()[0][rows]
        for aid in self._aids:
            observations = aid.begin(rows, observations)
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self.episodes.require_started()
        self._actions = self.episodes.checked_actions(actions)

    def step_wait(self) -> VecEnvStepReturn:
        outcome = self.episodes.step(self._actions)
        (observations, shares), rewards = self.episodes.observe(), outcome[REWARD]
        self._returns += rewards
        for aid in self._aids:
            observations, rewards = aid.advance(observations, rewards)

        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        if self._step_info:
            for row, (utility, cost) in enumerate(outcome[[UTILITY, COST]].T.tolist()):
                infos[row] = {"utility": utility, "cost": cost, "shares": shares[row]}
        dones = self.episodes.slots == self._last_slots
        if dones.any():
            rows = np.flatnonzero(dones)
            for row, n_slots in zip(rows.tolist(), self.episodes.slots[rows].tolist(), strict=True):
                truncated = n_slots < self.scenario.horizon
                infos[row]["terminal_observation"] = observations[row].copy()
                infos[row]["TimeLimit.truncated"] = truncated
                if not truncated:
                    infos[row]["episode"] = {"r": float(self._returns[row]), "l": n_slots}
            self._core.start_episodes(rows)
            observations[rows] = self._begin(rows)
        return observations, rewards.astype(np.float32), dones, infos

    def action_masks(self) -> np.ndarray:
        return self.episodes.action_masks()

    def get_images(self) -> Sequence[np.ndarray | None]:
        return self._core.render() or [None] * self.num_envs

    def set_options(self, options: list[dict] | dict | None = None) -> None:
        if any(options or ()):
            raise InputError("reset takes no options; pass scenario fields to NomaVecEnv")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> Any:
        if method_name != "action_masks":
            raise AttributeError(f"the copies have action_masks, but no {method_name}")
        masks = self.action_masks()
        return masks if indices is None else masks[list(self._get_indices(indices))]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        rows = range(self.episodes.size) if indices is None else self._get_indices(indices)
        if attr_name in ("performance", "snr_db"):
            values = getattr(self._core, attr_name)
            return [None if values is None else values[row] for row in rows]
        return [getattr(self, attr_name) for _ in rows]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise InputError(f"cannot set {attr_name}: a scenario is frozen, so make a new NomaVecEnv")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def close(self) -> None:
        self._core.close()
