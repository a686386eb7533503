"""Fairness windows: each is the episode that a horizon of its length would be, in one cell."""

import numpy as np
import pytest

import oracles
from noma_agents import make_agent, simulate
from noma_agents.playing import play
from noma_agents.wrappers import HindsightRegret, RateMeans, SmoothPenalty
from noma_gym import Scenario, episode_performance, optimum
from playing import make, random_cell


class Script:
    def __init__(self, actions):
        self.actions = iter(actions)

    def predict(self, observation):
        return next(self.actions)


def windowed(seed):
    generator = np.random.default_rng(seed)
    fields = random_cell(generator, 3, homogeneous=seed % 2 == 0)
    scenario = Scenario(horizon=60, fairness_window=20, **fields)
    return scenario, Scenario(horizon=20, **fields), generator


@pytest.mark.filterwarnings("ignore:User 0")
@pytest.mark.parametrize("seed", range(6))
def test_each_window_has_the_ledger_of_a_short_episode(seed):
    scenario, short, generator = windowed(seed)
    env, reference = make(scenario).unwrapped, make(short).unwrapped
    layout, performance = env.layout, episode_performance(scenario, 0)
    np.testing.assert_array_equal(performance[:20], episode_performance(short, 0))
    observation, actions, total, missed = env.reset(seed=0)[0], [], 0.0, []
    for slot in range(60):
        if slot % 20 == 0:
            expected = reference.reset(seed=0)[0]
        np.testing.assert_array_equal(
            observation[layout.shares.start : -1], expected[layout.shares.start :]
        )
        assert observation[layout.episode_left] == pytest.approx(1 - slot / 60)
        np.testing.assert_array_equal(masks := env.action_masks(), reference.action_masks())
        actions.append((generator.random(len(masks)) + masks * (slot > 20)).argmax())
        observation, reward, terminated, _, info = env.step(actions[-1])
        expected, *_, expected_info = reference.step(actions[-1])
        assert (info["cost"], terminated) == (expected_info["cost"], slot == 59)
        total += reward
        if slot % 20 == 19:
            missed.append(
                oracles.violation(short, oracles.membership(short)[actions[-20:]].sum(0), 20)
            )
    value = (performance[range(60), actions].sum(dtype=float) - scenario.penalty * sum(missed)) / 60
    (episode,) = play(Script(actions), env, 0)
    assert missed[2] == 0
    assert episode.violation_slots == sum(missed)
    assert (episode.value, total * scenario.max_performance / 60) == pytest.approx((value, value))
    np.testing.assert_allclose(episode.shares, oracles.membership(short)[actions].mean(axis=0))


@pytest.mark.filterwarnings("ignore:User 0")
@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_the_mean_of_the_windows_optima(seed):
    scenario, short, _ = windowed(seed)
    performance = episode_performance(scenario, seed)
    parts = [oracles.full_program(part, short) for part in np.split(performance, 3)]
    best = optimum(performance, scenario)
    assert best.value == pytest.approx(np.mean(parts), abs=1e-6)
    assert best.thresholds.shape == (3, 3)
    episode = simulate(make_agent("tbs", scenario), seed)
    assert episode.violation_slots == 0
    assert episode.value <= best.value + 1e-6


def test_the_worst_share_violation_is_that_of_the_worst_window():
    env = make(n_users=2, min_share=0.5, fairness_window=4, horizon=8)
    (episode,) = play(Script([0, 0, 0, 0, 1, 1, 1, 0]), env, 0)
    assert (episode.violation_slots, episode.worst_share_violation) == (3, 0.5)


def test_a_window_as_long_as_the_horizon_changes_nothing():
    np.testing.assert_equal(make(fairness_window=1000).reset(seed=0), make().reset(seed=0))


@pytest.mark.parametrize("aid", [SmoothPenalty, HindsightRegret, RateMeans])
def test_aids_add_the_same_to_every_return(aid):
    def added(action):
        returns = []
        for env in (
            aid(make(fairness_window=10, horizon=40)),
            make(fairness_window=10, horizon=40),
        ):
            env.reset(seed=0)
            returns.append(sum(env.step((action + slot // 7) % 15)[1] for slot in range(40)))
        return returns[0] - returns[1]

    assert added(0) == pytest.approx(added(8), abs=1e-4)


def test_rate_means_outlast_a_window():
    short, whole = (RateMeans(make(horizon=40, fairness_window=window)) for window in (10, 40))
    short.reset(seed=0), whole.reset(seed=0)
    for _ in range(25):
        np.testing.assert_array_equal(short.step(0)[0][-5:], whole.step(0)[0][-5:])
