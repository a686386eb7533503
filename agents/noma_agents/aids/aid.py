"""The shape that every learning aid has."""

import numpy as np
from gymnasium.spaces import Box

from noma_agents.aids.uses import note_use
from noma_gym.envs import EpisodeBatch, with_present_names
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
