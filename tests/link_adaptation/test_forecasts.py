"""The particle filter, the planner and the memory, each against an independent answer."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

import oracles
from noma_agents import make_agent
from noma_agents.link_adaptation.memory import HISTORY, LinkMemory
from noma_agents.link_adaptation.planning import Forecast, Planner
from noma_agents.link_adaptation.seen import read_observations
from noma_gym import episode_snr_db
from noma_gym.scenario import as_scenario
from noma_gym.tasks import make_env, make_vector_env


def forecasts_in_play(scenario, n_episodes):
    """By slot, episode and user: the forecast chances, and the true SNR over each level."""
    agent, env = make_agent("tbs-predictive", scenario), make_vector_env(scenario, n_episodes)
    observations, _ = env.reset(seed=0)
    true_db = np.stack([episode_snr_db(scenario, seed) for seed in range(n_episodes)], axis=1)
    chances, excess_db = [], []
    for slot in range(scenario.horizon):
        actions, state = agent.predict(observations)
        forecast = agent.forecast(read_observations(observations, scenario, env.layout), state)
        levels_db = forecast.lowest_db + forecast.bin_db * np.arange(forecast.chances.shape[2])
        chances.append(forecast.chances)
        excess_db.append((true_db[slot] - forecast.reports_db)[..., None] - levels_db)
        observations = env.step(actions)[0]
    return np.array(chances), np.array(excess_db)


@pytest.mark.parametrize("fields", [{}, {"doppler_hz": 60, "rician_k_db": 3}])
def test_the_forecast_chances_come_true(fields):
    scenario = as_scenario("late-reports", horizon=300, **fields)
    chances, excess_db = (each[50:] for each in forecasts_in_play(scenario, 6))
    for low, high in itertools.pairwise([0.2, 0.5, 0.8, 0.9, 0.99]):
        chosen = (low < chances) & (chances < high)
        came_true = (excess_db[chosen] >= 0).mean()
        assert came_true == pytest.approx(chances[chosen].mean(), abs=0.015 + 0.05 * (1 - low))


def test_with_independent_slots_the_forecast_is_rayleighs_law():
    scenario = as_scenario("late-reports", horizon=900, mean_snr_db=[10], doppler_hz=None)
    chances, excess_db = forecasts_in_play(scenario, 1)
    levels_db = episode_snr_db(scenario, 0)[:, None, :, None] - excess_db
    errors = chances - np.exp(-(10 ** (levels_db / 10 - 1)))
    assert np.abs(errors[500:]).max(axis=3).mean() < 0.08


def normal_forecast(generator, n_episodes, n_users):
    """Each user's SNR is normal in dB. Also returns its means and spreads."""
    reports_db = 2.0 * generator.integers(0, 12, (n_episodes, n_users))
    means_db, spreads_db = generator.uniform([-4, 2], [2, 4], (n_episodes, n_users, 2)).T
    means_db, spreads_db = means_db.T, spreads_db.T
    chances = stats.norm.sf(np.arange(-40.0, 9), means_db[..., None], spreads_db[..., None])
    forecast = Forecast(reports_db, -40.0, 1.0, np.ascontiguousarray(chances, np.float32))
    return forecast, reports_db + means_db, spreads_db


@pytest.mark.parametrize(
    "sets", [{"max_active": k} for k in (1, 2, 3)] + [{"virtual_users": [[0, 1], [0, 1, 2]]}]
)
def test_the_planner_comes_close_to_the_best_of_all_margins(sets):
    """Without a cap, a member needs just the SNR that was assumed."""
    scenario = as_scenario(
        "late-reports",
        n_users=3,
        **sets,
        max_rate=None,
        margins_db=[-1.5, 2, 4.3, 8],
    )
    generator, margins_db = np.random.default_rng(0), np.array(scenario.margins_db)
    forecast, means_db, spreads_db = normal_forecast(generator, 20, 3)
    weights = generator.uniform(0, 3, (20, 3, 2))
    best, losses = Planner(scenario).best(forecast, weights), []
    for row, (group, users) in itertools.product(range(20), enumerate(scenario.virtual_users)):
        users, choices = list(users), list(itertools.product(range(4), repeat=len(users)))
        assumed_db = forecast.reports_db[row, users] - margins_db[np.array(choices)]
        rates = np.log2(1 + oracles.shared_sinr(10 ** (assumed_db / 10), "downlink"))[:, None]
        chances = special.ndtr((means_db[row, users] - assumed_db) / spreads_db[row, users])
        thresholds, probing = weights[row, users].T
        measures = (chances * (rates + thresholds + probing * (1 - chances))).sum(axis=1)
        found = measures[choices.index(tuple(best.margins[row, group, : len(users)]))]
        assert best.measures[row, group] == pytest.approx(found, abs=0.02)
        losses.append(measures.max() - found)
    assert np.mean(losses) < 0.005


def test_the_memory_holds_what_the_observations_showed_and_the_thresholds_of_the_scheduler():
    scenario = as_scenario("late-reports", n_users=3, horizon=90, fairness_window=30, min_share=0.5)
    env, agent = make_env(scenario), make_agent("tbs-predictive", scenario)
    memory, layout = LinkMemory(scenario), env.layout
    values = np.zeros((1, memory.size), np.float32)
    for seed in (0, 1):  # the second episode must forget the first
        observation, _ = env.reset(seed=seed)
        reports_db = list(64 * observation[layout.reports].reshape(3, 4).T)
        outcomes, largest = [np.zeros(3)] * HISTORY, 0
        for slot in range(scenario.horizon):
            if slot % 5 == 4:
                reports_db.insert(0, env.snr_db)
            outcomes.insert(0, observation[layout.outcomes][::4])
            values = memory.update(values, observation[None])
            np.testing.assert_array_equal(memory.update(values, observation[None]), values)
            assert np.abs(values).max() <= 1
            known, (action, _) = memory.read(values), agent.predict(observation)
            np.testing.assert_array_equal(
                known.reports_db[0].T[: len(reports_db)], reports_db[:HISTORY]
            )
            np.testing.assert_array_equal(known.outcomes[0].T, outcomes[:HISTORY])
            mean_db = 10 * np.log10(np.mean(10 ** (np.array(reports_db) / 10), axis=0))
            np.testing.assert_allclose(known.mean_snr_db[0, :, 0], mean_db, atol=1e-3)
            np.testing.assert_allclose(known.thresholds[0, :, 0], agent.thresholds, atol=1e-3)
            observation, largest = env.step(action)[0], max(largest, *agent.thresholds)
        assert largest > 1
