"""Schedulers whose cells pay no heed to each other. All but `random` send at the highest level."""

from typing import NamedTuple

import numpy as np

from noma_agents.classical import NoState, StateT, WithMeanRates
from noma_agents.multi_cell.base import DistributedAgent, best_actions
from noma_agents.multi_cell.prices import Priced, RuleState
from noma_gym import Scenario
from noma_gym.numerics import Stream, uniforms
from noma_gym.radio import evaluate_sets
from noma_gym.tasks.multi_cell.patterns import setting_gains


class _Keys(NamedTuple):
    keys: np.ndarray  # (batch, cells)


class Random(DistributedAgent[_Keys]):
    """Any of a cell's actions, drawn uniformly."""

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> _Keys:
        n_cells = self.scenario.n_cells
        by_cell = observations[rows, self._layout.snr].reshape(len(rows) * n_cells, -1)
        keys = self.random_keys(by_cell)
        return _Keys(keys.reshape(-1, n_cells) ^ np.arange(n_cells, dtype=np.uint64))

    def decide_all(self, now: np.ndarray, slots: np.ndarray, state: _Keys) -> np.ndarray:
        cell_slots = slots.repeat(self.scenario.n_cells)
        draws = uniforms(state.keys.ravel(), Stream.OUTCOME, (1,), cell_slots)
        return (draws * self.backhaul.action_space.n).astype(np.int64).reshape(state.keys.shape)


class _FullPower(DistributedAgent[StateT]):
    def __init__(self, scenario: Scenario, **options: int) -> None:
        super().__init__(scenario, **options)
        self._radio, self._gain = scenario.radio_settings(), setting_gains(scenario)[-1]
        self._first_action = self.backhaul.action_space.n - len(scenario.virtual_users)

    def evaluate(self, snr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`evaluate_sets` for (batch, cells), if every cell sends at the highest level."""
        return evaluate_sets(
            snr[..., 0] / (1 / self._gain + snr[..., 1:].sum(axis=-1)), self._radio
        )


class RoundRobin(_FullPower[NoState]):
    """Each virtual user in turn."""

    def decide_all(self, now: np.ndarray, slots: np.ndarray, state: NoState) -> np.ndarray:
        turns = self._first_action + slots % len(self.scenario.virtual_users)
        return turns[:, None].repeat(self.scenario.n_cells, axis=1)


class Greedy(_FullPower[NoState]):
    """The best performance value, whatever the quotas."""

    def decide_all(self, now: np.ndarray, slots: np.ndarray, state: NoState) -> np.ndarray:
        return self._first_action + self.evaluate(self.read(now, slots).snr)[0].argmax(axis=-1)


class _MeanRates(NamedTuple):
    rates: np.ndarray  # (batch, cells, users + 1) bps/Hz


class ProportionalFair(WithMeanRates[_MeanRates], _FullPower[_MeanRates]):
    """In each cell, the set with the largest sum of rate / mean rate."""

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> _MeanRates:
        scenario = self.scenario
        shape = (len(rows), scenario.n_cells, scenario.n_users + 1)
        return _MeanRates(np.full(shape, scenario.max_performance / scenario.n_cells / 100))

    def decide_all(self, now: np.ndarray, slots: np.ndarray, state: _MeanRates) -> np.ndarray:
        members, means = self._radio.members.astype(np.intp), state.rates
        values, splits = self.evaluate(self.read(now, slots).snr)
        parts = splits if splits.size else members < self.scenario.n_users
        rates = values[..., None] * (parts / self._radio.sizes[:, None])
        groups = (rates / np.maximum(means, 1e-12)[..., members]).sum(axis=-1).argmax(axis=-1)
        earned = np.zeros_like(means)
        chosen = np.take_along_axis(rates, groups[..., None, None], axis=2)[:, :, 0]
        np.put_along_axis(earned, members[groups], chosen, axis=2)
        means += (earned - means) / np.minimum(self.window_slots, slots + 2)[:, None, None]
        return self._first_action + groups


class Tbs(_FullPower[RuleState], Priced[RuleState]):
    """The paper's TBS in each cell. It is silent only where an upper quota demands it."""

    def decide_all(self, now: np.ndarray, slots: np.ndarray, state: RuleState) -> np.ndarray:
        views = self.read(now, slots)
        measures = self.evaluate(views.snr)[0] + self.bonus(self.thresholds(views, *state))
        masks = self.masks.of_sets(views.counts, slots)
        actions = best_actions(measures[:, :, None], 0.0, masks)
        return np.where(actions, actions + self._first_action - 1, 0)
