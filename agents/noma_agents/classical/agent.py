"""What every agent from `make_agent` has, whichever task it plays."""

from typing import Any

import numpy as np

from noma_gym import InputError, Scenario
from noma_gym.envs import EpisodeBatch, batches_of, layout_of, observation_space


class Agent:
    """A policy for one scenario, with SB3's `predict` for one observation or a batch."""

    env: Any = None  # what `make_agent` was given: an environment, or the scenario

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._layout, self._space = layout_of(scenario), observation_space(scenario)

    def predict(
        self,
        observation: np.ndarray,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = False,
    ) -> tuple[np.ndarray, Any]:
        raise NotImplementedError

    def checked_observations(self, observation: np.ndarray) -> np.ndarray:
        try:
            observations = np.atleast_2d(np.array(observation, np.float32))
        except (TypeError, ValueError):
            raise InputError(
                "observation must be an array; note that reset returns (observation, info)"
            ) from None
        low, high = self._space.low, self._space.high
        fits = len(observations) > 0 and observations.shape[1:] == low.shape
        if not (fits and ((low <= observations) & (observations <= high)).all()):
            raise InputError(
                f"this scheduler takes observations of {len(low)} values within its env's "
                f"observation_space, and got shape {np.shape(observation)}; use the scenario it "
                "was made for, without wrappers that change observations"
            )
        return observations

    def batches_behind(self, observations: np.ndarray, what: str) -> list[EpisodeBatch]:
        """The episodes of `env`, for an agent that reads `what` from there."""
        batches = [] if isinstance(self.env, Scenario) else batches_of(self.env)
        shown = [row for each in batches if each.started for row in each.observe()[0]]
        if not np.array_equal(shown, observations):
            raise InputError(
                f"this agent reads {what} from the env that it was made for, and this observation "
                "is not that env's current one; pass make_agent the env that you step"
            )
        return batches

    def __getstate__(self) -> dict[str, Any]:
        """An env may not be copyable, so only its scenario goes along."""
        return vars(self) | {"env": self.scenario}
