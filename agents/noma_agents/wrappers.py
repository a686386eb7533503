"""Learning aids as Gymnasium wrappers, in any order. Score with the unwrapped reward."""

from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from gymnasium.utils import RecordConstructorArgs

from noma_agents.aids import (
    Aid,
    HindsightRegretAid,
    RateMeansAid,
    SmoothPenaltyAid,
    SubtractBestAid,
)
from noma_gym import InputError
from noma_gym.envs import batches_of

__all__ = ["HindsightRegret", "RateMeans", "SmoothPenalty", "SubtractBest"]

_ONLY_ROW = np.zeros(1, np.int64)


class _Aided(gymnasium.Wrapper, RecordConstructorArgs):
    """Aids read the env's own observation and reward scale, so they go inside normalisation."""

    def __init__(self, env: gymnasium.Env, kind: type[Aid], **options: Any) -> None:
        if not isinstance(env, gymnasium.Env) or not isinstance(env.observation_space, Box):
            raise InputError(f"{type(self).__name__} wraps a single env; NomaVecEnv takes aids=")
        RecordConstructorArgs.__init__(self, **options)
        gymnasium.Wrapper.__init__(self, env)
        self._aid = kind(batches_of(env)[0], **options)
        self.observation_space = self._aid.widen(env.observation_space)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return self._aid.begin(_ONLY_ROW, observation[None])[0], info

    def step(self, action: Any) -> tuple[np.ndarray, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        observations, rewards = self._aid.advance(observation[None], np.array([reward]))
        return observations[0], float(rewards[0]), terminated, truncated, info


class SubtractBest(_Aided):
    """Subtract the slot's best performance / M from the reward, and with it most of the noise."""

    def __init__(self, env: gymnasium.Env) -> None:
        super().__init__(env, SubtractBestAid)


class SmoothPenalty(_Aided):
    """Charge for violation smoothly, so that discounting does not punish every passing lag.

    The charge for a lag of x slots is blurred over `width` x sqrt(slots left). It is exact at the
    deadline, so the return does not change.
    """

    def __init__(self, env: gymnasium.Env, width: float = 0.5) -> None:
        super().__init__(env, SmoothPenaltyAid, width=width)


class HindsightRegret(_Aided):
    """Both of the above, centred on the thresholds that are optimal for the whole episode.

    An optimal choice then earns about 0. The reward uses the future channel; observations do not.
    """

    def __init__(self, env: gymnasium.Env, width: float = 2.0) -> None:
        super().__init__(env, HindsightRegretAid, width=width)


class RateMeans(_Aided):
    """Append a running mean of each user's rate / M. One slot alone does not reveal the cell."""

    def __init__(self, env: gymnasium.Env) -> None:
        super().__init__(env, RateMeansAid)
