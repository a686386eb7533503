"""The shape that every learning aid has."""

import numpy as np
from gymnasium.spaces import Box

from noma_gym.envs import EpisodeBatch


class Aid:
    """Changes nothing. Arrays have one row for each cell, or for each of `rows`."""

    def __init__(self, episodes: EpisodeBatch) -> None:
        self.episodes = episodes

    def widen(self, space: Box) -> Box:
        return space

    def begin(self, rows: np.ndarray, observations: np.ndarray) -> np.ndarray:
        """After these episodes were reset."""
        return observations

    def advance(
        self, observations: np.ndarray, rewards: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """After every cell played a slot."""
        return observations, rewards
