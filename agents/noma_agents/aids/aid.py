"""The shape that every learning aid has."""

import numpy as np
from gymnasium.spaces import Box

from noma_agents.aids.uses import note_use
from noma_gym.envs import EpisodeBatch
from noma_gym.support import InputError


class Aid:
    """Changes nothing. Arrays have one row for each episode, or for each of `rows`."""

    needs = "performance"  # the slice of the observation that a task must have
    uses = ""  # what it draws on beyond observations and rewards, as a leaderboard says it

    def __init__(self, episodes: EpisodeBatch) -> None:
        if not episodes.layout.has(self.needs):
            raise InputError(
                f"this aid needs the {self.needs} values, which {episodes.scenario.env_id} does "
                "not show; drop it"
            )
        self.episodes = episodes
        note_use(self.uses)

    def __setstate__(self, state: dict[str, object]) -> None:
        """Old pickles call the batch `cells`."""
        vars(self).update({"episodes" if name == "cells" else name: x for name, x in state.items()})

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
