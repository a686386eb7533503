"""Baselines, each a rule for the loop in `loop`, and what those of other tasks share with them."""

from functools import cached_property
from typing import Unpack

import numpy as np

from noma_agents.classical.agent import Agent, SchedulerOptions, StateT
from noma_agents.classical.loop import View, compile_loop
from noma_agents.classical.rules import learn_nothing
from noma_agents.classical.scheduler import Scheduler, State
from noma_gym import Scenario, check_feasibility
from noma_gym.numerics import inlined, uniform
from noma_gym.radio import member_rate, split_of
from noma_gym.support import checks

_TIME_SHARES, _TURNS = range(2)


@inlined
def _performance(view: View, slot: int, group: int, performance: float) -> float:
    return performance


class Greedy(Scheduler):
    """The best performance value, whatever the quotas."""

    loop = compile_loop(_performance, learn_nothing)


@inlined
def _chance(view: View, slot: int, group: int, performance: float) -> float:
    return uniform(view.key, slot * len(view.quotas.members) + group)


class Random(Scheduler):
    """A virtual user drawn uniformly."""

    loop = compile_loop(_chance, learn_nothing)


@inlined
def _next_in_turn(view: View, slot: int, group: int, performance: float) -> float:
    return -float((group - slot) % len(view.quotas.members))


class RoundRobin(Scheduler):
    """Each virtual user in turn."""

    loop = compile_loop(_next_in_turn, learn_nothing)


@inlined
def _turns_owed(view: View, slot: int, group: int, performance: float) -> float:
    return view.memory[_TIME_SHARES, group] * (slot + 1) - view.memory[_TURNS, group]


@inlined
def _count_turn(view: View, slot: int, group: int, performance: float) -> None:
    view.memory[_TURNS, group] += 1


class WeightedRoundRobin(Scheduler):
    """The virtual user furthest behind its time share in the witness of feasibility."""

    loop = compile_loop(_turns_owed, _count_turn)

    def __init__(self, scenario: Scenario, **common: Unpack[SchedulerOptions]) -> None:
        super().__init__(scenario, **common)
        witness = check_feasibility(scenario.virtual_users, scenario.min_share, scenario.max_share)
        self._first = np.zeros((2, len(scenario.virtual_users)))
        self._first[_TIME_SHARES] = witness.time_shares


@inlined
def _relative_rate(view: View, slot: int, group: int, performance: float) -> float:
    weight, size = 0.0, view.quotas.sizes[group]
    for member in range(size):
        split = split_of(view.splits, slot - view.first_slot, group, member)
        weight += split / max(view.memory[0, view.quotas.members[group, member]], 1e-12)
    return member_rate(performance, size, weight)  # rates are linear in their splits


@inlined
def _average_rates(view: View, slot: int, group: int, performance: float) -> None:
    (window_slots,), size, member = view.settings, view.quotas.sizes[group], 0
    for user in range(len(view.counts)):
        rate = 0.0
        if view.served[user]:  # members are listed in order
            split = split_of(view.splits, slot - view.first_slot, group, member)
            rate, member = member_rate(performance, size, split), member + 1
        view.memory[0, user] += (rate - view.memory[0, user]) / min(window_slots, slot + 2)


def by_member(by_user: np.ndarray, members: np.ndarray) -> np.ndarray:
    """From (batch, n) to (batch, m, members), with 0 where a set has no such member."""
    return np.column_stack([by_user, np.zeros(len(by_user))])[:, members]


def sum_over_members(by_user: np.ndarray, scenario: Scenario) -> np.ndarray:
    """(batch, n) to each virtual user's sum (batch, m)."""
    return by_member(by_user, scenario.quotas.members).sum(axis=2)


class WithMeanRates(Agent[StateT]):
    """Proportional fairness: the largest sum of rate / mean rate, averaged over `window_slots`."""

    def __init__(self, scenario: Scenario, *, window_slots: float = 100, **common: int) -> None:
        super().__init__(scenario, **common)
        self.window_slots = checks.number("window_slots", window_slots, 1)


class ProportionalFair(WithMeanRates[State], Scheduler):
    """The largest sum, over the members, of rate / mean rate.

    Under a power rule that gives members different rates, `predict` reads those from the env,
    since the observation holds only their sum.
    """

    loop = compile_loop(_relative_rate, _average_rates)

    @cached_property
    def settings(self) -> tuple[float]:  # type: ignore[override]
        return (self.window_slots,)

    def first_memory(self, episode_key: int | None) -> np.ndarray:
        return np.full((1, self.scenario.n_users), self.scenario.max_performance / 100)

    def splits(self, observations: np.ndarray) -> np.ndarray:
        if self.scenario.power == "max-min":
            return super().splits(observations)
        batches = self.batches_behind(observations, "the members' rates")
        return np.concatenate([each.splits for each in batches])  # type: ignore[attr-defined]
