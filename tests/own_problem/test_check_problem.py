"""Each mistake is found, and its message names the method."""

import itertools
import traceback
from dataclasses import dataclass

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Box, Dict

from noma_gym import InputError, Problem, Scenario, check_problem
from sample_problems import Airtime, PricedPower, SharedSlot, SolvedAirtime

CALLS, NOISE = itertools.count(), np.random.default_rng(0)


def spoiled(change):
    class Spoiled(PricedPower):
        def play(self, scenario, channel, action):
            return change(super().play(scenario, channel, action))

    return Spoiled()


def with_methods(base, **methods):
    return type("Mine", (base,), methods)()


def doubled_in_place(self, scenario, channel, other):
    channel *= 2
    return channel


def play_in_place(self, scenario, channel, action):
    channel /= 10
    return PricedPower.play(self, scenario, channel, action)


def exact(scenario, channel, thresholds):
    return SolvedAirtime().best(scenario, channel, thresholds)


BAD_OUTCOMES = [
    (tuple, "returned tuple; return noma_gym.Outcome"),
    (lambda o: o._replace(utility=o.utility[:, None]), r"utility of shape .*\(rows,\)"),
    (lambda o: o._replace(usage=o.usage[:, 1:]), r"usage of shape .*\(rows, n_users\)"),
    (lambda o: o._replace(utility=o.utility * np.nan), "NaN or infinity in utility"),
    (lambda o: o._replace(usage=o.usage * np.nan), "NaN or infinity in usage"),
    (lambda o: o._replace(usage=2 * o.usage), r"within \[0, 1\]"),
    (lambda o: o._replace(usage=-o.usage), r"within \[0, 1\]"),
    (lambda o: o._replace(utility=o.utility - 100), "beyond max_performance, which is 12"),
    (lambda o: o._replace(utility=o.utility + 0j), "real and imaginary"),
]
SUBTLER = [
    (lambda o: o._replace(rates=o.rates.T), "rates of shape"),
    (lambda o: o._replace(usage=o.usage.squeeze()), "usage of shape"),
    (lambda o: o._replace(metrics={"x": o.utility * np.nan}), "infinity in the metric 'x'"),
    (lambda o: o._replace(metrics={"score": o.utility}), "rename it"),
    (lambda o: o._replace(metrics={"a b": o.utility}), "only letters"),
    (lambda o: o._replace(utility=o.utility - o.utility.mean()), "rows affect each other"),
    (lambda o: o._replace(metrics={"x": o.utility.cumsum()}), "a row's x changes"),
    (lambda o: o._replace(utility=o.utility + next(CALLS) / 1000), "keep no state"),
    (lambda o: o._replace(utility=o.utility * NOISE.random()), "only from draws"),
]


@pytest.mark.parametrize(("change", "message"), BAD_OUTCOMES + SUBTLER)
def test_a_mistake_in_play_is_named(change, message):
    with pytest.raises(InputError, match=rf"Spoiled\.play .*{message}"):
        check_problem(problem=spoiled(change))


@pytest.mark.parametrize(("change", "message"), BAD_OUTCOMES)
def test_an_env_refuses_it_too_and_loses_no_slot(change, message):
    env = gymnasium.make("NomaProblem-v0", problem=spoiled(change)).unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match=message):
        env.step(1)
    assert env.episodes.slots == [0]


@pytest.mark.parametrize(
    ("base", "method", "code", "message"),
    [
        (PricedPower, "play", play_in_place, "wrote into its input channel"),
        (PricedPower, "play", Problem.play, "is missing"),
        (PricedPower, "action_space", lambda *_: Dict(), "return a Discrete"),
        (PricedPower, "action_space", lambda *_: Box(0, np.inf), "finite bounds"),
        (PricedPower, "channel", lambda _, s, d: d.snr_db.T, r"\(horizon, \.\.\.\)"),
        (PricedPower, "channel", lambda _, s, d: d.snr_db + NOISE.random(), "draws.rng"),
        (PricedPower, "channel", lambda _, s, d: d.snr_db * np.inf, "NaN or infinity"),
        (PricedPower, "channel", lambda _, s, d: d.fading_db(1 + next(CALLS) % 2), "one shape"),
        (PricedPower, "estimate", lambda _, s, c, d: c[:, :2], "keep the channel's shape"),
        (PricedPower, "estimate", lambda _, s, c, d: c + NOISE.random(), "draws.rng"),
        (PricedPower, "estimate", doubled_in_place, "wrote into its input"),
        (PricedPower, "best", lambda _, s, c, t: np.full(len(c), 10), "the value 10"),
        (PricedPower, "best", lambda _, s, c, t: np.full(len(c), 0.5), "the value 0.5"),
        (PricedPower, "best", lambda _, s, c, t: 0, "an action for each row"),
        (SolvedAirtime, "best", doubled_in_place, "wrote into its input"),
        (SolvedAirtime, "best", lambda _, s, c, t: exact(s, c, 0 * t), "is not exact"),
        (SolvedAirtime, "best", lambda _, s, c, t: 0.98 * exact(s, c, t), "is not exact"),
        (SolvedAirtime, "best", lambda _, s, c, t: exact(s, c, t[:1]), "rows affect each other"),
        (SolvedAirtime, "ceiling", lambda p, s, c, t: p.play(s, c, 0 * t), "not an upper bound"),
    ],
)
def test_a_mistake_in_another_method_is_named(base, method, code, message):
    with pytest.raises(InputError, match=rf"Mine\.{method} .*{message}"):
        check_problem(problem=with_methods(base, **{method: code}), horizon=50)


@pytest.mark.parametrize("problem", [PricedPower(), SharedSlot(), Airtime(), SolvedAirtime()])
@pytest.mark.parametrize("fields", [{}, {"horizon": 1, "n_users": 1}, {"fading": "none"}])
def test_a_sound_problem_passes(problem, fields):
    assert check_problem(Scenario(problem=problem, **fields)) is None


def test_an_exception_keeps_the_users_line():
    with pytest.raises(ZeroDivisionError) as caught:
        check_problem(problem=spoiled(lambda outcome: 1 / 0))
    assert traceback.extract_tb(caught.tb)[-1].filename == __file__


@pytest.mark.parametrize(
    "problem",
    [PricedPower(), with_methods(PricedPower, channel=lambda _, s, d: d.fading_db(10**9))],
)
def test_a_channel_too_large_to_hold_is_refused_before_it_is_drawn(problem):
    horizon = 10**10 if type(problem) is PricedPower else 100
    with pytest.raises(InputError, match="over the limit of 16,777,216"):
        check_problem(problem=problem, horizon=horizon)


def test_settings_must_be_those_of_a_frozen_dataclass():
    @dataclass
    class Thawed(SharedSlot):
        price: float = 1

    @dataclass(frozen=True)
    class Clashing(SharedSlot):
        channel: int = 1

    @dataclass(frozen=True)
    class Untyped(PricedPower):
        price = 7.0

    class Undecorated(PricedPower):
        price: float = 7.0

    assigned = SharedSlot()
    assigned.price = 7.0
    for problem, message in [
        (Thawed(), "frozen=True"),
        (assigned, "frozen=True"),
        (Untyped(), "Untyped.price does not change the setting"),
        (Undecorated(), "Undecorated.price does not change the setting"),
        (with_methods(SharedSlot, __init__=lambda self: None), "frozen=True"),
        (Clashing(), "Clashing.channel must be a method"),
        (PricedPower, r"write PricedPower\(\)"),
        (None, "no problem to check"),
    ]:
        with pytest.raises(InputError, match=message):
            check_problem(problem=problem)
