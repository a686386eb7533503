"""NomaProblem-v0 and its schedulers. tests/envs/test_every_task.py has what all tasks share."""

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Box, Discrete, MultiDiscrete
from scipy.special import j0

import noma_train
import oracles
from noma_agents import agents_for, make_agent, simulate
from noma_gym import Draws, InputError, Outcome, Problem, Scenario, episode_snr_db
from sample_problems import Airtime, PricedPower, SharedSlot, SolvedAirtime


def make(problem, **fields):
    return gymnasium.make("NomaProblem-v0", problem=problem, **fields).unwrapped


class Noisy(PricedPower):
    def estimate(self, scenario, channel, draws):
        return channel + draws.rng.normal(0, 3, channel.shape)


@pytest.mark.parametrize(
    "fields", [{}, {"doppler_hz": 9, "mobility": "random-walk"}, {"trace": np.eye(60, 5)}]
)
def test_the_channel_is_that_of_the_same_fields(fields):
    env = make(PricedPower(), horizon=30, **fields)
    observation, _ = env.reset(seed=4)
    for snr_db in episode_snr_db(Scenario(horizon=30, **fields), 4):
        np.testing.assert_array_equal(env.channel, snr_db)
        np.testing.assert_allclose(observation[:5], snr_db / (32 + abs(snr_db)), 1e-6)
        observation, *_ = env.step(0)


def test_fading_draws_are_independent_and_have_the_scenarios_doppler():
    draws = Draws(Scenario(problem=PricedPower(), mean_snr_db=[3, 9], doppler_hz=100), 1)
    np.testing.assert_allclose(draws.mean_snr_db, [[3, 9]] * 1000, 1e-6)
    parts = draws.fading_db(20), draws.fading_db(20), (draws.snr_db - draws.mean_snr_db)[:, None]
    gains = 10 ** (np.hstack(parts).reshape(1000, -1) / 10)
    assert gains.mean() == pytest.approx(1, abs=0.03)
    assert np.abs(np.corrcoef(gains.T) - np.eye(82)).max() < 0.4
    after_two_slots = np.corrcoef(gains[2:].ravel(), gains[:-2].ravel())[0, 1]
    assert after_two_slots == pytest.approx(j0(2 * np.pi * 0.2) ** 2, abs=0.05)


def test_agents_see_the_estimate_and_earn_on_the_truth():
    env, exact = make(Noisy()), make(PricedPower())
    observation, _ = env.reset(seed=0)
    exact.reset(seed=0)
    assert (env.channel != exact.channel).all()
    np.testing.assert_array_equal(env.snr_db, env.channel)
    np.testing.assert_allclose(observation[:5], env.channel / (32 + abs(env.channel)), 1e-6)
    assert [env.step(action)[1] for action in range(10)] == [exact.step(a)[1] for a in range(10)]


def test_fractions_of_slots_go_through_the_usual_ledger():
    env, counts = make(Airtime(), horizon=20, min_share=0.5, max_share=0.6), np.zeros(5)
    env.reset(seed=0)
    paid = 0
    for slot, action in enumerate(np.random.default_rng(0).uniform(-0.2, 1.2, (20, 5)), 1):
        info, counts = env.step(action)[-1], counts + action.clip(0, 1)
        paid += info["cost"]
        np.testing.assert_allclose(info["shares"], counts / slot)
        assert paid == pytest.approx(oracles.violation(env.scenario, counts, slot))


def test_tenths_of_slots_that_meet_a_quota_are_no_violation():
    class Tenths(Problem):
        def play(self, scenario, channel, action):
            return Outcome(np.ones(len(action), int), np.full(channel.shape, 0.1))

    scenario = Scenario(problem=Tenths(), min_share=0.1, horizon=10)
    assert simulate(make_agent("random", scenario), 0).violation_slots == 0


def test_episode_results_equal_the_sums_of_the_rewards_over_windows():
    env = make(SharedSlot(), horizon=60, fairness_window=20, max_share=0.25)
    agent, (observation, _), rewards = make_agent("tbs", env), env.reset(seed=1), []
    for _ in range(60):
        observation, reward, *_ = env.step(agent.predict(observation)[0])
        rewards.append(reward)
    episode = simulate(make_agent("tbs", env.scenario), 1)
    assert episode.violation_slots > 0
    assert episode.value == pytest.approx(12 * np.mean(rewards))
    assert np.isnan(episode.user_rates).all()


@pytest.mark.parametrize(
    ("problem", "action"), [(PricedPower(), 10), (PricedPower(), 1.0), (Airtime(), [np.inf] * 5)]
)
def test_an_action_outside_the_space_never_reaches_play(problem, action):
    env = make(problem)
    env.reset(seed=0)
    with pytest.raises(InputError, match="does not fit"):
        env.step(action)


def test_one_call_of_play_steps_all_copies():
    sizes = []

    class Counted(PricedPower):
        def play(self, scenario, channel, action):
            sizes.append(len(action))
            return super().play(scenario, channel, action)

    envs = gymnasium.make_vec("NomaProblem-v0", 7, problem=Counted())
    envs.reset(seed=0)
    envs.step(envs.action_space.sample())
    assert sizes == [7]


@pytest.mark.parametrize(
    "space",
    [Discrete(3, start=-1), MultiDiscrete([[2, 3], [1, 2]], start=[[1, 0], [5, -2]])],
    ids=str,
)
def test_every_action_of_an_odd_space_is_tried_and_drawn(space):
    class Total(Problem):
        def action_space(self, scenario):
            return space

        def play(self, scenario, channel, action):
            assert all(each in space for each in action)
            return Outcome(action.reshape(len(action), -1).sum(axis=1), 0 * channel)

    top = np.sum(space.start + getattr(space, "nvec", 3) - 1)
    scenario = Scenario(problem=Total(), min_share=0, n_users=1, horizon=5, max_performance=9)
    assert simulate(make_agent("greedy", scenario), 0).utility == top
    assert simulate(make_agent("random", scenario), 0).utility < top


def test_a_best_that_just_meets_a_rate_is_not_blurred_by_the_observation():
    class JustEnough(Problem):
        best_is_exact = True

        def action_space(self, scenario):
            return Box(-200, 200, ())

        def play(self, scenario, channel, action):
            return Outcome(1.0 * (action == channel[:, 0]), 0 * channel)

        def best(self, scenario, channel, thresholds):
            return channel[:, 0]

    results = noma_train.compare(["tbs"], problem=JustEnough(), min_share=0, horizon=9, episodes=2)
    assert results["tbs"]["score"] == pytest.approx(1)


def test_a_channel_that_observations_cannot_hold_needs_the_env():
    class Linear(SharedSlot):
        def channel(self, scenario, draws):
            return draws.snr_db + 1e9

    env = make(Linear())
    observation, _ = env.reset(seed=0)
    assert make_agent("greedy", env).predict(observation)[0] in env.action_space
    with pytest.raises(InputError, match="pass make_agent the env"):
        make_agent("greedy", env.scenario).predict(observation)


@pytest.mark.parametrize("problem", [PricedPower(), SharedSlot(), SolvedAirtime()])
def test_tbs_comes_near_the_bound_within_both_quotas(problem):
    shares = {"min_share": [0.3, 0.1, 0], "max_share": [1, 0.5, 0.25]}
    results = noma_train.compare(["tbs", "greedy"], problem=problem, episodes=4, **shares)
    assert results["greedy"]["score"] < 0.9 < 0.97 < results["tbs"]["score"] <= 1


def test_tbs_learns_the_thresholds_of_many_users_in_a_short_episode():
    results = noma_train.compare(
        ["tbs"], problem=PricedPower(), n_users=20, horizon=200, episodes=4
    )
    assert results["tbs"]["score"] > 0.9


def test_without_best_only_random_plays():
    scenario = Scenario(problem=Airtime())
    assert agents_for(scenario) == ("random",)
    with pytest.raises(InputError, match="write its method best"):
        make_agent("tbs", scenario)


def test_a_frame_shows_the_problems_own_picture():
    class Pictured(PricedPower):
        def picture(self, scenario, channel, action):
            return "Power in $", "band", np.eye(2, 5) * action

    for mode in ("rgb_array", "ansi"):
        env = make(Pictured(), render_mode=mode)
        env.reset(seed=0)
        first = env.render()
        env.step(7)
        assert not np.array_equal(frame := env.render(), first)
    assert "Power in $:\n  band 0: 0=7\n  band 1: 1=7" in frame
