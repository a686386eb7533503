"""The `levels` policy: a network chooses each cell's level, and its TBS chooses the set.

The network reads what `tbs-distributed` makes of the cell's observations, for each setting: what
the cell expects to earn itself, what it expects the others to earn, and how sure they are that it
will choose so. It starts from random weights, and learns from the reward how to weigh these.
"""

import numpy as np
from gymnasium.spaces import Box, Discrete

from noma_agents.aids import note_use
from noma_agents.memory_policy import violations
from noma_agents.multi_cell.base import best_actions
from noma_agents.multi_cell.distributed import FORECASTS, DistributedTbs, Prospects
from noma_agents.multi_cell.learned.rows import VecCells
from noma_gym import Scenario
from noma_gym.tasks import layout_of, read_progress
from noma_gym.tasks.multi_cell.masks import network_quotas

_N_FEATURES = 4
_TRAINING_DRAWS = 4  # half of those in play, which halves the time


def level_spaces(scenario: Scenario) -> tuple[Box, Discrete]:
    n_settings = 1 + len(scenario.power_levels_db)
    return Box(-1, 1, (n_settings * _N_FEATURES,), np.float32), Discrete(n_settings)


def _own_measures(prospects: Prospects) -> np.ndarray:
    """(batch, cells, settings) with the best set at each level, and 0 for silence."""
    allowed = np.where(prospects.masks[..., None, 1:], prospects.measures, -np.inf).max(axis=-1)
    own = np.zeros(prospects.advice.others.shape)
    own[..., 1:] = np.where(np.isfinite(allowed), allowed, 0)
    return own


def level_features(prospects: Prospects, scenario: Scenario) -> np.ndarray:
    """(batch, cells, size). Measures are relative to the best setting's, and squashed."""
    own, (own_chances, _, others) = _own_measures(prospects), prospects.advice
    measures = np.stack([own, others, own + others], axis=-2)
    measures -= measures.max(axis=-1, keepdims=True)
    units = np.array([[3], [3], [0.5]]) * scenario.max_performance / scenario.n_cells / 12
    squashed = 1 + 2 * measures / (units - measures)
    features = np.concatenate([squashed, np.minimum(own_chances, 1)[..., None, :]], axis=-2)
    return features.reshape(*own.shape[:2], -1).astype(np.float32)


def level_actions(prospects: Prospects, settings: np.ndarray) -> np.ndarray:
    """The best allowed set at each cell's setting. A cell that may not be silent sends lowest."""
    levels = np.arange(prospects.measures.shape[2])[:, None]
    is_chosen = levels == np.maximum(settings - 1, 0)[..., None, None]
    silence = np.where(settings == 0, np.inf, -np.finfo(float).max)
    return best_actions(np.where(is_chosen, prospects.measures, -np.inf), silence, prospects.masks)


class VecLevels(VecCells):
    """Its reward is the sum of the cells' scheduling measures, less what they expected to earn.

    The thresholds stand in for the penalty, which the masks keep at 0 over a window. All of it
    follows from the env's rewards and the cells' observations.
    """

    def _spaces(self) -> tuple[Box, Discrete]:
        note_use(FORECASTS)
        self._scheduler = DistributedTbs(self.scenario, draws=_TRAINING_DRAWS)
        self._state = self._scheduler.first_state(self._line, np.arange(len(self._line)))
        self._quotas = network_quotas(self.scenario)
        return level_spaces(self.scenario)

    def _violations(self, central: np.ndarray) -> np.ndarray:
        (slots, counts), quotas = read_progress(central, self.scenario), self._quotas
        return violations(quotas, counts, slots % quotas.window_slots) * (slots < quotas.horizon)

    def _observe(self, central: np.ndarray, slots: np.ndarray) -> np.ndarray:
        if len(rows := np.flatnonzero(slots == 0)):
            fresh = self._scheduler.first_state(central, rows)
            for kept, first in zip(self._state, fresh, strict=True):
                kept[rows] = first
        self._prospects = self._scheduler.prospects(central, slots, self._state)
        self._violations_before = self._violations(central)
        self._features = level_features(self._prospects, self.scenario)
        return self._features

    def _last_observation(self, copy: int, central: np.ndarray) -> np.ndarray:
        return self._features[copy]  # a level has no effect beyond its slot, so any will do

    def step_async(self, actions: np.ndarray) -> None:
        settings = np.reshape(actions, (-1, self._n_cells))
        super().step_async(level_actions(self._prospects, settings))

    def _rewards(self, rewards: np.ndarray, central: np.ndarray) -> np.ndarray:
        scenario, prospects = self.scenario, self._prospects
        cost = self._violations(central) - self._violations_before
        served = central[:, layout_of(scenario).last_served]
        bonus = (served * prospects.thresholds[..., :-1].reshape(served.shape)).sum(axis=1)
        expected = (prospects.advice.own_chances * _own_measures(prospects)).sum(axis=(1, 2))
        gain = rewards + (scenario.penalty * cost + bonus - expected) / scenario.max_performance
        return (scenario.n_cells * gain).astype(np.float32)
