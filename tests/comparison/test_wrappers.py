"""Scoring through users' wrappers, against stepping the wrapped env by hand."""

import json
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.wrappers import (
    FrameStackObservation,
    RecordEpisodeStatistics,
    TimeLimit,
    TransformReward,
)
from typer.testing import CliRunner

from noma_agents import make_agent
from noma_agents.wrappers import FlatAction, RateMeans, SubtractBest
from noma_gym import InputError, Scenario
from noma_train import compare
from noma_train.cli.app import app
from playing import KINDS, make, make_vec

SCENARIO = Scenario(n_users=3, horizon=30, min_share=0.5)
SEEDS = range(10**9, 10**9 + 3)
LATE = Scenario(n_users=3, horizon=30, report_period_slots=5, doppler_hz=30)
REWARD_NOTE = "A wrapper changes its reward or utility, but the score rests on the env's own."


class Noisy(gymnasium.ObservationWrapper):
    def observation(self, observation):
        observation[:6] = np.clip(observation[:6] + self.np_random.normal(0, 0.3, 6), 0, 1)
        return observation


class Reversed(gymnasium.ActionWrapper):
    def action(self, action):
        return 5 - action

    def action_masks(self):
        return self.unwrapped.action_masks()[::-1]


class Twice(gymnasium.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(action)


class LosesSeed(gymnasium.Wrapper):
    def reset(self, **_):
        return self.env.reset()


class FirstAllowed:
    def predict(self, observation, action_masks):
        return action_masks.argmax()


def shaped(env):
    return TransformReward(Noisy(env), lambda reward: 100 + reward)


def values_by_hand(wrap, act):
    counted = RecordEpisodeStatistics(make(SCENARIO))
    env = wrap(counted)
    for seed in SEEDS:
        (observation, _), ended = env.reset(seed=seed), False
        while not ended:
            observation, _, ended, _, _ = env.step(act(observation))
    return np.array(counted.return_queue) * SCENARIO.max_performance / SCENARIO.horizon


def played(agent, scenario=SCENARIO, **options):
    comparison = compare({"own": agent}, scenario, episodes=3, progress=False, **options)
    (record,) = comparison.records["own"]
    return record.episodes["value"], " ".join(record.notes)


THROUGH_NOISE = {
    "scheduler": lambda: (make_agent("tbs", shaped(make(SCENARIO))), {}),
    "factory": lambda: (lambda env: make_agent("tbs", shaped(env)), {}),
    "under RateMeans": lambda: (make_agent("tbs", RateMeans(Noisy(make(SCENARIO)))), {}),
    "for all": lambda: ("tbs", {"wrapper": shaped}),
    "by label": lambda: (make_agent("tbs", SCENARIO), {"wrapper": {"own": shaped}}),
}


@pytest.mark.parametrize("form", THROUGH_NOISE)
def test_a_scheduler_sees_the_noise_and_earns_the_true_reward(form):
    agent, options = THROUGH_NOISE[form]()
    values, notes = played(agent, **options)
    tbs = make_agent("tbs", SCENARIO)
    assert values == pytest.approx(values_by_hand(Noisy, lambda seen: tbs.predict(seen)[0]))
    assert (values < played("tbs")[0]).all()
    reward = "" if form == "under RateMeans" else f" {REWARD_NOTE}"
    assert notes == f"It is played through the wrapper Noisy.{reward}"


def test_a_wrapper_may_change_actions_and_masks_or_repeat_a_step():
    env = Reversed(make(SCENARIO))
    expected = []
    for seed in SEEDS:
        env.reset(seed=seed)
        expected.append(sum(env.step(env.action_masks().argmax())[1] for _ in range(30)) * 12 / 30)
    assert played(FirstAllowed, wrapper=Reversed)[0] == pytest.approx(expected)
    greedy = values_by_hand(Twice, lambda seen: seen[:6].argmax())
    assert played(lambda env: lambda seen: seen[:6].argmax(), wrapper=Twice)[0] == pytest.approx(
        greedy
    )


class Observing:
    def __init__(self, kept=None):
        self.kept = kept

    def predict(self, observation):
        return observation[:6].argmax()


LEFT_OUT = {
    "held under another name": lambda: Observing(Noisy(make(SCENARIO))),
    "in a vector env": lambda: make_agent(
        "greedy", make_vec(2, SCENARIO, vectorization_mode="sync", wrappers=[Noisy])
    ),
}


@pytest.mark.parametrize("form", LEFT_OUT)
def test_a_wrapper_that_is_left_out_is_named(form):
    values, notes = played(LEFT_OUT[form]())
    assert values == pytest.approx(played("greedy")[0])
    assert notes.startswith("It is played without the wrapper Noisy.")


def test_a_recorder_around_a_wrapper_records_the_scored_episodes():
    env = RecordEpisodeStatistics(Noisy(make(SCENARIO)))
    values, _ = played(make_agent("tbs", env))
    recorded = np.array(env.return_queue) * SCENARIO.max_performance / SCENARIO.horizon
    assert recorded == pytest.approx(values)


def test_wrappers_that_change_no_decision_need_no_note():
    env = RecordEpisodeStatistics(SubtractBest(RateMeans(make(SCENARIO))))
    values, notes = played(make_agent("tbs", env))
    assert (values.tolist(), notes) == (played("tbs")[0].tolist(), "")


class Rewriting(gymnasium.Wrapper):
    def __init__(self, env, bonus=0.0, utility_factor=1.0):
        super().__init__(env)
        self.bonus, self.utility_factor = bonus, utility_factor

    def step(self, action):
        observation, reward, *ends, info = self.env.step(action)
        info["utility"] *= self.utility_factor
        return observation, reward + self.bonus, *ends, info


@pytest.mark.parametrize(
    ("wrap", "is_noted"),
    [
        (lambda env: TransformReward(env, np.sign), True),
        (gymnasium.wrappers.NormalizeReward, True),
        (lambda env: Rewriting(env, bonus=0.01), True),
        (lambda env: Rewriting(env, utility_factor=0.9), True),
        (Rewriting, False),
    ],
)
def test_a_changed_reward_or_utility_is_ignored_and_noted(wrap, is_noted):
    for values, notes in (
        played("greedy", wrapper=wrap),
        played(Observing, wrapper=wrap),
        played(lambda env: make_agent("greedy", wrap(env))),
    ):
        assert values == pytest.approx(played("greedy")[0])
        assert notes.count(REWARD_NOTE) == is_noted


@pytest.mark.parametrize("max_active", [1, 2])
@pytest.mark.parametrize("wrapper", [None, FlatAction])
@pytest.mark.parametrize("answer", [17, np.array(17), (17, None), (np.int64(17), (1, 2))])
def test_a_flat_action_earns_what_its_parts_do(answer, wrapper, max_active):
    scenario = LATE.replace(max_active=max_active)
    parts = tuple(FlatAction(make(scenario)).actions[17])
    values, notes = played(lambda env: lambda _: answer, scenario, wrapper=wrapper)
    assert values.tolist() == played(lambda env: lambda _: parts, scenario)[0].tolist()
    assert ("taken to be that of FlatAction" in notes) == (wrapper is None)


def test_a_flat_policy_never_gets_the_masks_of_another_space():
    with pytest.raises(InputError, match="pass wrapper=FlatAction"):
        played(FirstAllowed, LATE)
    assert "through the wrapper FlatAction" in played(FirstAllowed, LATE, wrapper=FlatAction)[1]


def test_a_scheduler_plays_an_env_with_flat_actions():
    class OnlyNumbers(gymnasium.ActionWrapper):
        def action(self, action):
            assert action in self.action_space
            return action

    env, values = FlatAction(make(LATE)), played("tbs-olla", LATE)[0]
    agent, (observation, _), total = make_agent("tbs-olla", env), env.reset(seed=SEEDS[0]), 0
    for _ in range(LATE.horizon):
        observation, reward, *_ = env.step(agent.predict(observation)[0])
        total += reward
    assert total * LATE.max_performance / LATE.horizon == pytest.approx(values[0])
    through = played("tbs-olla", LATE, wrapper=lambda env: OnlyNumbers(FlatAction(env)))[0]
    assert through == pytest.approx(values)


def test_each_flat_action_has_its_own_number():
    env = FlatAction(make(LATE))
    assert list(map(env.reverse_action, env.actions)) == list(range(env.action_space.n))
    assert env.reverse_action([1, 4, 7]) == env.reverse_action([1, 4, 0])  # a spare margin
    for action in ([6, 0, 0], [5, 0, 10], [1, 4], 3):
        with pytest.raises(InputError, match="is not in MultiDiscrete"):
            env.reverse_action(action)


@pytest.mark.parametrize(
    ("wrapper", "message"),
    [
        (LosesSeed, "must pass the seed"),
        (lambda env: TimeLimit(Noisy(env), 10), "ended the episode after 10 of 30"),
        (lambda env: Noisy(make(SCENARIO)), "must return the env that it is given"),
        ({"onw": Noisy}, "did you mean 'own'"),
        ([Noisy], "must be a class or function"),
    ],
)
def test_a_wrapper_that_would_change_the_episodes_is_refused(wrapper, message):
    with pytest.raises(InputError, match=message):
        played("greedy", wrapper=wrapper)


def test_the_flag_wraps_the_agent_that_it_names(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("blind.py").write_text(
        "from gymnasium.wrappers import TransformObservation\n"
        "def wrap(env): return TransformObservation(env, lambda seen: 0 * seen, None)\n"
    )
    Path("by_value.py").write_text("def rule(env): return lambda seen: seen[:6].argmax()\n")
    line = "compare a=by_value:rule b=by_value:rule --wrapper a=blind:wrap --n-users 3 --horizon 30"
    result = CliRunner().invoke(app, f"{line} --episodes 2 --json", catch_exceptions=False)
    blind, seeing, _ = json.loads(result.stdout)["rows"]
    assert blind["shares"] == [1, 0, 0] != seeing["shares"]


@pytest.mark.slow
def test_a_model_plays_through_the_wrappers_that_it_was_trained_in():
    from stable_baselines3 import PPO

    def stacked(env):
        return FrameStackObservation(env, 2)

    model = PPO("MlpPolicy", stacked(make(SCENARIO)), seed=0)
    model.save("model.zip")
    expected = values_by_hand(stacked, lambda seen: model.predict(seen, deterministic=True)[0])
    for agent in (model, "model.zip"):
        assert played(agent, wrapper={"own": stacked})[0] == pytest.approx(expected)
        with pytest.raises(InputError, match="observations of shape"):
            played(agent)


@pytest.mark.slow
def test_a_live_model_is_noted_if_its_env_is_not_the_scored_one():
    from stable_baselines3 import PPO

    model = PPO("MlpPolicy", make(SCENARIO), seed=0)
    assert played(model)[1] == ""
    assert "trained on a scenario that differs in min_share" in played(model, min_share=0.1)[1]
    assert "Noisy" in played(PPO("MlpPolicy", Noisy(make(SCENARIO))))[1]

    traced = Scenario(horizon=20, **KINDS["trace"])
    on_all = PPO("MlpPolicy", make(traced))
    assert "samples of the recording that it was trained on" in played(on_all, traced)[1]
    assert "samples of the recording" in played(Observing(on_all), traced)[1]
    assert played(PPO("MlpPolicy", make(traced, trace_part="train")), traced)[1] == ""
