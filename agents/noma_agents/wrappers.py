"""Gymnasium wrappers: learning aids, in any order, and adapters for other libraries.

Score with the unwrapped reward.
"""

from typing import SupportsFloat

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete
from gymnasium.utils import RecordConstructorArgs
from numpy.typing import ArrayLike

from noma_agents.aids import (
    Aid,
    Constrained,
    HindsightRegretAid,
    Info,
    RateMeansAid,
    SmoothPenaltyAid,
    SubtractBestAid,
)
from noma_gym import InputError
from noma_gym.envs import batches_of, scenario_of
from noma_gym.support import checks
from noma_gym.tasks import task_of

__all__ = [
    "Constrained",
    "FlatAction",
    "HindsightRegret",
    "MaskInInfo",
    "RateMeans",
    "SmoothPenalty",
    "SubtractBest",
]

_ONLY_ROW = np.zeros(1, np.int64)


class _Aided(gymnasium.Wrapper, RecordConstructorArgs):
    """Aids read the env's own observation and reward scale, so they go inside normalisation."""

    def __init__(self, env: gymnasium.Env, kind: type[Aid], **options: float) -> None:
        if not isinstance(env, gymnasium.Env) or not isinstance(env.observation_space, Box):
            raise InputError(f"{type(self).__name__} wraps a single env; NomaVecEnv takes aids=")
        RecordConstructorArgs.__init__(self, **options)  # type: ignore[arg-type]
        gymnasium.Wrapper.__init__(self, env)
        self._aid = kind(batches_of(env)[0], **options)
        self.observation_space = self._aid.widen(env.observation_space)

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        return self._aid.begin(_ONLY_ROW, observation[None])[0], info

    def step(self, action: ArrayLike) -> tuple[np.ndarray, SupportsFloat, bool, bool, Info]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        observations, rewards = self._aid.advance(observation[None], np.array([reward]))
        return observations[0], float(rewards[0]), terminated, truncated, info


class SubtractBest(_Aided):
    """Subtract the slot's best performance / M from the reward, and with it most of the noise.

    Args:
        env: A single env of the paper's task.

    Example:
        >>> import gymnasium
        >>> env = SubtractBest(gymnasium.make("NomaTemporalFair-v0", min_share=0))
        >>> observation, info = env.reset(seed=0)
        >>> abs(env.step(env.unwrapped.performance.argmax())[1]) < 1e-6
        True
    """

    def __init__(self, env: gymnasium.Env) -> None:
        super().__init__(env, SubtractBestAid)


class SmoothPenalty(_Aided):
    """Charge for violation smoothly, so that discounting does not punish every passing lag.

    The charge for a lag of x slots is blurred over `width` x sqrt(slots left). It is exact at the
    deadline, so the return does not change.

    Args:
        env: A single env of a task with temporal shares.
        width: Of the blur, in roots of a slot.
    """

    def __init__(self, env: gymnasium.Env, width: float = 0.5) -> None:
        super().__init__(env, SmoothPenaltyAid, width=width)


class HindsightRegret(_Aided):
    """`SubtractBest` and `SmoothPenalty`, centred on the episode's optimal thresholds.

    An optimal choice then earns about 0. The reward uses the future channel; observations do not.

    Args:
        env: A single env of the paper's task.
        width: As in `SmoothPenalty`.
    """

    def __init__(self, env: gymnasium.Env, width: float = 2.0) -> None:
        super().__init__(env, HindsightRegretAid, width=width)


class RateMeans(_Aided):
    """Append a running mean of each user's rate / M. One slot alone does not reveal the cell.

    Args:
        env: A single env of the paper's task. Its observation grows by n values.
    """

    def __init__(self, env: gymnasium.Env) -> None:
        super().__init__(env, RateMeansAid)


class FlatAction(gymnasium.ActionWrapper, RecordConstructorArgs):
    """One `Discrete` action in place of several parts, for DQN. Row k of `actions` is action k.

    It takes an action of the env that it wraps too, so any agent for that env can play it.

    Args:
        env: A single env whose action is `MultiDiscrete`, such as NomaLinkAdaptation-v0.
    """

    def __init__(self, env: gymnasium.Env) -> None:
        RecordConstructorArgs.__init__(self)
        gymnasium.ActionWrapper.__init__(self, env)
        scenario = scenario_of(env)
        self.actions = task_of(scenario).flat_actions(scenario)
        self.action_space = Discrete(len(self.actions))

    def action(self, action: ArrayLike) -> np.ndarray:
        """The wrapped env's action for this number."""
        index = np.asarray(action)
        if index.shape == self.actions.shape[1:]:
            return index
        if (
            index.size != 1
            or index.dtype.kind not in "iu"
            or not 0 <= index.item() < len(self.actions)
        ):
            raise InputError(
                f"action {action!s:.60} must be a whole number from 0 to {len(self.actions) - 1}"
            )
        return self.actions[index.item()]

    def reverse_action(self, action: ArrayLike) -> int:
        """The number of an action of the wrapped env, to record a scheduler's play with."""
        parts = np.asarray(action)
        if parts.shape == self.actions.shape[1:]:
            rows = np.flatnonzero(self.actions[:, 0] == parts[0])
            is_spare = ~self.actions[rows].any(axis=0)  # the env ignores these parts
            for row in rows[((self.actions[rows] == parts) | is_spare).all(axis=1)]:
                return int(row)
        raise InputError(f"action {action!s:.60} is not in {self.env.action_space}")

    def action_masks(self) -> np.ndarray:
        """A boolean for each flat action: whether it keeps every quota within reach."""
        return self.env.get_wrapper_attr("action_masks")()[self.actions[:, 0]]


class MaskInInfo(gymnasium.Wrapper, RecordConstructorArgs):
    """Add `info["action_mask"]`, in the int8 form that `action_space.sample(mask=...)` takes.

    Args:
        env: A single env with discrete actions.
        concatenate: Join the masks of a `MultiDiscrete` action's parts into one array, for
            libraries that cannot store a tuple of arrays of several lengths.
    """

    concatenate = False  # for pickles that lack it

    def __init__(self, env: gymnasium.Env, concatenate: bool = False) -> None:
        if not isinstance(env, gymnasium.Env):
            raise InputError("MaskInInfo wraps a single env; a vector env has action_masks()")
        if isinstance(env.action_space, Box):
            raise InputError("continuous actions have no mask; drop MaskInInfo")
        RecordConstructorArgs.__init__(self, concatenate=concatenate)
        gymnasium.Wrapper.__init__(self, env)
        self.concatenate = checks.flag("concatenate", concatenate)

    def _with_mask(self, info: Info) -> Info:
        mask = self.env.get_wrapper_attr("action_masks")().astype(np.int8)
        if isinstance(self.action_space, MultiDiscrete) and not self.concatenate:
            mask = tuple(np.split(mask, np.cumsum(self.action_space.nvec)[:-1]))
        return info | {"action_mask": mask}

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        return observation, self._with_mask(info)

    def step(self, action: ArrayLike) -> tuple[np.ndarray, SupportsFloat, bool, bool, Info]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated, truncated, self._with_mask(info)
