"""Trained policies as agents of NomaMultiCell-v0. Their spaces tell what they were trained on."""

import inspect
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Discrete
from sb3_contrib.common.recurrent.policies import RecurrentActorCriticPolicy
from stable_baselines3.common.policies import BasePolicy

from noma_agents.classical import Agent
from noma_agents.multi_cell.base import DistributedAgent
from noma_agents.multi_cell.distributed import FORECASTS, DistributedTbs, State
from noma_agents.multi_cell.learned.central_critic import CentralCritic
from noma_agents.multi_cell.learned.levels import level_actions, level_features, level_spaces
from noma_gym import InputError, Scenario
from noma_gym.tasks.multi_cell.backhaul import Backhaul

# From rows of observations and their stacks of frames to what the policy saw in training.
Shown = Callable[..., np.ndarray]


def _ask(
    agent: "SharedWeights | LearnedLevels",
    by_cell: np.ndarray,
    frames: np.ndarray | None = None,
    **options: np.ndarray,
) -> np.ndarray:
    rows = by_cell.reshape(-1, by_cell.shape[2])
    if agent.shown:
        rows = agent.shown(rows, None if frames is None else frames.reshape(len(rows), -1))
    actions, _ = agent.policy.predict(rows, deterministic=True, **options)  # type: ignore[arg-type]
    return actions.reshape(by_cell.shape[:2])


class _Line(NamedTuple):
    line: np.ndarray


class _Stacks(NamedTuple):
    line: np.ndarray
    frames: np.ndarray  # (batch, cells, size), oldest first


class SharedWeights(DistributedAgent[_Line | _Stacks]):
    """Each cell gives the one policy its own observation."""

    shown: Shown | None = None  # older pickles have neither
    _n_frames = 1

    def __init__(self, scenario: Scenario, policy: BasePolicy, n_frames: int, shown: Shown) -> None:
        super().__init__(scenario)
        self.policy, self._n_frames, self.shown = policy, n_frames, shown
        self._takes_masks = "action_masks" in inspect.signature(policy.predict).parameters

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> _Line | _Stacks:
        line = self.backhaul.empty_line(len(rows))
        if self._n_frames == 1:
            return _Line(line)
        shape = (len(rows), self.scenario.n_cells, *(self.policy.observation_space.shape or ()))
        return _Stacks(line, np.zeros(shape, np.float32))

    def decide_all(self, now: np.ndarray, slots: np.ndarray, state: _Line | _Stacks) -> np.ndarray:
        seen = self.backhaul.cut(now[:, : self._layout.size], self.late(now, slots, state.line))
        if isinstance(self.policy, CentralCritic):
            seen = np.dstack([seen, 0 * seen])
        if not self._takes_masks:
            return _ask(self, seen, *state[1:])
        masks = self.masks.of_actions(self.read(now, slots).counts, slots)
        return _ask(self, seen, *state[1:], action_masks=masks.reshape(-1, masks.shape[2]))


class _Recurrent(NamedTuple):
    line: np.ndarray
    lstm: np.ndarray  # (batch, cells, 2, layers, units) the hidden and the cell state


class SharedRecurrent(DistributedAgent[_Recurrent]):
    """The same for a recurrent policy, of which each cell keeps its own state."""

    def __init__(
        self, scenario: Scenario, policy: RecurrentActorCriticPolicy, shown: Shown
    ) -> None:
        super().__init__(scenario)
        self.policy, self.shown = policy, shown

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> _Recurrent:
        layers, _, units = self.policy.lstm_hidden_state_shape
        lstm = np.zeros((len(rows), self.scenario.n_cells, 2, layers, units), np.float32)
        return _Recurrent(self.backhaul.empty_line(len(rows)), lstm)

    def decide_all(self, now: np.ndarray, slots: np.ndarray, state: _Recurrent) -> np.ndarray:
        seen = self.backhaul.cut(now[:, : self._layout.size], self.late(now, slots, state.line))
        lstm = np.moveaxis(state.lstm.reshape(-1, *state.lstm.shape[2:]), 0, 2)
        rows = self.shown(seen.reshape(-1, seen.shape[2]), None)
        actions, lstm[:] = self.policy.predict(rows, tuple(lstm), deterministic=True)
        return actions.reshape(seen.shape[:2])


class LearnedLevels(DistributedTbs):
    """The policy chooses each cell's level, and `tbs-distributed` the set, as in `levels`."""

    uses = FORECASTS
    shown: Shown | None = None

    def __init__(self, scenario: Scenario, policy: BasePolicy, shown: Shown) -> None:
        super().__init__(scenario)
        self.policy, self.shown = policy, shown

    def decide_all(self, now: np.ndarray, slots: np.ndarray, state: State) -> np.ndarray:
        prospects = self.prospects(now, slots, state)
        return level_actions(prospects, _ask(self, level_features(prospects, self.scenario)))


class MaskedController:
    """Only pickles hold one, which `TrainedAgent` drops."""


def _chooses_levels(policy: BasePolicy, scenario: Scenario) -> bool:
    features, settings = level_spaces(scenario)
    return (policy.observation_space.shape, policy.action_space) == (features.shape, settings)


def cell_spaces(policy: BasePolicy, scenario: Scenario) -> tuple[int, Discrete]:
    """The size of the observation that a cell would give this policy, and the cell's actions."""
    if _chooses_levels(policy, scenario):
        features, settings = level_spaces(scenario)
        return features.low.size, settings
    backhaul = Backhaul(scenario)
    return (1 + isinstance(policy, CentralCritic)) * backhaul.layout.size, backhaul.action_space


def cell_agent(policy: BasePolicy, scenario: Scenario, n_frames: int, shown: Shown) -> Agent:
    """For a policy that fits `cell_spaces`, with `n_frames` of those observations."""
    if isinstance(policy, RecurrentActorCriticPolicy):
        if n_frames > 1 or _chooses_levels(policy, scenario):
            raise InputError("this recurrent policy has other inputs; play it through per_cell")
        return SharedRecurrent(scenario, policy, shown)
    if _chooses_levels(policy, scenario):
        return LearnedLevels(scenario, policy, shown)
    return SharedWeights(scenario, policy, n_frames, shown)
