"""`Problem`: the class that a researcher subclasses."""

import functools
from collections.abc import Callable, Iterator
from typing import ClassVar, TypeVar

import numpy as np
from gymnasium.spaces import Box, Discrete

from noma_gym.envs import Structure
from noma_gym.scenario import NamedProblem, Scenario, playable
from noma_gym.support import InputError
from noma_gym.tasks.own_problem.actions import (
    MAX_TRIED_ACTIONS,
    ActionSpace,
    all_actions,
    count_actions,
)
from noma_gym.tasks.own_problem.draws import Draws
from noma_gym.tasks.own_problem.outcome import Outcome, checked_outcome, mistake

Kept = TypeVar("Kept")
_VALUES_IN_A_CALL = 2**17  # of the trial actions that `play` gets at once


class Problem(NamedProblem):
    """A scheduling problem of your own. You write what a slot earns, in plain NumPy.

    The environments, the users' quotas, the scheduler `tbs`, the bound, training, sweeps and
    figures follow from that. Make your subclass a frozen dataclass, whose fields are its settings,
    and give it as the scenario's field `problem`:

    >>> from dataclasses import dataclass
    >>> import gymnasium, noma_gym, numpy as np
    >>> @dataclass(frozen=True)
    ... class PricedPower(noma_gym.Problem):
    ...     price: float = 3.0
    ...
    ...     def action_space(self, scenario):  # one user, at a tenth of the power or at all of it
    ...         return gymnasium.spaces.Discrete(2 * scenario.n_users)
    ...
    ...     def play(self, scenario, channel, action):
    ...         served = np.eye(scenario.n_users)[action // 2]
    ...         power = np.where(action % 2, 1.0, 0.1)
    ...         rates = served * np.log2(1 + power[:, None] * 10 ** (channel / 10)).clip(max=6)
    ...         utility = rates.sum(axis=1) - self.price * power
    ...         return noma_gym.Outcome(utility, served, rates, metrics={"power": power})
    >>> gymnasium.make("NomaProblem-v0", problem=PricedPower(), n_users=4).action_space
    Discrete(8)

    Only `play` is required, and each other method says what it does by default. `check_problem`
    finds the usual mistakes.

    **Rows.** The first axis of `channel`, `action` and `thresholds` holds independent rows: copies
    of an env, slots of an episode, or trial actions. Every method is a pure function. It keeps no
    state, leaves its inputs alone and takes random numbers only from `draws`. So an action changes
    later slots only through the quotas.

    **Quotas.** Each user's `usage` adds up to its share of the slots, which `min_share` and
    `max_share` bound. The reward is (utility - penalty x change in violation) / `max_performance`.
    Nothing checks that the shares can be met. Give `min_share=0` for a problem without fairness.

    **Scores.** The schedulers `tbs` and `greedy` need `best`, and the bound needs `ceiling`. Both
    come for free with up to 4,096 actions. Without a ceiling there is no score, and results go by
    the mean return.

    Attributes:
        best_is_exact: Set it to True if no action ever beats that of your own `best`.
    """

    best_is_exact: ClassVar[bool] = False

    def play(self, scenario: Scenario, channel: np.ndarray, action: np.ndarray) -> Outcome:
        """What each row's action earns.

        Args:
            scenario: Its fields, such as `n_users` and `max_rate`, are yours to use.
            channel: (rows, ...) one slot of the true channel; by default (rows, n_users) in dB.
            action: (rows, ...) int64, or in a `Box` float64 and clipped to its bounds.
        """
        raise mistake(scenario, "play", "is missing; write play(self, scenario, channel, action)")

    def action_space(self, scenario: Scenario) -> ActionSpace:
        """A `Discrete`, `MultiDiscrete` or bounded `Box`. By default, an index of a virtual user.

        `scenario.membership[action]` then marks the users that it serves.
        """
        return Discrete(len(scenario.virtual_users))

    def channel(self, scenario: Scenario, draws: Draws) -> np.ndarray:
        """An episode's true channel: real, (horizon, ...), of at most 2^24 values.

        By default it is `draws.snr_db`. Agents observe `x / (32 + abs(x))`, which suits decibels.
        """
        return draws.snr_db

    def estimate(self, scenario: Scenario, channel: np.ndarray, draws: Draws) -> np.ndarray:
        """What schedulers know of an episode's `channel`, in its shape. By default, all of it."""
        return channel

    def best(self, scenario: Scenario, channel: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
        """For each row, the action with the largest utility + thresholds . usage.

        By default it tries every action, if there are at most 4,096. Your own may be a heuristic.

        Args:
            scenario: As in `play`.
            channel: (rows, ...) the estimate when a scheduler asks, and the truth for the bound.
            thresholds: (rows, n_users) in the utility's unit, of either sign.
        """
        actions, chosen, first = listed_actions(self, scenario), [], 0
        for utility, usage in try_actions(self, scenario, channel, actions):
            bonus = usage @ thresholds[first : first + len(usage), :, None]
            chosen.append((utility + bonus[..., 0]).argmax(axis=1))
            first += len(usage)
        return actions[np.concatenate(chosen)]

    def ceiling(self, scenario: Scenario, channel: np.ndarray, thresholds: np.ndarray) -> Outcome:
        """For each row, an outcome whose utility + thresholds . usage no action exceeds.

        It may be that of a relaxed problem, which no action attains. By default it is the outcome
        of `best`, if that tried every action or the class sets `best_is_exact`.
        """
        if not has_ceiling(self, scenario):
            raise InputError(why_no_ceiling(self))
        return self.play(scenario, channel, self.best(scenario, channel, thresholds))

    def max_performance(self, scenario: Scenario) -> float:
        """The largest size of a slot's utility. It divides the reward, and is the default penalty.

        The scenario's field of this name overrides it. During this call, that field holds the
        default, which is the largest sum rate: `max_active` x `max_rate`, or 12 unless they change.
        """
        return scenario.max_performance

    def check(self, scenario: Scenario) -> None:
        """Raise `noma_gym.InputError` for settings or fields that do not suit this problem.

        It is called whenever a scenario is built.
        """

    def structure(self, scenario: Scenario, plain: Structure) -> Structure:
        """The users in the observation and the sets in the action, which `set-q` learns from.

        Write it if you wrote `action_space`, or if the channel's last axis is not the users.
        Settings that differ between the users, such as weights, belong in its `traits`.
        `dataclasses.replace(plain, sets=..., actions=...)` is usually all that it takes.

        Args:
            scenario: As in `play`.
            plain: The default. It has an action for each virtual user, and a user's row holds its
                part of the channel's last axis, and its quotas.
        """
        return plain

    def picture(
        self, scenario: Scenario, channel: np.ndarray, action: np.ndarray
    ) -> tuple[str, str, np.ndarray] | None:
        """What a rendered frame shows of one slot's estimate and action, which here have no rows.

        Return a title, a name for the lines of a grid, and that grid of values from 0 up, with a
        column for each user. By default a frame shows the users' rates, or else their usage.
        """
        return None


def kept_with_scenario(function: Callable[[Scenario], Kept]) -> Callable[[Scenario], Kept]:
    """Like a cached property of the scenario, for what schedulers ask in every slot."""
    name = f"_{function.__name__}"

    @functools.wraps(function)
    def kept(scenario: Scenario) -> Kept:
        if name not in vars(scenario):
            vars(scenario)[name] = function(scenario)
        return vars(scenario)[name]

    return kept


@kept_with_scenario
def space_of(scenario: Scenario) -> ActionSpace:
    """It is shared, so it must be neither seeded nor sampled."""
    return checked_action_space(playable(scenario.problem), scenario)


def writes_own(problem: Problem, method: str) -> bool:
    return getattr(type(problem), method) is not getattr(Problem, method)


def checked_action_space(problem: Problem, scenario: Scenario) -> ActionSpace:
    space = problem.action_space(scenario)
    is_unusable = isinstance(space, Box) and not (space.is_bounded() and space.dtype.kind == "f")
    if not isinstance(space, ActionSpace) or is_unusable:
        what = f"returned {space!r:.60}; return a Discrete, a MultiDiscrete or a Box of floats"
        raise mistake(scenario, "action_space", f"{what} with finite bounds, from gymnasium.spaces")
    return space


def _has_few_actions(problem: Problem, scenario: Scenario) -> bool:
    return count_actions(checked_action_space(problem, scenario)) <= MAX_TRIED_ACTIONS


def has_best(problem: Problem, scenario: Scenario) -> bool:
    return writes_own(problem, "best") or _has_few_actions(problem, scenario)


def has_ceiling(problem: Problem, scenario: Scenario) -> bool:
    is_own = writes_own(problem, "best")
    is_exact = problem.best_is_exact if is_own else _has_few_actions(problem, scenario)
    return is_exact or writes_own(problem, "ceiling")


def why_no_best(problem: Problem) -> str:
    return (
        f"{type(problem).__name__} has more actions than the {MAX_TRIED_ACTIONS:,} that can be "
        "tried; write its method best(self, scenario, channel, thresholds)"
    )


def why_no_ceiling(problem: Problem) -> str:
    if writes_own(problem, "best"):
        return (
            f"{type(problem).__name__}.best may be a heuristic, so there is no bound; set "
            "best_is_exact = True if it is not, or write the method ceiling"
        )
    return f"{why_no_best(problem)} and set best_is_exact = True, or write the method ceiling"


def listed_actions(problem: Problem, scenario: Scenario) -> np.ndarray:
    if count_actions(space := checked_action_space(problem, scenario)) > MAX_TRIED_ACTIONS:
        raise InputError(why_no_best(problem))
    return all_actions(space)


def try_actions(
    problem: Problem, scenario: Scenario, channel: np.ndarray, actions: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Utility (rows, actions) and usage (rows, actions, n), for some of the rows at a time."""
    count = len(actions)
    step = max(1, _VALUES_IN_A_CALL // (count * max(channel[0].size, scenario.n_users)))
    for first in range(0, len(channel), step):
        rows = channel[first : first + step]
        trials = rows.repeat(count, axis=0), actions[np.arange(len(rows) * count) % count]
        played = checked_outcome(scenario, "play", problem.play(scenario, *trials), len(trials[0]))
        yield played.utility.reshape(-1, count), played.usage.reshape(len(rows), count, -1)
