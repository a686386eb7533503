"""Stable-Baselines3's `VecEnv` on the batched core, and its `FlatAction`."""

import dataclasses
import inspect
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.spaces import Discrete
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs, VecEnvStepReturn

from noma_agents.aids import AIDS, checked_aids
from noma_gym import InputError, Scenario
from noma_gym.envs import COST, REWARD, UTILITY, Structure, check_reset_options, scenario_of
from noma_gym.numerics import next_key
from noma_gym.scenario import ScenarioLike, as_scenario
from noma_gym.support import MAX_COPIES, checks
from noma_gym.tasks import make_vector_env, task_of

_STAGGERED_GROUPS = 16


class NomaVecEnv(VecEnv):
    """`n_envs` copies of the scenario's env. After `seed(s)`, copy i plays seed s + i.

    A finished episode's info has `terminal_observation` and Monitor's `episode`, whose return is
    the unaided one.

    Args:
        n_envs: The number of copies, which one compiled loop steps together.
        scenario: A `Scenario`, a scenario's name or a TOML file.
        aids: The wrappers of `noma_agents.wrappers`, by names such as "subtract-best".
        stagger: Truncate the copies' first episodes at different slots. Otherwise all move in step,
            and a short rollout sees only one part of the episode.
        twins: So many copies in a row play the same episodes: copy i takes seed s + i // twins.
            Their rewards then differ by their actions alone. It must divide `n_envs`.
        step_info: Put `utility`, `cost` and `shares` in every info. Leaving them out is faster.
        render_mode: "rgb_array" makes `render` tile the copies' pictures.
        **fields: Scenario fields, on top of `scenario`.

    Example:
        >>> NomaVecEnv(8, n_users=4, aids=["subtract-best"]).reset().shape
        (8, 23)
    """

    twins = 1  # of a stored one that does not say

    def __init__(
        self,
        n_envs: int,
        scenario: ScenarioLike = None,
        *,
        aids: Sequence[str] = (),
        stagger: bool = False,
        twins: int = 1,
        step_info: bool = True,
        render_mode: str | None = None,
        **fields: object,
    ) -> None:
        if render_mode is not None:
            checks.choice("render_mode", render_mode, ["rgb_array"])
        self._core = make_vector_env(
            as_scenario(scenario, **fields),
            checks.whole("n_envs", n_envs, 1, MAX_COPIES),
            render_mode=render_mode,
        )
        self.episodes = self._core.episodes
        self.virtual_users, self.layout = self._core.virtual_users, self._core.layout
        self.render_mode = render_mode
        self._aids = [AIDS[name](self.episodes) for name in checked_aids(aids)]
        self._stagger = checks.flag("stagger", stagger)
        self.twins = checks.whole("twins", twins, 1)
        if n_envs % twins:
            raise InputError(f"twins must divide n_envs, which is {n_envs}; {twins} does not")
        self._step_info = checks.flag("step_info", step_info)
        self._returns = np.zeros(self.episodes.size)
        self._last_slots = np.full(self.episodes.size, self.scenario.horizon)
        space = task_of(self.scenario).observation_space(self.scenario)
        for aid in self._aids:
            space = aid.widen(space)
        super().__init__(self.episodes.size, space, self._core.single_action_space)
        self.metadata["render_fps"] = self._core.metadata["render_fps"]

    @property
    def scenario(self) -> Scenario:
        return self._core.scenario

    @scenario.setter
    def scenario(self, scenario: Scenario) -> None:
        self._core.scenario = scenario  # which refuses another one

    @property
    def structure(self) -> Structure:
        """That of one copy's observation and action, as `env.unwrapped.structure` has it."""
        return self._core.structure

    @property
    def spec(self) -> EnvSpec:
        """`gymnasium.make(spec)` gives one copy, without the aids."""
        arguments = {"scenario": self.scenario, "render_mode": self.render_mode}
        return dataclasses.replace(gymnasium.spec(self.scenario.env_id), kwargs=arguments)

    def reset(self) -> np.ndarray:
        if self.twins > 1 and None in self._seeds:  # twins need a seed to share
            self.seed(next_key(self._core.np_random))
        families = np.arange(self.num_envs) // self.twins
        self._core.reset(seed=[self._seeds[family] for family in families])
        self._reset_seeds()
        observations = self._begin(np.arange(self.num_envs))
        if self._stagger:
            groups = 1 + families % _STAGGERED_GROUPS
            self._last_slots = -(-groups * self.scenario.horizon // _STAGGERED_GROUPS)
        return observations

    def _begin(self, rows: np.ndarray) -> np.ndarray:
        self._returns[rows], self._last_slots[rows] = 0, self.scenario.horizon
        observations, shares = (each[rows] for each in self.episodes.observe())
        if self._step_info:
            for row, first_shares in zip(rows.tolist(), shares, strict=True):
                self.reset_infos[row] = {"utility": 0.0, "cost": 0.0, "shares": first_shares}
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

        infos: list[dict[str, object]] = [{} for _ in range(self.num_envs)]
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
        for each in options if isinstance(options, Sequence) else [options]:
            check_reset_options(each)

    def _get_indices(self, indices: VecEnvIndices) -> Sequence[int]:
        rows = range(self.episodes.size)
        if indices is None:
            return rows
        chosen = [indices] if isinstance(indices, int | np.integer) else list(indices)
        if not all(-len(rows) <= index < len(rows) for index in chosen):
            raise IndexError(f"indices {indices} are out of range for {len(rows)} copies")
        return [rows[index] for index in chosen]

    def env_method(
        self, method_name: str, *args: object, indices: VecEnvIndices = None, **kwargs: object
    ) -> Any:
        rows = self._get_indices(indices)
        if method_name == "action_masks":  # for all copies at once, as it is asked in every step
            return self.action_masks() if indices is None else self.action_masks()[list(rows)]
        return [method(*args, **kwargs) for method in self.get_attr(method_name, rows)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [self._attribute_of_copy(row, attr_name) for row in self._get_indices(indices)]

    def _attribute_of_copy(self, row: int, name: str) -> object:
        if name in ("performance", "snr_db", "user_rates", "user_costs", "channel"):
            return self._core.get_attr(name)[row]
        methods = {
            "action_masks": lambda: self.action_masks()[row],
            "render": lambda: self.get_images()[row],
            "get_wrapper_attr": lambda name: self._attribute_of_copy(row, name),
            "has_wrapper_attr": self.has_attr,
        }
        if name in methods:
            return methods[name]
        if inspect.ismethod(value := getattr(self, name)):  # it would act on every copy
            raise AttributeError(f"one copy has no {name}; call it on the NomaVecEnv")
        return value

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        raise InputError(f"cannot set {attr_name}: a scenario is frozen, so make a new NomaVecEnv")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def close(self) -> None:
        self._core.close()


class VecFlatAction(VecEnvWrapper):
    """A `MultiDiscrete` task with one `Discrete` action, for algorithms that take no other kind."""

    def __init__(self, venv: VecEnv) -> None:
        scenario = scenario_of(venv)
        self._actions = task_of(scenario).flat_actions(scenario)
        super().__init__(venv, action_space=Discrete(len(self._actions)))

    def reset(self) -> VecEnvObs:
        return self.venv.reset()

    def step_async(self, actions: np.ndarray) -> None:
        self.venv.step_async(self._actions[actions])

    def step_wait(self) -> VecEnvStepReturn:
        return self.venv.step_wait()

    def action_masks(self) -> np.ndarray:
        return np.asarray(self.venv.env_method("action_masks"))[:, self._actions[:, 0]]

    def env_method(
        self, method_name: str, *args: object, indices: VecEnvIndices = None, **kwargs: object
    ) -> list[object]:
        if method_name == "action_masks":
            return list(self.action_masks()[list(self._get_indices(indices))])
        return self.venv.env_method(method_name, *args, indices=indices, **kwargs)
