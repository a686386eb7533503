"""The shape that every learning aid has."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from noma_gym.envs import EpisodeBatch, with_present_names
from noma_gym.support import InputError


class Aid:
    """Changes nothing. Arrays have one row for each episode, or for each of `rows`."""

    needs_performance = True

    def __init__(self, episodes: EpisodeBatch) -> None:
        if self.needs_performance and episodes.scenario.has_late_reports:
            raise InputError(
                "this aid needs the performance values, which late reports hide; "
                "only smooth-penalty (SmoothPenalty) works there"
            )
        self.episodes = episodes

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(with_present_names(state))

    def widen(self, space: Box) -> Box:
        return space

    def begin(self, rows: np.ndarray, observations: np.ndarray) -> np.ndarray:
        """After these episodes were reset."""
        return observations

    def advance(
        self, observations: np.ndarray, rewards: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """After every episode played a slot."""
        return observations, rewards
