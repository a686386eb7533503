"""`check_problem`: the usual mistakes in a problem, found before they change a number."""

import numpy as np

from noma_gym.scenario import Scenario, ScenarioLike, as_scenario, playable
from noma_gym.support import InputError
from noma_gym.tasks.own_problem.actions import trial_actions
from noma_gym.tasks.own_problem.answers import ask_outcome, checked_best, require_unbeaten
from noma_gym.tasks.own_problem.base import has_ceiling, space_of, writes_own
from noma_gym.tasks.own_problem.channel import episode_channels
from noma_gym.tasks.own_problem.outcome import ROUNDING, checked_outcome, mistake

_EPISODES, _SLOTS_OF_EACH = 4, 31  # so that the rows are seldom as many as anything else
_LONE_ROWS, _SEARCH_ROUNDS = 8, 40
_SOLVER_SLACK = 1e-3  # of max_performance: a solver may start each row from the last one's answer
_IMPURE = (
    "gave different results for the same input; keep no state between calls, and take random "
    "numbers only from draws, in channel or estimate"
)


def check_problem(scenario: ScenarioLike = None, **fields: object) -> None:
    """Try a problem's methods on sampled input, and raise `InputError` at the first mistake.

    The message names the method and the fix. `compare`, `train` and `sweep` call this first. It
    looks for wrong shapes, NaN, usage outside [0, 1], a utility beyond `max_performance`, rows that
    affect each other, hidden state, unseeded randomness, writing into inputs, and a `ceiling` or an
    exact `best` that some action beats. Passing is evidence, not proof.

    Args:
        scenario: A `Scenario` with a `problem`, the name of one, or a TOML file.
        **fields: Scenario fields on top of that, as in `check_problem(problem=PricedPower())`.
    """
    scenario = as_scenario(scenario, **fields)
    if (problem := playable(scenario.problem)) is None:
        raise InputError("this scenario has no problem to check; give it one, as problem=...")
    rng, channel = np.random.default_rng(0), _checked_channels(scenario)
    actions = trial_actions(space_of(scenario), rng, len(channel))
    sizes = rng.choice([0, 0.03, 0.3, 1], (len(channel), 1)) * scenario.max_performance
    thresholds = sizes * rng.uniform(-0.5, 1, (len(channel), scenario.n_users))
    _check_rows(scenario, "play", channel, actions)
    solvers = [method for method in ("best", "ceiling") if writes_own(problem, method)]
    for method in solvers:
        _check_rows(scenario, method, channel, thresholds)
    if solvers and has_ceiling(problem, scenario):
        require_unbeaten(scenario, channel, thresholds, _SEARCH_ROUNDS)


def _checked_channels(scenario: Scenario) -> np.ndarray:
    """Some slots of a few episodes."""
    first, samples = episode_channels(scenario, 0), []
    for key in reversed(range(_EPISODES)):
        drawn = episode_channels(scenario, key)
        samples.append(drawn.true[np.linspace(0, scenario.horizon - 1, _SLOTS_OF_EACH, dtype=int)])
    for method, before, again in zip(("channel", "estimate"), first, drawn, strict=True):
        if not np.array_equal(before, again):
            what = "differs between two draws of one episode; keep no state between calls, and "
            raise mistake(scenario, method, f"{what}take random numbers only from draws.rng")
    return np.concatenate(samples)


def _results(
    scenario: Scenario, method: str, channel: np.ndarray, other: np.ndarray
) -> dict[str, np.ndarray]:
    """What a method's answer comes to. Of actions that tie, a solver may choose any."""
    lent = channel.copy(), other.copy()
    given = getattr(scenario.problem, method)(scenario, *lent)
    names = "channel", "action" if method == "play" else "thresholds"
    for name, before, after in zip(names, (channel, other), lent, strict=True):
        if not np.array_equal(before, after):
            raise mistake(scenario, method, f"wrote into its input {name}; work on {name}.copy()")
    if method == "best":
        played = ask_outcome(scenario, "play", channel, checked_best(scenario, given, len(channel)))
    else:
        played = checked_outcome(scenario, method, given, len(channel))
    if method != "play":
        return {"utility + thresholds . usage": played.measure(other)}
    parts = played._asdict() | {"metrics": None} | dict(played.metrics or {})
    return {name: part for name, part in parts.items() if part is not None}


def _check_rows(scenario: Scenario, method: str, channel: np.ndarray, other: np.ndarray) -> None:
    """Each row's results must be the same again, in other company, and alone."""
    whole, everything = _results(scenario, method, channel, other), np.arange(len(channel))

    def differing(rows: np.ndarray, slack: float) -> str | None:
        again = _results(scenario, method, channel[rows], other[rows])
        if again.keys() != whole.keys():
            what = "returns rates or some metrics only at times; return the same ones in every call"
            raise mistake(scenario, method, what)
        for name, values in whole.items():
            size = np.abs(values).max() if method == "play" else scenario.max_performance
            if np.abs(again[name] - values[rows]).max() > slack * size:
                return name
        return None

    shuffled = np.random.default_rng(0).permutation(everything)
    for rows in (shuffled[: len(channel) // 2], *shuffled[-_LONE_ROWS:, None]):
        name = differing(rows, 10 * ROUNDING if method == "play" else _SOLVER_SLACK)
        if (name or rows[0] == shuffled[-1]) and differing(everything, ROUNDING):
            raise mistake(scenario, method, _IMPURE)
        if name:
            raise mistake(
                scenario,
                method,
                f"lets rows affect each other: a row's {name} changes with the other rows in the "
                "call; give every sum, mean, max and sort an axis other than the first",
            )
