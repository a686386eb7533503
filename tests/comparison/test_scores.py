"""Every figure, against stepping the plain env and counting by hand."""

import itertools
import shutil

import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

import noma_gym
from noma_agents import make_agent
from noma_agents.wrappers import RateMeans
from noma_train import compare
from playing import KINDS, make

SEEDS = range(10**9, 10**9 + 4)


def by_hand(env, act):
    scenario, episodes = env.unwrapped.scenario, []
    horizon = scenario.horizon
    for seed in SEEDS:
        observation, _ = env.reset(seed=seed)
        shown, total_reward, utility, cost = [], 0, 0, 0
        served, rates = np.zeros((horizon, scenario.n_users), bool), np.zeros(scenario.n_users)
        for slot in range(horizon):
            shown.append(env.unwrapped.performance.copy())
            action = int(act(observation))
            observation, reward, _, _, info = env.step(action)
            members = list(scenario.virtual_users[action])
            served[slot, members] = True
            rates[members] += info["utility"] / len(members)
            total_reward += reward
            utility += info["utility"]
            cost += info["cost"]
        waits = [
            len(list(run)) for user in served.T for on, run in itertools.groupby(user) if not on
        ]
        counts = served.sum(axis=0)
        episodes.append(
            {
                "value": total_reward * scenario.max_performance / horizon,
                "optimum": noma_gym.optimum(shown, scenario).value,
                "utility_bps_hz": utility / horizon,
                "violation_slots": round(cost),
                "quotas_met": round(cost) == 0,
                "shares": counts / horizon,
                "jain_rates": 1 / (1 + rates.var() / rates.mean() ** 2),
                "jain_shares": 1 / (1 + counts.var() / counts.mean() ** 2),
                "longest_wait_slots": max(waits, default=0),
            }
        )
    means = {name: np.mean([each[name] for each in episodes], axis=0) for name in episodes[0]}
    return {"score": means.pop("value") / means.pop("optimum")} | means


@pytest.mark.parametrize(
    "kind",
    ["default", "upper-bounds", "heterogeneous", "uncapped", "mobile", "slow-trace", "array"],
)
def test_classical_rows_match_the_plain_env(kind):
    env = make(horizon=40, **KINDS[kind])
    comparison = compare(["greedy", "proportional-fair"], env.unwrapped.scenario, episodes=4)
    expected = {}
    for name in comparison.records:
        agent = make_agent(name, env)
        expected[name] = by_hand(
            env, lambda observation, agent=agent: agent.predict(observation)[0]
        )
    for name, figures in expected.items():
        figures["difference"] = figures["score"] - expected["tbs"]["score"]
        for figure, value in figures.items():
            assert comparison[name][figure] == pytest.approx(value, abs=1e-6), (name, figure)


def test_worst_share_violation_is_that_of_the_worst_episode():
    comparison = compare(
        ["greedy"], n_users=3, horizon=40, min_share=0.25, max_share=0.9, episodes=9
    )
    shares = comparison.records["greedy"][0].episodes["shares"]
    worst = max(0.25 - shares.min(), shares.max() - 0.9)
    assert comparison["greedy"]["worst_share_violation"] == pytest.approx(worst) and worst > 0


def test_only_a_radio_has_a_throughput():
    radio = compare("tbs", horizon=20, bandwidth_hz=5e6, episodes=2)["tbs"]
    assert radio["throughput_mbit_s"] == pytest.approx(5 * radio["utility_bps_hz"])
    other = compare("tbs", horizon=20, episodes=2, **KINDS["array"])
    assert np.isnan(other["tbs"]["throughput_mbit_s"]) and "Mbit/s" not in str(other)


def test_negative_utilities_get_no_score_and_no_jain_index():
    performance = -1 - np.random.default_rng(0).random((500, 3))
    comparison = compare("tbs", performance=performance, horizon=20, episodes=3, out="negative")
    assert np.isnan([comparison["tbs"][name] for name in ("score", "jain_rates")]).all()
    assert "there is no score" in str(comparison)


@pytest.mark.parametrize(("horizon", "count"), [(2, 1000), (100, 1000), (101, 100)])
def test_short_episodes_are_scored_on_more_of_them(horizon, count):
    assert compare("tbs", n_users=2, horizon=horizon, progress=False).n_episodes == count


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        ("default", ["tbs", "tbs-resolve", "tbs-heuristic", "proportional-fair"]),
        ("late-reports", ["tbs-predictive", "tbs-olla", "tbs", "proportional-fair"]),
    ],
)
def test_the_baselines_are_those_of_the_task(scenario, expected):
    comparison = compare(scenario=scenario, n_users=2, horizon=20, episodes=2)
    assert list(comparison.records)[:4] == expected
    assert comparison.reference == expected[0]


@pytest.mark.parametrize("name", ["dp-oracle", "pretrained", "tbs-oracle"])
def test_agents_that_read_the_cell_or_a_file_play_by_name(cell, name):
    env = make(cell)
    agent = make_agent(name, env)
    expected = by_hand(env, lambda observation: agent.predict(observation)[0])["score"]
    assert compare(name, cell, episodes=4)[name]["score"] == pytest.approx(expected)


def test_other_seeds_are_played_and_flagged(cell):
    comparison = compare("tbs", cell, episodes=2, first_seed=7)
    expected = noma_gym.optimum(noma_gym.episode_performance(cell, 8), cell).value
    assert comparison.optima[1] == pytest.approx(expected)
    assert "start at seed 7" in str(comparison)


@pytest.mark.slow
def test_runs_are_scored_as_sb3_plays_them(runs, cell):
    comparison = compare([runs], episodes=4)
    models = [PPO.load(runs / f"ppo/{seed}/best_model.zip") for seed in range(2)]
    scores = [
        by_hand(make(cell), lambda seen, model=model: model.predict(seen, deterministic=True)[0])
        for model in models
    ]
    scores = [figures["score"] for figures in scores]
    assert comparison["ppo"]["seed_scores"] == pytest.approx(scores)
    assert comparison["ppo"]["score"] == pytest.approx(np.mean(scores))

    model, env = MaskablePPO.load(runs / "threshold/best_model.zip"), RateMeans(make(cell))
    masks = env.unwrapped.action_masks
    figures = by_hand(env, lambda seen: model.predict(seen, None, None, True, masks())[0])
    for name, value in figures.items():
        assert comparison["maskable-ppo-threshold"][name] == pytest.approx(value)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["best", "last"])
def test_the_model_asked_for_is_the_one_that_plays(runs, model):
    shutil.copytree(runs / "ppo/0", "run")
    shutil.copy(runs / "ppo/1/best_model.zip", "run/last_model.zip")
    agents = ["run", "best=run/best_model.zip", "last=run/last_model.zip"]
    comparison = compare(agents, model=model, episodes=100)
    assert comparison["best"]["score"] != comparison["last"]["score"]
    assert comparison["ppo"]["score"] == comparison[model]["score"]
    assert f"play their {model} model" in str(comparison)
