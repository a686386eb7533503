"""What the schedulers of the paper's task share: playing a rule for a slot or an episode."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from noma_agents.classical.agent import LastCall, MaskedAgent
from noma_agents.classical.loop import Batch
from noma_gym.channel import Block, blocks_of, key_of_seed, make_source
from noma_gym.envs import Episode, EpisodeStats
from noma_gym.fairness import slots_left_in_window
from noma_gym.numerics import next_key
from noma_gym.radio import equal_splits
from noma_gym.tasks.temporal_fair.batch import observed_performance, outcome_in_block

_MASK_WORK_BETWEEN_REPORTS = 2 * 10**8  # about a second: listed sets take m^2 steps for each slot


class State(NamedTuple):
    """The `state` of `predict`, with one row for each episode."""

    memory: np.ndarray
    keys: np.ndarray


_Call = LastCall  # pickled schedulers use this name


class Scheduler(MaskedAgent[State]):
    """Serves the virtual user with the largest measure. `loop` has the measure, compiled."""

    loop: ClassVar[Callable]
    settings: tuple = (0.0,)
    perturbation = 0.0
    _first = np.zeros((1, 1))
    knows_cell = False  # an oracle: `first_memory` may use the episode's key
    stage_slots: int | None = None  # `end_stage` is called after each multiple of this

    @cached_property
    def largest_set(self) -> tuple[int, ...]:
        """A tuple of that length, so that the loops over members are unrolled."""
        return (0,) * self.scenario.quotas.members.shape[1]

    def first_memory(self, episode_key: int | None) -> np.ndarray:
        """The rule's two-dimensional memory at the start."""
        return self._first.copy()

    def end_stage(self, memory: np.ndarray, stage: int) -> None:
        """Work between stages that the compiled loop cannot do."""

    def splits(self, observations: np.ndarray) -> np.ndarray:
        """How members divide this slot's values, for a rule that cares."""
        return equal_splits(len(observations))

    def start(self, episode_keys: Sequence[int | None]) -> State:
        memory = np.stack([self.first_memory(key) for key in episode_keys])
        return State(memory, np.array([next_key(self._generator) for _ in memory], np.uint64))

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> State:
        if not self.knows_cell:
            return self.start([None] * len(rows))
        keys = np.concatenate([each.keys for each in self.batches_behind(observations, "the cell")])
        return self.start(keys[rows].tolist())

    def example_state(self, observations: np.ndarray) -> State:
        return State(self.first_memory(episode_key=0)[None], np.zeros(1, np.uint64))

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: State) -> np.ndarray:
        observed = np.ascontiguousarray(observations[:, None, self._layout.performance])
        counts = self.progress.counts(observations)
        return self.play(state, observed, slots, counts, self.splits(observations))[:, 0]

    def play(
        self,
        state: State,
        observed: np.ndarray,
        first_slots: np.ndarray,
        counts: np.ndarray,
        splits: np.ndarray,
    ) -> np.ndarray:
        """Actions (batch, slots) for `observed` (batch, slots, m); updates `state` and `counts`.

        The block must not cross the end of a stage.
        """
        quotas, (rows, n_slots, m) = self.scenario.quotas, observed.shape
        prover = self.prover(rows)
        batch = Batch(
            state.memory,
            state.keys,
            counts,
            first_slots,
            observed,
            np.ascontiguousarray(splits),
            actions=np.zeros((rows, n_slots), np.int64),
            n_played=np.zeros(rows, np.int64),
            verdicts=np.zeros((rows, m), np.uint8),
            settled=np.zeros(rows, bool),
        )
        options = (prover.proofs if self.obey_masks else None, self.perturbation or None)
        constants = (self.scenario.max_performance, self.settings)
        served = np.zeros(self.scenario.n_users + 1, np.int64)
        while not type(self).loop(quotas, *options, *constants, batch, served, self.largest_set):
            batch.settled[:] = batch.n_played < n_slots
            for row in np.flatnonzero(batch.settled).tolist():
                slots_left = slots_left_in_window(quotas, first_slots[row] + batch.n_played[row])
                prover.settle(row, counts[row], slots_left, batch.verdicts[row])
        if self.stage_slots:
            stages, into_stage = np.divmod(first_slots + n_slots, self.stage_slots)
            for row in np.flatnonzero(into_stage == 0).tolist():
                self.end_stage(state.memory[row], stages[row])
        return batch.actions

    def play_alone(
        self, seed: int, report: Callable[[EpisodeStats], None], report_slots: int
    ) -> Episode:
        """A whole episode with no env, in blocks that end at each multiple of `report_slots`."""
        scenario, key = self.scenario, key_of_seed(seed)
        periods = [report_slots, self.stage_slots or scenario.horizon]
        if self.obey_masks and not scenario.quotas.homogeneous:
            periods.append(1 + _MASK_WORK_BETWEEN_REPORTS // len(scenario.virtual_users) ** 2)
        self.state = state = self.start([key])
        stats, counts = EpisodeStats(scenario), np.zeros((1, scenario.n_users), np.int64)
        for block in blocks_of(make_source(scenario, 1), [key], range(scenario.horizon)):
            first, length = 0, min(block.performance.shape[1], scenario.horizon - stats.slots)
            while first < length:
                n_slots = min(length - first, *(each - stats.slots % each for each in periods))
                part = Block(*(each[:, first : first + n_slots] for each in block))
                observed = observed_performance(part.performance, 1 / scenario.max_performance)
                groups = self.play(state, observed, np.array([stats.slots]), counts, part.splits)
                stats.add(outcome_in_block(scenario.quotas, block, np.array([first]), groups))
                report(stats)
                first += n_slots
        return stats.episodes()[0]
