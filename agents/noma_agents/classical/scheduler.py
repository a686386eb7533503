"""What all classical schedulers share: playing a rule for one slot, or for whole blocks."""

from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from noma_agents.classical.agent import LastCall, MaskedAgent
from noma_agents.classical.loop import Batch, Options
from noma_gym.fairness import slots_left_in_window
from noma_gym.numerics import next_key
from noma_gym.radio import equal_splits
from noma_gym.tasks import read_progress


class State(NamedTuple):
    """The `state` of `predict`, with one row for each episode."""

    memory: np.ndarray
    keys: np.ndarray


_Call = LastCall  # pickled schedulers use this name


class Scheduler(MaskedAgent[State]):
    """A rule for one scenario."""

    loop: ClassVar[Callable]
    settings: tuple = (0.0,)
    perturbation = 0.0
    _first = np.zeros((1, 1))
    knows_cell = False  # an oracle: `first_memory` may use the episode's key
    stage_slots: int | None = None  # `end_stage` is called after each multiple of this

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
        counts = read_progress(observations, self.scenario)[1]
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
        options = Options(
            self.scenario.max_performance, self.perturbation, self.obey_masks, self.settings
        )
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
        while not type(self).loop(quotas, prover.proofs, options, batch):
            batch.settled[:] = batch.n_played < n_slots
            for row in np.flatnonzero(batch.settled).tolist():
                slots_left = slots_left_in_window(quotas, first_slots[row] + batch.n_played[row])
                prover.settle(row, counts[row], slots_left, batch.verdicts[row])
        if self.stage_slots:
            stages, into_stage = np.divmod(first_slots + n_slots, self.stage_slots)
            for row in np.flatnonzero(into_stage == 0).tolist():
                self.end_stage(state.memory[row], stages[row])
        return batch.actions
