"""The learning aids of `NomaVecEnv`, for a Gymnasium vector env."""

from collections.abc import Sequence

import numpy as np
from gymnasium.spaces import Box
from gymnasium.vector.utils import batch_space

from noma_agents.aids import AIDS, Aid
from noma_gym.envs import BatchEnv


def add_aids(env: BatchEnv, names: Sequence[str]) -> None:
    """Call it before the env's first reset."""
    aids, space = [AIDS[name](env.episodes) for name in names], env.single_observation_space
    assert isinstance(space, Box)
    for aid in aids:
        space = aid.widen(space)
    env.single_observation_space, env.observation_space = space, batch_space(space, env.num_envs)
    env.aids = _Chain(aids, np.zeros((env.num_envs, *space.shape), np.float32)) if aids else None


class _Chain:
    """It keeps the latest observations, since a copy shows them again while others are reset."""

    def __init__(self, aids: Sequence[Aid], shown: np.ndarray) -> None:
        self._aids, self._shown = aids, shown

    def begin(self, rows: np.ndarray, observations: np.ndarray) -> np.ndarray:
        if len(rows):
            first = observations[rows]
            for aid in self._aids:
                first = aid.begin(rows, first)
            self._shown[rows] = first
        return self._shown.copy()

    def advance(
        self, observations: np.ndarray, rewards: np.ndarray, restarted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        shown = observations
        for aid in self._aids:
            shown, rewards = aid.advance(shown, rewards)
        self._shown[:], rewards[restarted] = shown, 0
        return self.begin(restarted, observations), rewards
