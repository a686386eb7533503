"""Any task as a native Gymnasium vector environment."""

import inspect
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, Protocol

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from noma_gym.envs.loops import COST, REWARD, UTILITY
from noma_gym.envs.task_env import TaskEnv, check_reset_options
from noma_gym.numerics import next_key
from noma_gym.scenario import FIELD_NAMES, ScenarioLike
from noma_gym.support import MAX_COPIES, InputError, checks, unknown_name

_STAGGERED_GROUPS = 16


class Aids(Protocol):
    """Learning aids, which change what all the copies of a vector env observe and earn."""

    def begin(self, rows: np.ndarray, observations: np.ndarray) -> np.ndarray:
        """Every copy's observation, after the episodes of `rows` were reset."""

    def advance(
        self, observations: np.ndarray, rewards: np.ndarray, restarted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """After a step, in which the `restarted` rows were reset and the others played a slot."""


class BatchEnv(TaskEnv, VectorEnv):
    """`num_envs` copies of a task's `SingleEnv`, stepped in one compiled loop.

    After `reset(seed=s)`, copy i plays the episodes that the single env plays after
    `reset(seed=s + i)`. `autoreset_mode` is any of Gymnasium's three, and
    `reset(options={"reset_mask": mask})` resets some copies alone. `max_episode_steps` truncates
    episodes, as `TimeLimit` would. `stagger` truncates only the first episodes, at different slots,
    so that the copies then play all parts of an episode at once.
    """

    metadata = {  # noqa: RUF012
        "autoreset_mode": AutoresetMode.NEXT_STEP,
        "render_modes": ["rgb_array", "ansi"],
        "render_fps": 10,
    }

    max_episode_steps: int | None = None
    aids: Aids | None = None
    _cut_at: np.ndarray | None = None  # with `stagger`, the slot that truncates each episode
    _rows = slice(None)
    _added: Mapping[str, tuple[object, ...]] = MappingProxyType({})  # by `set_attr`

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        *,
        stagger: bool = False,
        **fields: object,
    ) -> None:
        modes = [mode.value for mode in AutoresetMode]
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        self.autoreset_mode = AutoresetMode(checks.choice("autoreset_mode", mode, modes))
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.num_envs = checks.whole("num_envs", num_envs, 1, MAX_COPIES)
        if max_episode_steps not in (None, -1):  # gymnasium.make takes -1 for no limit
            self.max_episode_steps = checks.whole("max_episode_steps", max_episode_steps, 1)
        self._open(self.num_envs, scenario, render_mode, **fields)
        self.single_action_space = self._episodes.task.action_space(self.scenario)
        self.single_observation_space = self._episodes.task.observation_space(self.scenario)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._generators: dict[int, np.random.Generator] = {}
        if checks.flag("stagger", stagger):
            self._cut_at = np.zeros(self.num_envs, np.int64)

    @property
    def np_random(self) -> np.random.Generator:
        return super().np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random, self._np_random_seed = generator, -1
        self._generators = {}  # the copies draw new ones from it

    def call(self, name: str, *args: object, **keywords: object) -> tuple[object, ...]:
        """Each copy's attribute, or the result of its method, as `SyncVectorEnv` gives them."""
        if name in self._added:
            values = self._added[name]
            return tuple(each(*args, **keywords) if callable(each) else each for each in values)
        value = getattr(self, f"single_{name}" if hasattr(self, f"single_{name}") else name)
        is_method = inspect.ismethod(value)
        if is_method and name not in ("action_masks", "render"):  # it would act on every copy
            raise AttributeError(f"one copy has no {name}; call it on the vector env")
        value = value(*args, **keywords) if is_method else value
        has_rows = isinstance(value, np.ndarray) or (is_method and value is not None)
        return tuple(value) if has_rows else (value,) * self.num_envs

    def get_attr(self, name: str) -> tuple[object, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: object) -> None:
        """Keep a value of your own with each copy: one for all, or a list or tuple of them."""
        if name in FIELD_NAMES or name in dir(self):
            raise InputError(f"cannot set {name}: the copies share it, so make a new vector env")
        each = tuple(values) if isinstance(values, list | tuple) else (values,) * self.num_envs
        if len(each) != self.num_envs:
            raise InputError(f"give one value, or one for each of {self.num_envs} copies")
        self._added = {**self._added, name: each}

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, object] | None = None,
    ) -> tuple[np.ndarray, dict[str, Any]]:
        chosen = self._reset_mask(options or {})
        seeds = self._seeds(seed)
        super().reset(seed=seeds[0])
        rows = np.flatnonzero(chosen)
        for row in rows.tolist():
            if seeds[row] is not None:
                self._generators[row] = np.random.default_rng(seeds[row])
        self.start_episodes(rows)
        if self._cut_at is not None and "reset_mask" not in (options or {}):
            # By episode and not by row, so that copies with the same seed stay together.
            groups = 1 + np.unique(self._episodes.keys, return_inverse=True)[1] % _STAGGERED_GROUPS
            ends = -(-groups * self.scenario.horizon // _STAGGERED_GROUPS)
            np.copyto(self._cut_at, ends, where=ends < self.scenario.horizon)
        observations, shares = self._episodes.observe()
        if self.aids:
            observations = self.aids.begin(rows, observations)
        return observations, _info(np.zeros((3, self.num_envs)), shares, chosen)

    def _reset_mask(self, options: dict[str, object]) -> np.ndarray:
        check_reset_options(options)
        for name in options.keys() & {"mask", "reset_masks"}:  # ignoring it would reset every copy
            raise unknown_name("reset option", name, ["reset_mask"])
        mask = np.asarray(options.get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"reset_mask must be {self.num_envs} booleans, one for each copy")
        if not mask.all():
            self._episodes.require_started()
        return mask

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if not checks.is_sequence(seed):
            first = checks.whole("seed", seed, 0)
            return list(range(first, first + self.num_envs))
        if len(seed) != self.num_envs:
            raise InputError(f"got {len(seed)} seeds; give one, or one for each of {self.num_envs}")
        return [None if each is None else checks.whole("seed", each, 0) for each in seed]

    def start_episodes(self, rows: np.ndarray) -> None:
        """Move these copies on to the next episodes of their streams."""
        for row in rows.tolist():
            if row not in self._generators:
                self._generators[row] = np.random.default_rng(next_key(self.np_random))
        if len(rows):
            self._episodes.reset(rows, [next_key(self._generators[row]) for row in rows.tolist()])
            if self._cut_at is not None:
                self._cut_at[rows] = self.scenario.horizon + 1

    def _truncated(self) -> np.ndarray:
        truncated = np.zeros(self.num_envs, bool)
        for limit in (self.max_episode_steps, self._cut_at):
            if limit is not None:
                truncated |= self._episodes.slots >= limit
        return truncated

    def step(
        self, actions: object
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        episodes = self._episodes
        episodes.require_started()
        if self.max_episode_steps is not None or self._cut_at is not None:
            episodes.stop(self._truncated())
        (resting,) = episodes.ended.nonzero()
        if len(resting) and self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeeded(
                f"copy {resting[0]} has ended; call reset(options={{'reset_mask': terminated}})"
            )
        result = episodes.step(episodes.checked_actions(actions))
        self.start_episodes(resting)
        terminated, truncated = episodes.ended, self._truncated()
        observations, shares = episodes.observe()
        rewards, final = result[REWARD], {}
        if self.aids:
            observations, rewards = self.aids.advance(observations, rewards, resting)
        if (
            self.autoreset_mode is AutoresetMode.SAME_STEP
            and (done := terminated | truncated).any()
        ):
            rows = np.flatnonzero(done)
            final_observations = np.full(self.num_envs, None, dtype=object)
            for row in rows:
                final_observations[row] = observations[row]
            final = {
                "final_obs": final_observations,
                "_final_obs": done.copy(),
                "final_info": _info(result * done, shares * done[:, None], done),
                "_final_info": done.copy(),
            }
            self.start_episodes(rows)
            observations, shares = episodes.observe()
            if self.aids:
                observations = self.aids.begin(rows, observations)
            result = np.where(done, 0.0, result)
        info = _info(result, shares, ~np.zeros(self.num_envs, bool)) | final
        return observations, rewards, terminated, truncated, info

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        return tuple(self._draw(self.render_mode, row) for row in range(self.num_envs))


def _info(result: np.ndarray, shares: np.ndarray, present: np.ndarray) -> dict[str, Any]:
    return {
        "utility": result[UTILITY],
        "_utility": present.copy(),
        "cost": result[COST],
        "_cost": present.copy(),
        "shares": shares,
        "_shares": present.copy(),
    }
