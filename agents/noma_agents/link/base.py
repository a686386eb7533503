"""What the schedulers for late reports share: the thresholds of `tbs`, and SB3's `predict`.

A slot's outcome arrives with the next observation, so each call first learns from the slot before.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from noma_agents.classical import THRESHOLDS, Agent
from noma_agents.link.quota_rule import RULE_ROWS, QuotaRule, move_thresholds, quota_rule
from noma_agents.link.seen import Seen, read_observations
from noma_gym import InputError, Scenario
from noma_gym.fairness import Prover, action_masks
from noma_gym.numerics import Stream, compiled, next_key, uniforms
from noma_gym.support import checks

_NOT_STARTED = -1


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


class LinkScheduler(Agent):
    """A TBS for late reports. A subclass says what each virtual user is worth, at which margins.

    Args:
        reserve_slots: Aim this far above each lower quota, since the last transmissions can fail.
            Default sqrt(fairness_window) / 30.
        gain: Default 8 where max_performance is 12.

    The other options are those of `tbs` in the first task.
    """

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
        thresholds: Any = 0.0,
        perturbation: float = 0.0,
        obey_masks: bool = True,
        seed: int = 0,
    ) -> None:
        super().__init__(scenario)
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
        self.obey_masks, seed = checks.flag("obey_masks", obey_masks), checks.whole("seed", seed, 0)
        # One key serves all episodes, so that none depends on the batch that it is played in.
        self._key = np.uint64(next_key(np.random.default_rng([seed, 1])))
        self._radio, self._margins_db = scenario.radio_settings(), np.array(scenario.margins_db)
        self._prover: Prover | None = None
        self.state: State | None = None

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
        latest = (self.state or self._start(1)).thresholds.copy()
        return latest[0] if len(latest) == 1 else latest

    def predict(
        self,
        observation: np.ndarray,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = False,
    ) -> tuple[np.ndarray, State]:
        """The action for one observation, or the actions for a batch, and the next state.

        Without `state` the scheduler continues from its last call, and asking twice about a slot
        does not learn from it twice. Episode starts are read from the observations too, and
        `deterministic` has no effect.
        """
        seen = read_observations(
            self.checked_observations(observation), self.scenario, self._layout
        )
        state = self._continued(state, seen.slots, episode_start)
        _learn_from_last_slot(self._rule, seen, state)
        measures, margins = self.offers(seen, state)
        state.slots[:], state.counts[:] = seen.slots, seen.counts
        self.state = state
        groups = self._best_groups(measures, seen)
        actions = np.column_stack([groups, margins[np.arange(len(groups)), groups]])
        return actions.reshape(*np.shape(observation)[:-1], -1), state

    def _best_groups(self, measures: np.ndarray, seen: Seen) -> np.ndarray:
        quotas, (n_episodes, m) = self.scenario.quotas, measures.shape
        if self.perturbation:
            keys = np.full(n_episodes, self._key)
            noise = uniforms(keys, Stream.OUTCOME, (1, m), seen.slots)[:, 0]
            measures += self.perturbation * (2 * noise - 1)
        if self.obey_masks:
            if self._prover is None or len(self._prover.proofs.plans) != n_episodes:
                self._prover = Prover(quotas, self.scenario.membership, n_episodes)
            measures[~action_masks(quotas, self._prover, seen.counts, seen.slots)] = -np.inf
        return measures.argmax(axis=1)

    def _start(self, n_episodes: int) -> State:
        by_user = (n_episodes, self.scenario.n_users)
        return State(
            np.full(n_episodes, _NOT_STARTED),
            np.zeros(by_user, np.int64),
            np.tile(self._first_memory, (n_episodes, 1, 1)),
            np.tile(self.first_link(), (*by_user, 1)),
        )

    def _continued(self, state: Any, slots: np.ndarray, episode_start: Any) -> State:
        """A copy of the state to go on from, in which new episodes start afresh."""
        starts, first = slots == 0, self._start(1)
        if episode_start is not None:
            if np.size(episode_start) not in (1, len(slots)):
                raise InputError(f"episode_start must be {len(slots)} flags, one for each episode")
            starts |= np.asarray(episode_start, bool).reshape(-1)
        if state is None:
            goes_on = self.state is not None and len(self.state.slots) == len(slots)
            state = self.state if goes_on else self._start(len(slots))
        shapes = [(len(slots), *part.shape[1:]) for part in first]
        if not isinstance(state, tuple) or [np.shape(part) for part in state] != shapes:
            raise InputError(
                f"state must be None, or what this scheduler's predict returned for {len(slots)} "
                "episode(s)"
            )
        copy = State(*(np.array(a, b.dtype, order="C") for a, b in zip(state, first, strict=True)))
        if starts.any():
            for part, fresh in zip(copy, first, strict=True):
                part[starts] = fresh
        return copy
