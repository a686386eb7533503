"""Asking a problem for an outcome, its best actions or its ceiling, and checking the answer."""

import numpy as np
from gymnasium.spaces import Box

from noma_gym.scenario import Scenario
from noma_gym.tasks.own_problem.actions import limits, nearby_actions, shape_of, trial_actions
from noma_gym.tasks.own_problem.base import has_best, space_of, writes_own
from noma_gym.tasks.own_problem.outcome import (
    ROUNDING,
    Outcome,
    checked_outcome,
    mistake,
    real_array,
)


def ask_outcome(scenario: Scenario, method: str, channel: np.ndarray, other: np.ndarray) -> Outcome:
    """`play` of some actions, or `ceiling` of some thresholds."""
    given = getattr(scenario.problem, method)(scenario, channel.copy(), other.copy())
    return checked_outcome(scenario, method, given, len(channel))


def checked_best(scenario: Scenario, given: object, rows: int) -> np.ndarray:
    """The actions as `play` takes them."""
    space = space_of(scenario)
    actions, (low, high) = real_array(scenario, "best", "an action", given), limits(space)
    if actions.shape != (shape := (rows, *shape_of(space))):
        what = f"returned shape {actions.shape}; give an action for each row, which here is {shape}"
        raise mistake(scenario, "best", what)
    slack = ROUNDING * (high - low) if isinstance(space, Box) else 0
    outside = (actions < low - slack) | (actions > high + slack)
    if (outside := outside | (not isinstance(space, Box)) & (actions % 1 != 0)).any():
        what = f"returned the value {actions[outside][0]:g}; keep its actions within {space}"
        raise mistake(scenario, "best", what)
    return actions.clip(low, high).astype(low.dtype)


def ask_best(scenario: Scenario, channel: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    given = scenario.problem.best(scenario, channel.copy(), thresholds.copy())
    return checked_best(scenario, given, len(channel))


def ask_ceiling(scenario: Scenario, channel: np.ndarray, thresholds: np.ndarray) -> Outcome:
    """A mistake is laid at the method that the user wrote."""
    if writes_own(scenario.problem, "ceiling"):
        return ask_outcome(scenario, "ceiling", channel, thresholds)
    return ask_outcome(scenario, "play", channel, ask_best(scenario, channel, thresholds))


def require_unbeaten(
    scenario: Scenario, channel: np.ndarray, thresholds: np.ndarray, n_rounds: int
) -> None:
    """Refuse a ceiling that `best`, a random action or a search from the better of them beats."""
    problem, rows, rng = scenario.problem, len(channel), np.random.default_rng(0)
    space = space_of(scenario)
    claimed = ask_ceiling(scenario, channel, thresholds).measure(thresholds)
    leaders = trial_actions(space, rng, rows)
    if has_best(problem, scenario):
        leaders = ask_best(scenario, channel, thresholds)
    channels, prices = np.concatenate([channel] * 3), np.concatenate([thresholds] * 3)
    for _ in range(n_rounds):
        others = nearby_actions(space, rng, leaders), trial_actions(space, rng, rows)
        trials = np.concatenate([leaders, *others])
        measures = ask_outcome(scenario, "play", channels, trials).measure(prices).reshape(3, rows)
        leaders = trials[rows * measures.argmax(axis=0) + np.arange(rows)]
    leads = measures.max(axis=0) - claimed
    if leads[row := leads.argmax()] > ROUNDING * scenario.max_performance:
        found = (
            f"with thresholds {thresholds[row].round(3)}, utility + thresholds . usage is "
            f"{claimed[row]:.7g}, but the action {leaders[row]} reaches "
            f"{claimed[row] + leads[row]:.7g}"
        )
        if writes_own(problem, "ceiling"):
            what = f"is not an upper bound: {found}; raise it until no action exceeds it"
            raise mistake(scenario, "ceiling", what)
        what = f"is not exact: {found}; mend it, or set best_is_exact = False"
        raise mistake(scenario, "best", what)
