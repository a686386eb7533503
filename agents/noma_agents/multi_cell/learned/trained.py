"""Trained policies as agents of NomaMultiCell-v0. Their spaces tell what they were trained on."""

import inspect
from typing import NamedTuple

import numpy as np
from stable_baselines3.common.policies import BasePolicy

from noma_agents.classical import Agent
from noma_agents.multi_cell.base import DistributedAgent
from noma_agents.multi_cell.distributed import FORECASTS, DistributedTbs, State
from noma_agents.multi_cell.learned.central_critic import CentralCritic
from noma_agents.multi_cell.learned.levels import level_actions, level_features, level_spaces
from noma_gym import InputError, Scenario
from noma_gym.tasks.multi_cell.backhaul import Backhaul


def _ask(policy: BasePolicy, by_cell: np.ndarray, **options: np.ndarray) -> np.ndarray:
    rows = by_cell.reshape(-1, by_cell.shape[2])
    return policy.predict(rows, deterministic=True, **options)[0].reshape(by_cell.shape[:2])  # type: ignore[arg-type]


class _Line(NamedTuple):
    line: np.ndarray


class SharedWeights(DistributedAgent[_Line]):
    def __init__(self, scenario: Scenario, policy: BasePolicy) -> None:
        super().__init__(scenario)
        self.policy = policy
        self._takes_masks = "action_masks" in inspect.signature(policy.predict).parameters

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> _Line:
        return _Line(self.backhaul.empty_line(len(rows)))

    def decide_all(self, now: np.ndarray, slots: np.ndarray, state: _Line) -> np.ndarray:
        seen = self.backhaul.cut(now[:, : self._layout.size], self.late(now, slots, state.line))
        if isinstance(self.policy, CentralCritic):
            seen = np.dstack([seen, 0 * seen])
        if not self._takes_masks:
            return _ask(self.policy, seen)
        masks = self.masks.of_actions(self.read(now, slots).counts, slots)
        return _ask(self.policy, seen, action_masks=masks.reshape(-1, masks.shape[2]))


class LearnedLevels(DistributedTbs):
    uses = FORECASTS

    def __init__(self, scenario: Scenario, policy: BasePolicy) -> None:
        super().__init__(scenario)
        self.policy = policy

    def decide_all(self, now: np.ndarray, slots: np.ndarray, state: State) -> np.ndarray:
        prospects = self.prospects(now, slots, state)
        return level_actions(prospects, _ask(self.policy, level_features(prospects, self.scenario)))


class MaskedController:
    """Only pickles hold one, which `TrainedAgent` drops."""


def agent_of(policy: BasePolicy, scenario: Scenario) -> Agent | None:
    """None for a central policy, which plays as in any task."""
    backhaul, (features, settings) = Backhaul(scenario), level_spaces(scenario)
    n_inputs = (1 + isinstance(policy, CentralCritic)) * backhaul.layout.size
    spaces = policy.observation_space.shape, policy.action_space
    is_shared = spaces == ((n_inputs,), backhaul.action_space)
    if not is_shared and spaces != (features.shape, settings):
        return None
    if hasattr(policy, "lstm_actor"):
        raise InputError("a recurrent policy needs a state for each cell; play it through per_cell")
    return (SharedWeights if is_shared else LearnedLevels)(scenario, policy)
