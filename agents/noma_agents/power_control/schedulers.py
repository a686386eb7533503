"""The classical schedulers: each chooses a set, and a power rule shares the power within it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from noma_agents.classical import (
    Agent,
    Keyed,
    Keys,
    MaskedAgent,
    NoState,
    StateT,
    WithMeanRates,
    WithSteps,
    one_or_all,
    sum_over_members,
)
from noma_agents.power_control.allocation import Allocator, Transmission
from noma_agents.power_control.memory import ThresholdMemory
from noma_gym import Scenario
from noma_gym.numerics import Stream, uniforms


class Random(Keyed):
    """An action drawn uniformly from the box."""

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: Keys) -> np.ndarray:
        shape = (1, self.scenario.n_users)
        return 2 * uniforms(state.keys, Stream.OUTCOME, shape, slots, np.float32)[:, 0] - 1


class PowerScheduler(Agent[StateT]):
    """A subclass chooses the set.

    Args:
        power: "best" for the largest sum of rates, or "max-min", "fixed" or "fractional".
        power_ratio: Under "fixed", a member's power over that of the next stronger one (4).
        power_decay: Under "fractional", power is in proportion to SNR^-decay (0.6).
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        power: str = "best",
        power_ratio: float | None = None,
        power_decay: float | None = None,
        **common: int,
    ) -> None:
        super().__init__(scenario, **common)
        self._allocator = Allocator(scenario, power, power_ratio, power_decay)

    def _serve_best(self, observations: np.ndarray, measures: np.ndarray) -> Transmission:
        """Silence has a measure of 0."""
        groups = np.where(measures.max(axis=1) > 0, measures.argmax(axis=1), measures.shape[1])
        return self._allocator.transmit(observations, groups)


class RoundRobin(PowerScheduler[NoState]):
    """Each virtual user in turn, whether or not its members can reach `min_rate`."""

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: NoState) -> np.ndarray:
        groups = slots % len(self.scenario.virtual_users)
        return self._allocator.transmit(observations, groups).actions


class Greedy(PowerScheduler[NoState]):
    """The largest sum of rates, whatever the quotas."""

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: NoState) -> np.ndarray:
        return self._serve_best(observations, self._allocator.measures(observations)).actions


class MeanRates(NamedTuple):
    rates: np.ndarray  # (batch, n) bps/Hz


class ProportionalFair(WithMeanRates[MeanRates], PowerScheduler[MeanRates]):
    """The set with the largest sum of rate / mean rate, at the powers of its power rule."""

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> MeanRates:
        shape = (len(rows), self.scenario.n_users)
        return MeanRates(np.full(shape, self.scenario.max_performance / 100))

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: MeanRates) -> np.ndarray:
        weights = 1 / np.maximum(state.rates, 1e-12)
        sent = self._serve_best(observations, self._allocator.measures(observations, weights))
        window_slots = np.minimum(self.window_slots, slots + 2)[:, None]
        state.rates[:] += (sent.rates - state.rates) / window_slots
        return sent.actions


class Remembered(NamedTuple):
    memory: np.ndarray  # (batch, size) of a ThresholdMemory


class Tbs(PowerScheduler[Remembered], WithSteps[Remembered], MaskedAgent[Remembered]):
    """The largest sum of rates and thresholds, among the sets that would have no outage.

    The thresholds follow `ThresholdRule`, and silence has a measure of 0.
    """

    obey_masks = True

    @cached_property
    def _memory(self) -> ThresholdMemory:
        return ThresholdMemory(self.scenario, self.rule)

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> Remembered:
        return Remembered(np.zeros((len(rows), self._memory.size), np.float32))

    @property
    def thresholds(self) -> np.ndarray:
        """The latest thresholds in bps/Hz: (n,) for one episode, (batch, n) for several."""
        memory = np.zeros((1, self._memory.size)) if self.state is None else self.state.memory
        return one_or_all(self._memory.thresholds(memory))

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: Remembered) -> np.ndarray:
        state.memory[:] = self._memory.update(state.memory, observations)
        bonuses = sum_over_members(self._memory.thresholds(state.memory), self.scenario)
        measures = self._allocator.measures(observations) + bonuses
        if self.obey_masks:
            self._mask(measures, self.progress.counts(observations), slots)
        return self._serve_best(observations, measures).actions

    def _mask(self, measures: np.ndarray, counts: np.ndarray, slots: np.ndarray) -> None:
        """Silence can always keep an upper quota, but the safe sets may all be out of reach."""
        is_full = counts >= self.scenario.quotas.upper
        measures[sum_over_members(is_full, self.scenario) > 0] = -np.inf
        safe = self.safe_groups(counts, slots)
        measures[~safe & (safe & (measures > -np.inf)).any(axis=1, keepdims=True)] = -np.inf
