"""The hindsight bound of a problem: the dual of `bound.dual`, with a ceiling for its maximum.

    D(l) = mean_t ceiling_t(l) - sum_i (max(l_i, 0) lo_i + min(l_i, 0) hi_i) / T

A problem that leaves `best` to us has a table of every action's outcome, which the passes share.
"""

from functools import partial

import numpy as np

from noma_gym.bound import Dual, Optimum, Pass, mean_over_windows, minimise_dual, steer
from noma_gym.numerics import compiled_in_place
from noma_gym.scenario import Scenario, playable
from noma_gym.support import InputError, count_slots
from noma_gym.tasks.own_problem.actions import count_actions
from noma_gym.tasks.own_problem.answers import ask_ceiling, require_unbeaten
from noma_gym.tasks.own_problem.base import (
    has_ceiling,
    listed_actions,
    space_of,
    try_actions,
    why_no_ceiling,
    writes_own,
)
from noma_gym.tasks.own_problem.channel import true_channel
from noma_gym.tasks.own_problem.draws import Draws

_KEPT_VALUES = 2**25  # of a window's table; with more, each pass tries the actions again
_CEILING_GAP = 1e-6  # relative to the utilities: a user's solver has a tolerance of its own
_STEERED_CALLS = 4  # of `ceiling`, in a pass that moves the thresholds
_CHECKED_SLOTS, _SEARCH_ROUNDS = 64, 4


@compiled_in_place
def _play_table(dual: Dual, table: np.ndarray, first_slot: int, state: Pass) -> None:
    """`table` is (slots, actions, n + 1): each user's usage, and then the utility."""
    n = len(dual.lower)
    for slot, outcomes in enumerate(table, first_slot):
        if slot % state.steering_slots == 0:
            steer(dual, slot, state)
        best, winner, span = -np.inf, 0, slot // state.span_slots
        for action, outcome in enumerate(outcomes):
            measure = outcome[n]
            for user in range(n):
                measure += state.thresholds[user] * outcome[user]
            if measure > best:
                best, winner = measure, action
        state.utilities[span] += outcomes[winner, n]
        for user in range(n):
            state.counts[span, user] += outcomes[winner, user]
            state.served[user] += outcomes[winner, user]


def _minimise_over_table(
    scenario: Scenario, dual: Dual, channel: np.ndarray
) -> tuple[float, np.ndarray]:
    actions = listed_actions(scenario.problem, scenario)
    blocks = [
        np.concatenate([usage, utility[..., None]], axis=2)
        for utility, usage in try_actions(scenario.problem, scenario, channel, actions)
    ]
    scale = max(np.abs(block[..., -1]).max() for block in blocks) or scenario.max_performance
    return minimise_dual(dual, blocks, scale, _play_table)


def _play_ceiling(
    scenario: Scenario, dual: Dual, channel: np.ndarray, first_slot: int, state: Pass
) -> None:
    """`channel` is the whole window. Each call of the user's code has a cost, so it makes few."""
    n, n_slots = scenario.n_users, -(-len(channel) // (_STEERED_CALLS if state.step else 1))
    for first in range(0, len(channel), n_slots):
        steer(dual, first, state._replace(steering_slots=n_slots, step=state.step / 2))
        slots = np.arange(first, min(first + n_slots, len(channel)))
        top = ask_ceiling(scenario, channel[slots], np.tile(state.thresholds[:n], (len(slots), 1)))
        np.add.at(state.utilities, slots // state.span_slots, top.utility)
        np.add.at(state.counts[:, :n], slots // state.span_slots, top.usage)
        state.served[:n] += top.usage.sum(axis=0)


def _minimise_over_ceiling(
    scenario: Scenario, dual: Dual, channel: np.ndarray
) -> tuple[float, np.ndarray]:
    sample = channel[:: -(-len(channel) // _CHECKED_SLOTS)]
    zeros = np.zeros((len(sample), scenario.n_users))
    scale = np.abs(ask_ceiling(scenario, sample, zeros).utility).max()
    scale = max(scale, scenario.max_performance / 100)
    play = partial(_play_ceiling, scenario)
    value, thresholds = minimise_dual(dual, [channel], scale, play, _CEILING_GAP)
    require_unbeaten(scenario, sample, zeros + thresholds, _SEARCH_ROUNDS)
    return value, thresholds


def problem_optimum(scenario: Scenario, key: int) -> Optimum:
    problem = playable(scenario.problem)
    if not has_ceiling(problem, scenario):
        raise InputError(why_no_ceiling(problem))
    is_own = writes_own(problem, "best") or writes_own(problem, "ceiling")
    slot_values = count_actions(space_of(scenario)) * (scenario.n_users + 1)
    has_table = not is_own and scenario.fairness_window * slot_values <= _KEPT_VALUES
    minimise = _minimise_over_table if has_table else _minimise_over_ceiling
    everyone_alone = np.arange(scenario.n_users, dtype=np.uint32)[:, None]
    dual, optima = Dual.of(scenario.quotas, everyone_alone, scenario.penalty), []
    channel = true_channel(scenario, Draws(scenario, key))
    for window in np.split(channel, scenario.horizon // dual.n_slots):
        value, thresholds = minimise(scenario, dual, window)
        optima.append((np.array([value]), thresholds[None]))
        count_slots(dual.n_slots)
    return mean_over_windows(optima)
