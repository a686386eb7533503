"""The schedulers that every problem gets from its `best`."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from gymnasium.error import ResetNeeded

from noma_agents.classical import (
    THRESHOLDS,
    Agent,
    Keyed,
    Keys,
    NoState,
    StateT,
    WithSteps,
    one_or_all,
)
from noma_gym import InputError, Scenario
from noma_gym.envs import SQUASH_DB, squash_db
from noma_gym.numerics import Stream, uniforms
from noma_gym.tasks.own_problem.actions import actions_from_uniforms, shape_of
from noma_gym.tasks.own_problem.answers import checked_best
from noma_gym.tasks.own_problem.base import space_of
from noma_gym.tasks.own_problem.channel import slot_shape

_MAX_READABLE = 0.999  # observed for a value of 32,000, of which float32 then keeps four digits


class ProblemScheduler(Agent[StateT]):
    def estimate(self, observations: np.ndarray) -> np.ndarray:
        """(batch, ...) the estimate of the channel that these observations show.

        Observations round it, which puts a `best` that just meets a rate in outage. So it comes
        from the agent's env, wherever that has the same observation.
        """
        shown = observations[:, self._layout.channel].astype(np.float64)
        known = self._known_to_env()
        values = known.reshape(shown.shape) if known.size == shown.size else shown * np.nan
        is_other = (squash_db(values).astype(np.float32) != shown).any(axis=1)
        if np.abs(rounded := shown[is_other]).max(initial=0) > _MAX_READABLE:
            raise InputError(
                "observations blur a channel with values over 32,000; pass make_agent the env "
                "that you step, or give the channel in dB"
            )
        values[is_other] = SQUASH_DB * rounded / (1 - np.abs(rounded))
        return values.reshape(len(shown), *slot_shape(self.scenario))

    def _known_to_env(self) -> np.ndarray:
        """Empty for an agent that was made for a scenario, or for an env that is not in play."""
        with suppress(ResetNeeded):
            return np.array(getattr(getattr(self.env, "unwrapped", None), "channel", ()))
        return np.empty(0)

    def choose(self, channel: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
        """The actions for an estimate (batch, ...) and thresholds (batch, n)."""
        scenario = self.scenario
        given = scenario.problem.best(scenario, channel, thresholds.copy())
        actions = checked_best(scenario, given, len(channel))
        return actions.astype(np.float32) if np.asarray(given).dtype == np.float32 else actions


class Greedy(ProblemScheduler[NoState]):
    """The problem's `best` with thresholds of 0, whatever the quotas."""

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: NoState) -> np.ndarray:
        thresholds = np.zeros((len(slots), self.scenario.n_users))
        return self.choose(self.estimate(observations), thresholds)


class Learned(NamedTuple):
    memory: np.ndarray  # of the threshold rule
    slots: np.ndarray  # (batch,) of the last decision, or -1
    counts: np.ndarray  # (batch, n) before it


class Tbs(ProblemScheduler[Learned], WithSteps[Learned]):
    """The problem's `best` on the estimate, with thresholds that follow the observed shares."""

    def __init__(self, scenario: Scenario, *, gain: float | None = None, **common: Any) -> None:
        gain = self.usual_gain(scenario) if gain is None else gain
        super().__init__(scenario, gain=gain, **common)

    def usual_gain(self, scenario: Scenario) -> float:
        """15 at a `max_performance` of 12, and more with over five users.

        A threshold rises by only its user's share of each step, and must span the utilities.
        """
        return 15 * scenario.max_performance / 12 * max(1, scenario.n_users / 5)

    def first_state(self, observations: np.ndarray, rows: np.ndarray) -> Learned:
        counts = np.zeros((len(rows), self.scenario.n_users))
        return Learned(self.rule.first_memory(len(rows)), np.full(len(rows), -1), counts)

    @property
    def thresholds(self) -> np.ndarray:
        """The latest, in the utility's unit: (n,) for one episode, (batch, n) for several."""
        memory = self.rule.first_memory(1) if self.state is None else self.state.memory
        return one_or_all(memory[:, THRESHOLDS])

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: Learned) -> np.ndarray:
        counts = self.progress.counts(observations)
        usage = (counts - state.counts).clip(0, 1)  # a new window hides its predecessor's last slot
        thresholds = self.rule.move(state.memory, state.slots, state.counts, usage)
        state.slots[:], state.counts[:] = slots, counts
        return self.choose(self.estimate(observations), thresholds)


class Random(Keyed):
    """An action drawn uniformly from the problem's space."""

    def decide(self, observations: np.ndarray, slots: np.ndarray, state: Keys) -> np.ndarray:
        space = space_of(self.scenario)
        drawn = uniforms(state.keys, Stream.OUTCOME, (1, *shape_of(space)), slots)[:, 0]
        return actions_from_uniforms(space, drawn).astype(space.dtype)
