import copy

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import noma_gym
from noma_agents import make_agent
from noma_agents.learned import NomaVecEnv
from noma_agents.wrappers import HindsightRegret, RateMeans, SmoothPenalty, SubtractBest
from playing import KINDS, make, make_vec

HORIZON = 40
WRAPPERS = {
    "subtract-best": SubtractBest,
    "smooth-penalty": SmoothPenalty,
    "hindsight-regret": HindsightRegret,
    "rate-means": RateMeans,
}


def episode(env, actions, seed=3):
    observations, rewards = [env.reset(seed=seed)[0]], []
    for action in actions:
        observation, reward, *_ = env.step(action)
        observations.append(observation)
        rewards.append(reward)
    return np.array(observations), np.array(rewards)


def random_actions(env, seed, n_slots=HORIZON):
    generator = np.random.default_rng(seed)
    return generator.choice(
        env.action_space.n, n_slots, p=generator.dirichlet(np.full(env.action_space.n, 0.3))
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("wrapper", [SubtractBest, SmoothPenalty, HindsightRegret])
def test_an_aid_shifts_the_return_by_the_same_amount_whatever_the_actions(wrapper, kind):
    plain, aided = (make(horizon=HORIZON, **KINDS[kind]) for _ in range(2))
    aided = wrapper(aided)
    shifts = []
    for seed in range(4):
        actions = random_actions(plain, seed)
        (seen, rewards), (also_seen, shaped) = episode(plain, actions), episode(aided, actions)
        np.testing.assert_array_equal(seen, also_seen)
        shifts.append(shaped.sum() - rewards.sum())
    assert np.ptp(shifts) < 1e-9


def test_subtract_best_takes_off_the_best_value_of_the_slot_played():
    env = make(horizon=HORIZON)
    actions = random_actions(env, 0)
    best = noma_gym.episode_performance(env.unwrapped.scenario, 3).max(axis=1) / 12
    expected = episode(env, actions)[1] - best
    np.testing.assert_allclose(episode(SubtractBest(env), actions)[1], expected, atol=1e-6)


def test_smooth_penalty_charges_an_early_lag_less_and_keeps_the_return():
    env = make(mean_snr_db=[10, 10], max_active=1, horizon=400)
    actions = [0] * 4 + [1] * 4 + [0, 1] * 196
    plain, smooth = (episode(each, actions)[1] for each in (env, SmoothPenalty(env)))
    utility = noma_gym.episode_performance(env.unwrapped.scenario, 3)[:4, 0].sum() / 6
    assert utility - plain[:4].sum() == pytest.approx(2)  # user 1 is two slots behind
    assert 0 < utility - smooth[:4].sum() < 0.25
    assert smooth.sum() == pytest.approx(plain.sum())


@pytest.mark.parametrize("name", ["default", "upper-bounds"])
def test_hindsight_regret_is_near_zero_for_the_optimal_thresholds_alone(name):
    env = HindsightRegret(make(name))
    scenario = env.unwrapped.scenario
    performance = noma_gym.episode_performance(scenario, 3)
    thresholds = noma_gym.optimum(performance, scenario).thresholds
    optimal = (performance + scenario.membership @ thresholds).argmax(axis=1)
    early = slice(0, 100)
    optimal_regret = np.abs(episode(env, optimal[early])[1]).mean()
    assert optimal_regret < 0.03
    assert optimal_regret < -episode(env, performance.argmax(axis=1)[early])[1].mean() / 3


def test_rate_means_are_the_means_of_the_rates_seen_so_far():
    env = RateMeans(make(horizon=HORIZON))
    episode(env, random_actions(env, 0, 7), seed=0)  # must leave no trace
    rates = noma_gym.episode_performance(env.unwrapped.scenario, 3)[:, :5] / 12
    expected = rates.cumsum(axis=0) / np.arange(1, HORIZON + 1)[:, None]
    observations, _ = episode(env, random_actions(env, 1))
    np.testing.assert_allclose(observations[:-1, -5:], expected, atol=1e-6)


@pytest.mark.parametrize(
    "names", [("rate-means", "smooth-penalty", "subtract-best"), ("hindsight-regret", "rate-means")]
)
def test_the_vec_env_applies_the_aids_as_the_wrappers_do(names):
    envs = NomaVecEnv(3, horizon=HORIZON, aids=names)
    envs.seed(10)
    envs.reset()
    actions = np.random.default_rng(0).integers(15, size=(2 * HORIZON, 3))
    steps = [envs.step(row) for row in actions]
    for row in range(3):
        env = make(horizon=HORIZON)
        for name in names:
            env = WRAPPERS[name](env)
        env.reset(seed=10 + row)
        for action, (observations, rewards, *_) in zip(actions[:, row], steps, strict=True):
            observation, reward, terminated, *_ = env.step(action)
            observation = env.reset()[0] if terminated else observation
            np.testing.assert_allclose(observations[row], observation, atol=1e-6)
            assert rewards[row] == pytest.approx(reward, abs=1e-5)


@pytest.mark.filterwarnings("ignore:.*is different from the unwrapped version")
@pytest.mark.parametrize("wrapper", WRAPPERS.values())
def test_a_wrapper_passes_the_checker_and_survives_a_copy_and_its_spec(wrapper):
    env = wrapper(make(horizon=HORIZON))
    check_env(env, skip_render_check=True)
    actions = random_actions(env, 0)
    _, rewards = episode(gymnasium.make(env.spec), actions)
    episode(env, actions[:10])
    twin = copy.deepcopy(env)
    assert [twin.step(action)[1] for action in actions[10:]] == list(rewards[10:])


def test_a_scheduler_is_not_misled_by_a_widened_observation():
    env = RateMeans(make())
    with pytest.raises(noma_gym.InputError, match="observation"):
        make_agent("tbs", env).predict(env.reset(seed=0)[0])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: SubtractBest(make_vec(2)), "single env"),
        (lambda: SubtractBest(gymnasium.make("CartPole-v1")), "NomaTemporalFair"),
        (lambda: SmoothPenalty(make(), width=0), "width"),
        (lambda: NomaVecEnv(2, aids=["subtract_bets"]), "subtract-best"),
        (lambda: NomaVecEnv(2, aids=["hindsight-regret", "subtract-best"]), "includes"),
    ],
)
def test_a_misused_aid_says_how(build, message):
    with pytest.raises(noma_gym.InputError, match=message):
        build()
