"""`dp-oracle`: the best causal policy for a known cell with independent slots.

With c the slots that each user has had in this window, and a_j the members of virtual user j,

    V_t(c) = E max_j (R_j + V_t+1(c + a_j)),

and V at the end of the window is minus the cost of the slots still owed. Backward induction fills
this table. A count stops at the last value that matters: the upper quota if that can bind, and
otherwise the lower one.
"""

import math
from typing import NamedTuple, Unpack

import numpy as np

from noma_agents.classical.agent import SchedulerOptions
from noma_agents.classical.independence import why_slots_depend
from noma_agents.classical.loop import View, compile_loop
from noma_agents.classical.rules import learn_nothing
from noma_agents.classical.scheduler import Scheduler
from noma_gym import DiscretePerformance, InputError, Scenario
from noma_gym.channel import cell_sample
from noma_gym.fairness import Quotas
from noma_gym.numerics import compiled, inlined
from noma_gym.support import checks

_SAMPLE_SLOTS = 512
_MAX_TABLE_ENTRIES = 2**22  # 32 MB for each episode
_MAX_SAMPLE_VALUES = 2**24
_MAX_OPERATIONS = 4e10  # a few seconds for each episode


class States(NamedTuple):
    """Counts (n,) as one index: the sum of strides x min(counts, tops)."""

    tops: np.ndarray
    strides: np.ndarray
    slot_cost: float  # of each slot of violation; infinite if the quotas are hard


@inlined
def _value_after(
    quotas: Quotas, states: States, counts: np.ndarray, state: int, group: int, values: np.ndarray
) -> float:
    """The next slot's value once `group` is served, less the cost of passing upper quotas."""
    cost = 0.0
    for member in range(quotas.sizes[group]):
        user = quotas.members[group, member]
        if counts[user] < states.tops[user]:
            state += states.strides[user]
        elif counts[user] >= quotas.upper[user]:
            cost += states.slot_cost
    return values[state] - cost


@inlined
def _weighted_sum(values: np.ndarray, weights: np.ndarray, terms: np.ndarray) -> float:
    """By halves, which vectorises without fast-math. `terms` is zero beyond `values`."""
    for index in range(len(values)):
        terms[index] = values[index] * weights[index]
    half = len(terms) // 2
    while half:
        upper_half = terms[half : 2 * half]
        for index in range(half):
            terms[index] += upper_half[index]
        half //= 2
    return terms[0]


@compiled
def _induce(quotas: Quotas, states: States, sample: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Row t of the result is V_t+1, for `sample` (m, outcomes) with these probabilities."""
    window, n_states = quotas.window_slots, np.prod(states.tops + 1)
    table = np.full((window, n_states), -np.inf)
    counts, after = np.zeros(len(states.tops), np.int64), np.zeros(len(sample))
    best = np.zeros(len(weights), np.float32)
    terms = np.zeros(2 ** math.ceil(math.log2(len(weights))))
    # Serving only raises the index, so a state needs only itself and the states after it.
    for state in range(n_states - 1, -1, -1):
        owed = 0
        for user in range(len(counts)):
            counts[user] = state // states.strides[user] % (states.tops[user] + 1)
            owed += max(0, quotas.lower[user] - counts[user])
        table[-1, state] = -states.slot_cost * owed if owed else 0.0
        earliest = max(1, counts.max(), -(-counts.sum() // quotas.members.shape[1]))
        for slot in range(window - 1, earliest - 1, -1):
            base = -np.inf  # taken out of the sums, so that float32 is precise enough
            for group in range(len(after)):
                after[group] = _value_after(quotas, states, counts, state, group, table[slot])
                base = max(base, after[group])
            if base == -np.inf:
                continue
            for outcome in range(len(best)):
                best[outcome] = -np.inf
            for group in range(len(after)):
                if after[group] > -np.inf:
                    bonus, values = np.float32(after[group] - base), sample[group]
                    for outcome in range(len(best)):
                        best[outcome] = max(best[outcome], values[outcome] + bonus)
            table[slot - 1, state] = base + _weighted_sum(best, weights, terms)
    return table


@inlined
def _value_to_go(view: View, slot: int, group: int, performance: float) -> float:
    states, state = States(*view.settings), 0
    for user in range(len(view.counts)):
        state += states.strides[user] * min(view.counts[user], states.tops[user])
    values = view.memory[slot % view.quotas.window_slots]
    return performance + _value_after(view.quotas, states, view.counts, state, group, values)


class DynamicProgram(Scheduler):
    """The best policy that knows each episode's cell but not its future.

    It serves argmax_j (R_j + V_t+1(c + a_j)), with the values V of this module's recursion.

    Args:
        sample_slots: Slots drawn from the cell to stand for its distribution. A
            `DiscretePerformance` with no more outcomes than this is used exactly.
        obey_masks: If False, it breaks a quota whenever that is worth the scenario's penalty.
    """

    loop = compile_loop(_value_to_go, learn_nothing)
    knows_cell = obey_masks = True
    settings: States

    def __init__(
        self,
        scenario: Scenario,
        *,
        sample_slots: int = _SAMPLE_SLOTS,
        **common: Unpack[SchedulerOptions],
    ) -> None:
        super().__init__(scenario, **common)
        if field := why_slots_depend(scenario):
            raise InputError(
                f"dp-oracle needs independent slots, and this scenario's {field} makes each slot "
                "depend on those before it; use tbs-resolve here"
            )
        quotas = scenario.quotas
        self.sample_slots = checks.whole("sample_slots", sample_slots, 1)
        given = scenario.performance
        self._exact = isinstance(given, DiscretePerformance) and len(given.values) <= sample_slots
        tops = np.where(quotas.upper < quotas.window_slots, quotas.upper, quotas.lower)
        _refuse_too_large(tops, quotas, len(given.values) if self._exact else self.sample_slots)
        strides = np.cumprod(tops + 1) // (tops + 1)
        self.settings = States(
            tops, strides, np.inf if self.obey_masks else float(scenario.penalty)
        )

    def first_memory(self, episode_key: int | None) -> np.ndarray:
        assert episode_key is not None
        scenario = self.scenario
        if self._exact:
            sample, weights = scenario.performance.values, scenario.performance.probabilities
        else:
            sample = cell_sample(scenario, episode_key, self.sample_slots)
            weights = np.ones(len(sample))
        by_group = np.array(sample.T, np.float32, order="C")
        return _induce(scenario.quotas, self.settings, by_group, weights / weights.sum())


def _refuse_too_large(tops: np.ndarray, quotas: Quotas, n_outcomes: int) -> None:
    entries = quotas.window_slots * math.prod((tops + 1).tolist())
    if entries > _MAX_TABLE_ENTRIES:
        size = f"{entries:,}" if entries < 10**12 else f"about 10^{round(math.log10(entries))}"
        raise InputError(
            f"dp-oracle would need {size} states for {len(tops)} users in a window of "
            f"{quotas.window_slots:,} slots, and its limit is {_MAX_TABLE_ENTRIES:,}; shorten "
            "fairness_window or horizon (5 users with the default shares can have 44 slots), "
            "lower n_users, or use tbs-resolve"
        )
    affordable = int(min(_MAX_OPERATIONS / entries, _MAX_SAMPLE_VALUES) / len(quotas.sizes))
    if n_outcomes > affordable:
        remedy = f"set sample_slots to at most {affordable:,}, " if affordable else ""
        raise InputError(
            f"dp-oracle would take too long for {entries:,} states, {len(quotas.sizes):,} virtual "
            f"users and a sample of {n_outcomes:,} slots; {remedy}shorten fairness_window or "
            "horizon, or use tbs-resolve"
        )
