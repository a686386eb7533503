"""What the schedulers for late reports share: the thresholds of `tbs`.

A slot's outcome arrives with the next observation, so each call first learns from the slot before.
"""

import math
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from noma_agents.classical import (
    RULE_ROWS,
    THRESHOLDS,
    MaskedAgent,
    QuotaRule,
    SchedulerOptions,
    StateT,
    StepOptions,
    move_thresholds,
    quota_rule,
)
from noma_agents.link_adaptation.seen import Seen, read_observations
from noma_gym import Scenario
from noma_gym.numerics import Stream, compiled, uniforms
from noma_gym.support import checks

_NOT_STARTED = -1


class LinkOptions(SchedulerOptions, StepOptions, total=False):
    reserve_slots: float
    gain: float
    thresholds: ArrayLike
    perturbation: float


class State(NamedTuple):
    """The `state` of `predict`, with one row for each episode."""

    slots: np.ndarray  # the slot that was last asked about
    counts: np.ndarray  # (batch, n) before that slot
    memory: np.ndarray  # (batch, RULE_ROWS, n) of the threshold rule
    links: np.ndarray  # (batch, n, k) what the scheduler has learned of each user's link

    @property
    def thresholds(self) -> np.ndarray:
        return self.memory[:, THRESHOLDS]


@compiled
def _learn_from_last_slot(rule: QuotaRule, seen: Seen, state: State) -> None:
    for row, slot in enumerate(state.slots):
        if _NOT_STARTED < slot < seen.slots[row]:
            outcomes = seen.outcomes[row, :, 0]
            move_thresholds(rule, slot, state.counts[row], outcomes, state.memory[row])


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


class LinkScheduler(LinkAgent[State]):
    """A TBS for late reports. A subclass says what each virtual user is worth, at which margins.

    Args:
        reserve_slots: Aim this far above each lower quota, since the last transmissions can fail.
            Default sqrt(fairness_window) / 30.
        gain: Default 8 where max_performance is 12.

    The other options are those of `tbs` in NomaTemporalFair-v0.
    """

    notices_repeats = obey_masks = True
    limits_thresholds = False  # to the scenario's penalty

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
        thresholds: ArrayLike = 0.0,
        perturbation: float = 0.0,
        **common: Unpack[SchedulerOptions],
    ) -> None:
        super().__init__(scenario, **common)
        self._rule = quota_rule(
            scenario,
            scenario.penalty if self.limits_thresholds else math.inf,
            reserve_slots,
            gain,
            offset_slots=offset_slots,
            min_step=min_step,
            end_gain=end_gain,
            end_offset_slots=end_offset_slots,
        )
        self._first_memory = np.zeros((RULE_ROWS, scenario.n_users))
        self._first_memory[THRESHOLDS] = checks.per_user("thresholds", thresholds, scenario.n_users)
        self.perturbation = checks.number("perturbation", perturbation, 0)

    def first_link(self) -> np.ndarray:
        """(k,) what is known of each user's link at the start."""
        raise NotImplementedError

    def offers(self, seen: Seen, state: State) -> tuple[np.ndarray, np.ndarray]:
        """Each virtual user's measure (batch, m) and its margins' indices (batch, m, max_active).

        It updates `state.links` from whatever is newer than `state.slots`.
        """
        raise NotImplementedError

    @property
    def thresholds(self) -> np.ndarray:
        """The latest thresholds: (n,) for one episode, (batch, n) for several."""
        memory = self._first_memory[None] if self.state is None else self.state.memory
        latest = memory[:, THRESHOLDS].copy()
        return latest[0] if len(latest) == 1 else latest

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: State) -> np.ndarray:
        seen = read_observations(observations, self.scenario, self._layout)
        _learn_from_last_slot(self._rule, seen, state)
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
            np.tile(self._first_memory, (len(rows), 1, 1)),
            np.tile(self.first_link(), (*by_user, 1)),
        )
