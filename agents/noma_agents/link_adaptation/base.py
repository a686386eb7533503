"""What the schedulers for late reports share: the thresholds of `tbs`.

A slot's outcome arrives with the next observation, so each call first learns from the slot before.
"""

from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from noma_agents.classical import (
    THRESHOLDS,
    MaskedAgent,
    SchedulerOptions,
    StateT,
    WithSteps,
    one_or_all,
    scaled,
)
from noma_agents.link_adaptation.seen import Seen, read_observations
from noma_gym import Scenario
from noma_gym.numerics import Stream, uniforms
from noma_gym.support import checks

_NOT_STARTED = -1
TRUE_SNRS = "the true SNRs in training"  # what the forecast policy uses


class State(NamedTuple):
    """The `state` of `predict`, with one row for each episode."""

    slots: np.ndarray  # the slot that was last asked about
    counts: np.ndarray  # (batch, n) before that slot
    memory: np.ndarray  # (batch, RULE_ROWS, n) of the threshold rule
    links: np.ndarray  # (batch, n, k) what the scheduler has learned of each user's link

    @property
    def thresholds(self) -> np.ndarray:
        return self.memory[:, THRESHOLDS]


class LinkAgent(MaskedAgent[StateT]):
    """Makes the transmission with the largest measure."""

    def __init__(self, scenario: Scenario, **common: Unpack[SchedulerOptions]) -> None:
        super().__init__(scenario, **common)
        self._radio, self._margins_db = scenario.radio_settings(), np.array(scenario.margins_db)

    def best_actions(self, seen: Seen, measures: np.ndarray, margins: np.ndarray) -> np.ndarray:
        """From each virtual user's measure (batch, m) and margins (batch, m, max_active)."""
        if self.obey_masks:
            measures = np.where(self.safe_groups(seen.counts, seen.slots), measures, -np.inf)
        groups = measures.argmax(axis=1)
        return np.column_stack([groups, margins[np.arange(len(groups)), groups]])


class LinkScheduler(WithSteps[State], LinkAgent[State]):
    """A TBS for late reports. A subclass says what each virtual user is worth, at which margins.

    `thresholds` and `perturbation` are as in the paper's task.
    """

    notices_repeats = obey_masks = True

    def __init__(
        self,
        scenario: Scenario,
        *,
        thresholds: ArrayLike = 0.0,
        perturbation: float | None = None,
        **common: Unpack[SchedulerOptions],
    ) -> None:
        super().__init__(scenario, **common)
        self.perturbation = scaled("perturbation", perturbation, 0, scenario)
        (self._first,) = self.rule.first_memory(1)
        self._first[THRESHOLDS] = checks.per_user("thresholds", thresholds, scenario.n_users)

    @property
    def thresholds(self) -> np.ndarray:
        """The latest thresholds in bps/Hz: (n,) for one episode, (batch, n) for several."""
        memory = self._first[None] if self.state is None else self.state.memory
        return one_or_all(memory[:, THRESHOLDS, : self.scenario.n_users])

    def first_link(self) -> np.ndarray:
        """(k,) what is known of each user's link at the start."""
        raise NotImplementedError

    def offers(self, seen: Seen, state: State) -> tuple[np.ndarray, np.ndarray]:
        """Each virtual user's measure (batch, m) and its margins' indices (batch, m, max_active).

        It updates `state.links` from whatever is newer than `state.slots`.
        """
        raise NotImplementedError

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: State) -> np.ndarray:
        seen = read_observations(observations, self.scenario, self._layout)
        last_slots = np.where(state.slots < seen.slots, state.slots, _NOT_STARTED)
        self.rule.move(state.memory, last_slots, state.counts, seen.outcomes[:, :, 0] > 0)
        measures, margins = self.offers(seen, state)
        state.slots[:], state.counts[:] = seen.slots, seen.counts
        if self.perturbation:  # one key for all, so that no episode depends on its batch
            keys = np.full(len(slots), self._key)
            noise = uniforms(keys, Stream.OUTCOME, (1, measures.shape[1]), slots)[:, 0]
            measures += self.perturbation * (2 * noise - 1)
        return self.best_actions(seen, measures, margins)

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> State:
        by_user = (len(rows), self.scenario.n_users)
        return State(
            np.full(len(rows), _NOT_STARTED),
            np.zeros(by_user, np.int64),
            np.tile(self._first[:, : self.scenario.n_users], (len(rows), 1, 1)),
            np.tile(self.first_link(), (*by_user, 1)),
        )
