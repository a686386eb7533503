"""The ordinary baselines with late reports, against plain implementations."""

import numpy as np
import pytest
from scipy import stats

import oracles
from noma_agents import make_agent, simulate
from noma_agents.playing import play_in_batches
from noma_gym.scenario import as_scenario
from noma_gym.tasks import make_env

SCENARIO = as_scenario(
    "late-reports", n_users=3, horizon=150, max_rate=None, margins_db=np.arange(-6, 12.1, 0.25)
)


@pytest.mark.parametrize("name", ["greedy", "proportional-fair", "round-robin"])
def test_each_follows_a_plain_implementation(name):
    env, sets = make_env(SCENARIO), [list(users) for users in SCENARIO.virtual_users]
    agent = make_agent(name, env, target_error_rate=0.2, step_db=1, margin_db=3)
    margins_db, means = np.full(3, 3.0), np.full(3, SCENARIO.max_performance / 100)
    observation, _ = env.reset(seed=0)
    for slot in range(SCENARIO.horizon):
        assumed = 10 ** ((env.snr_db - margins_db) / 10)
        rates = [np.log2(1 + oracles.shared_sinr(assumed[None, s], "downlink")[0]) for s in sets]
        measures = {
            "greedy": np.multiply(rates, [len(users) for users in sets]),
            "proportional-fair": np.multiply(rates, [sum(1 / means[users]) for users in sets]),
            "round-robin": np.arange(6) == slot % 6,
        }[name]
        action, _ = agent.predict(observation)
        users = sets[action[0]]
        assert measures[action[0]] >= measures.max() * (1 - 1e-6)
        chosen_db = np.take(SCENARIO.margins_db, action[1 : 1 + len(users)])
        np.testing.assert_array_equal(chosen_db, margins_db[users])
        observation = env.step(action)[0]
        earned = env.user_rates
        margins_db[users] = np.clip(chosen_db + np.where(earned[users], -0.25, 1), -6, 12)
        means += (earned - means) / min(100, slot + 2)
    assert np.ptp(margins_db) > 1


def test_random_is_uniform_and_plays_an_episode_alike_in_any_batch():
    env, agent, groups = make_env(SCENARIO), make_agent("random", SCENARIO), []
    for seed in range(4):
        observation, _ = env.reset(seed=seed)
        for _ in range(SCENARIO.horizon):
            action, _ = agent.predict(observation)
            observation = env.step(action)[0]
            groups.append(action[0])
    assert stats.chisquare(np.bincount(groups, minlength=6)).pvalue > 0.01
    assert groups[:150] != groups[150:300]
    together = list(play_in_batches(make_agent("random", SCENARIO), SCENARIO, [2, 3]))
    assert together[1].value == simulate(agent, 3).value
