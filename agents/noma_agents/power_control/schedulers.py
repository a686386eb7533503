"""The classical schedulers: each chooses a set, and a power rule shares the power within it."""

from typing import NamedTuple, TypedDict, Unpack

import numpy as np

from noma_agents.classical import Agent, NoState, StateT, quota_rule
from noma_agents.power_control.allocation import Allocator, Transmission
from noma_agents.power_control.memory import ThresholdMemory
from noma_gym import Scenario
from noma_gym.envs import read_progress
from noma_gym.numerics import Stream, uniforms
from noma_gym.support import checks


class Keys(NamedTuple):
    keys: np.ndarray


class Random(Agent[Keys]):
    """An action drawn uniformly from the box."""

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> Keys:
        return Keys(self.random_keys(observations[rows]))

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: Keys) -> np.ndarray:
        shape = (1, self.scenario.n_users)
        return 2 * uniforms(state.keys, Stream.OUTCOME, shape, slots, np.float32)[:, 0] - 1


class PowerOptions(TypedDict, total=False):
    power: str
    power_ratio: float | None
    power_decay: float | None
    seed: int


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
        seed: int = 0,
    ) -> None:
        super().__init__(scenario, seed=seed)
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


class ProportionalFair(PowerScheduler[MeanRates]):
    """The largest sum of rate / average rate, averaged over `window_slots`."""

    def __init__(
        self, scenario: Scenario, *, window_slots: float = 100, **common: Unpack[PowerOptions]
    ) -> None:
        super().__init__(scenario, **common)
        self._window_slots = checks.number("window_slots", window_slots, 1)

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> MeanRates:
        shape = (len(rows), self.scenario.n_users)
        return MeanRates(np.full(shape, self.scenario.max_performance / 100))

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: MeanRates) -> np.ndarray:
        weights = 1 / np.maximum(state.rates, 1e-12)
        sent = self._serve_best(observations, self._allocator.measures(observations, weights))
        window_slots = np.minimum(self._window_slots, slots + 2)[:, None]
        state.rates[:] += (sent.rates - state.rates) / window_slots
        return sent.actions


class Remembered(NamedTuple):
    memory: np.ndarray  # (batch, size) of a ThresholdMemory


class Tbs(PowerScheduler[Remembered]):
    """The largest sum of rates and thresholds, among the sets that would have no outage.

    The options that move the thresholds are those of `tbs` with late reports.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        reserve_slots: float | None = None,
        gain: float | None = None,
        offset_slots: float = 3.5,
        min_step: float | None = None,
        end_gain: float | None = None,
        end_offset_slots: float = 11.0,
        obey_masks: bool = True,
        **common: Unpack[PowerOptions],
    ) -> None:
        super().__init__(scenario, **common)
        rule = quota_rule(
            scenario,
            scenario.penalty,
            reserve_slots=reserve_slots,
            gain=gain,
            offset_slots=offset_slots,
            min_step=min_step,
            end_gain=end_gain,
            end_offset_slots=end_offset_slots,
        )
        self._memory = ThresholdMemory(scenario, rule)
        self.obey_masks = checks.flag("obey_masks", obey_masks)

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> Remembered:
        return Remembered(np.zeros((len(rows), self._memory.size), np.float32))

    @property
    def thresholds(self) -> np.ndarray:
        """The latest thresholds in bps/Hz: (n,) for one episode, (batch, n) for several."""
        memory = np.zeros((1, self._memory.size)) if self.state is None else self.state.memory
        latest = self._memory.thresholds(memory)
        return latest[0] if len(latest) == 1 else latest

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: Remembered) -> np.ndarray:
        state.memory[:] = self._memory.update(state.memory, observations)
        bonuses = self._over_members(self._memory.thresholds(state.memory))
        measures = self._allocator.measures(observations) + bonuses
        if self.obey_masks:
            self._mask(measures, read_progress(observations, self.scenario)[1], slots)
        return self._serve_best(observations, measures).actions

    def _mask(self, measures: np.ndarray, counts: np.ndarray, slots: np.ndarray) -> None:
        """Silence can always keep an upper quota, but the safe sets may all be out of reach."""
        measures[self._over_members(counts >= self.scenario.quotas.upper) > 0] = -np.inf
        safe = self.safe_groups(counts, slots)
        measures[~safe & (safe & (measures > -np.inf)).any(axis=1, keepdims=True)] = -np.inf

    def _over_members(self, by_user: np.ndarray) -> np.ndarray:
        """(batch, n) to each set's sum (batch, m)."""
        padded = np.hstack([by_user, np.zeros((len(by_user), 1))])
        return padded[:, self.scenario.quotas.members].sum(axis=2)
