"""What all classical schedulers share: SB3's `predict`, and playing whole blocks of slots."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from noma_agents.classical.agent import Agent
from noma_agents.classical.loop import Batch, Options
from noma_gym import InputError, Scenario
from noma_gym.envs import read_progress
from noma_gym.fairness import Prover, slots_left_in_window
from noma_gym.numerics import next_key
from noma_gym.radio import equal_splits
from noma_gym.support import checks


class State(NamedTuple):
    """The `state` of `predict`, with one row for each episode."""

    memory: np.ndarray
    keys: np.ndarray


class _Call(NamedTuple):
    slots: np.ndarray
    before: State
    after: State


class Scheduler(Agent):
    """A rule for one scenario.

    Args:
        obey_masks: Choose only among the actions that keep every quota within reach.
        seed: Of the scheduler's own random numbers.
    """

    loop: ClassVar[Callable]
    settings: tuple[Any, ...] = (0.0,)
    perturbation = 0.0
    knows_cell = False  # an oracle: `first_memory` may use the episode's key
    stage_slots: int | None = None  # `end_stage` is called after each multiple of this

    def __init__(self, scenario: Scenario, *, obey_masks: bool = False, seed: int = 0) -> None:
        super().__init__(scenario)
        self.obey_masks = checks.flag("obey_masks", obey_masks)
        # The second word keeps these numbers apart from those of an environment with this seed.
        self._generator = np.random.default_rng([checks.whole("seed", seed, 0), 1])
        self._prover: Prover | None = None
        self._memory_shape: tuple[int, ...] | None = None
        self._last_call: _Call | None = None
        self.state: State | None = None

    def first_memory(self, episode_key: int | None) -> np.ndarray:
        """The rule's two-dimensional memory at the start."""
        return np.zeros((1, 1))

    def end_stage(self, memory: np.ndarray, stage: int) -> None:
        """Work between stages that the compiled loop cannot do."""

    def episode_keys(self, observations: np.ndarray) -> list[Any]:
        if not self.knows_cell:
            return [None] * len(observations)
        return [
            key
            for each in self.batches_behind(observations, "the cell")
            for key in each.keys.tolist()
        ]

    def splits(self, observations: np.ndarray) -> np.ndarray:
        """How members divide this slot's values, for a rule that cares."""
        return equal_splits(len(observations))

    def start(self, episode_keys: list[Any]) -> State:
        memory = np.stack([self.first_memory(key) for key in episode_keys])
        return State(memory, np.array([next_key(self._generator) for _ in memory], np.uint64))

    def predict(
        self,
        observation: np.ndarray,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = False,
    ) -> tuple[np.ndarray, State]:
        """The action for one observation, or the actions for a batch, and the next state.

        Without `state` the scheduler continues from its last call. Episode starts are read from
        the observations too, and `deterministic` has no effect.
        """
        observations = self.checked_observations(observation)
        slots, counts = read_progress(observations, self.scenario)
        ended = slots == self.scenario.horizon  # next-step autoreset asks, and ignores the answer
        slots[ended] = self.scenario.horizon - 1

        before = self._recall(slots) if state is None else self._checked_state(state, len(slots))
        starts = slots == 0
        if episode_start is not None:
            if np.size(episode_start) not in (1, len(slots)):
                raise InputError(f"episode_start must be {len(slots)} flags, one for each episode")
            starts |= np.asarray(episode_start, bool).reshape(-1)
        if before is None:
            before = self.start(self.episode_keys(observations))
        elif starts.any():
            keys = self.episode_keys(observations)
            fresh = self.start([keys[row] for row in np.flatnonzero(starts)])
            before.memory[starts], before.keys[starts] = fresh

        self.state = State(before.memory.copy(), before.keys)
        self._last_call = _Call(slots, before, self.state)
        observed = np.ascontiguousarray(observations[:, None, self._layout.performance])
        actions = self.play(self.state, observed, slots, counts, self.splits(observations))[:, 0]
        return actions.reshape(np.shape(observation)[:-1]), self.state

    def _checked_state(self, state: Any, n_episodes: int) -> State:
        """A copy. The compiled loop trusts these shapes."""
        if self._memory_shape is None:
            self._memory_shape = self.first_memory(episode_key=0).shape
        shapes = ((n_episodes, *self._memory_shape), (n_episodes,))
        if not isinstance(state, tuple) or tuple(map(np.shape, state)) != shapes:
            raise InputError(
                f"state must be None, or what this scheduler's predict returned for {n_episodes} "
                "episode(s)"
            )
        return State(np.array(state[0], np.float64), np.array(state[1], np.uint64))

    def _recall(self, slots: np.ndarray) -> State | None:
        """The state to continue from. Asking twice about a slot does not learn from it twice."""
        last = self._last_call
        if last is None or len(slots) != len(last.slots):
            return None
        again = (slots == last.slots)[:, None, None]
        return State(np.where(again, last.before.memory, last.after.memory), last.after.keys.copy())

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
        if self._prover is None or len(self._prover.proofs.plans) != rows:
            self._prover = Prover(quotas, self.scenario.membership, rows)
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
        while not type(self).loop(quotas, self._prover.proofs, options, batch):
            batch.settled[:] = batch.n_played < n_slots
            for row in np.flatnonzero(batch.settled).tolist():
                slots_left = slots_left_in_window(quotas, first_slots[row] + batch.n_played[row])
                self._prover.settle(row, counts[row], slots_left, batch.verdicts[row])
        if self.stage_slots:
            stages, into_stage = np.divmod(first_slots + n_slots, self.stage_slots)
            for row in np.flatnonzero(into_stage == 0).tolist():
                self.end_stage(state.memory[row], stages[row])
        return batch.actions
