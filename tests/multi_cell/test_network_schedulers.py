"""The schedulers of a network, and `per_cell`."""

import dataclasses
import itertools

import gymnasium
import numpy as np
import pytest

import noma_train
from noma_agents import agents_for, make_agent, per_cell, simulate
from noma_agents.multi_cell.forecast import Forecaster
from noma_gym import InputError, episode_snr_db, parallel_env
from noma_gym.scenario import as_scenario
from noma_gym.tasks import make_env
from noma_train.paper import study, summary
from noma_train.paper.items import STUDIES

SHORT = as_scenario("three-cells", horizon=40, fairness_window=20)
DISTRIBUTED = [name for name in agents_for(SHORT) if name != "tbs-central"]


@pytest.mark.parametrize("name", DISTRIBUTED)
def test_cells_that_see_only_their_own_observations_decide_as_the_whole_does(name):
    whole = simulate(make_agent(name, SHORT), 2)
    apart = (
        noma_train.compare(
            {"apart": per_cell(lambda env: make_agent(name, env))},
            SHORT,
            episodes=1,
            first_seed=2,
            reference="greedy",
        )
        .records["apart"][0]
        .episodes
    )
    np.testing.assert_array_equal(apart["user_rates"][0], whole.user_rates)


def test_one_agent_plays_each_cell_of_the_parallel_env_in_turn():
    pytest.importorskip("pettingzoo")
    env = parallel_env(SHORT)
    agent, (observations, _), total = make_agent("tbs-distributed", env), env.reset(seed=2), 0
    while env.agents:
        actions = {name: agent.predict(each)[0] for name, each in observations.items()}
        observations, rewards, *_ = env.step(actions)
        total += rewards["cell_0"]
    assert total * 36 / 40 == pytest.approx(simulate(make_agent("tbs-distributed", SHORT), 2).value)


@pytest.mark.parametrize("name", ["tbs", "tbs-central", "tbs-distributed"])
@pytest.mark.parametrize(
    "fields",
    [
        {"min_share": 0.39},
        {"min_share": 0.1, "max_share": 0.25},
        {"n_users": 3, "virtual_users": [[0], [0, 1], [1, 2]], "min_share": 0.45},
    ],
    ids=str,
)
def test_every_tbs_meets_every_quota(name, fields):
    assert simulate(make_agent(name, SHORT.replace(**fields)), 0).violation_slots == 0


def test_without_quotas_the_central_tbs_takes_the_best_joint_action():
    env = make_env(as_scenario("three-cells", n_users=2, min_share=0, power_levels_db=[-10, 0]))
    for seed in range(3):
        utilities = {}
        for joint in itertools.product(range(7), repeat=3):
            observation, _ = env.reset(seed=seed)
            utilities[joint] = env.step(joint)[-1]["utility"]
        chosen = tuple(make_agent("tbs-central", env).predict(observation)[0].tolist())
        assert utilities[chosen] == pytest.approx(max(utilities.values()), rel=1e-5)


def test_cooperation_pays_in_the_order_of_what_is_known():
    names = ["tbs", "tbs-distributed", "tbs-central"]
    results = noma_train.compare(names, "three-cells", episodes=4, first_seed=0, horizon=500)
    alone, distributed, central = (results[name]["score"] for name in names)
    assert alone + 0.03 < distributed < central
    assert central > 0.975


def test_forecasts_are_calibrated_and_beat_the_late_report():
    scenario = as_scenario("three-cells", mean_snr_db=np.full((3, 5, 3), 7.3), horizon=600)
    snr_db, forecaster = episode_snr_db(scenario, 0), Forecaster(scenario, 16, key=0)
    filters, reports = forecaster.first_filters(1), (10 ** (np.round(snr_db) / 10)).astype("f")
    draws = [forecaster.draws(np.array([t]), reports[None, t], filters)[0] for t in range(595)]
    draws, truth = np.array(draws[100:]), 10 ** (snr_db[105:] / 10)
    error = np.mean((draws.mean(axis=1) - truth) ** 2)
    assert error < 0.25 * np.mean((reports[100:595] - truth) ** 2)
    assert 1 / 1.5 < draws.var(axis=1).mean() / error < 1.5


class Spy:
    def __init__(self, env):
        self.env, self.seen = env, []

    def predict(self, observation, state=None, action_masks=None):
        assert observation.base is None
        assert (state or 0) == len(self.seen)
        np.testing.assert_array_equal(action_masks, self.env.action_masks())
        self.seen.append((observation, action_masks))
        return np.flatnonzero(action_masks)[-1 - self.env.cell % action_masks.sum()], len(self.seen)


def test_per_cell_shows_each_policy_what_the_parallel_env_would():
    pytest.importorskip("pettingzoo")
    spies = []
    log = noma_train.log_episode(
        per_cell(lambda env: spies.append(Spy(env)) or spies[-1]), SHORT, 1
    )
    env = parallel_env(SHORT)
    observations, infos = env.reset(seed=1)
    for slot in range(40):
        actions = {}
        for agent, spy in zip(env.agents, spies[-3:], strict=True):
            np.testing.assert_equal(
                spy.seen[slot], (observations[agent], infos[agent]["action_mask"])
            )
            allowed = np.flatnonzero(infos[agent]["action_mask"])
            actions[agent] = allowed[-1 - spy.env.cell % len(allowed)]
        observations, *_, infos = env.step(actions)
        np.testing.assert_array_equal(log[log.slot == slot].rate_bps_hz, env.user_rates)


def test_per_cell_gives_cells_no_common_object():
    class Counter:
        calls = 0

        def predict(self, observation):
            self.calls += 1
            return self.calls

    env, shared = make_env(SHORT), Counter()
    assert per_cell(lambda: shared)(env).predict(env.reset(seed=0)[0])[0].tolist() == [1, 1, 1]


def test_per_cell_stops_a_policy_that_reads_the_network():
    network = gymnasium.make("NomaMultiCell-v0", scenario=SHORT).unwrapped
    peeking = per_cell(lambda: lambda observation: int(network.snr_db.argmax()))
    with pytest.raises(InputError, match="only its observations"):
        peeking(network).predict(network.reset(seed=0)[0])


@pytest.mark.parametrize(
    ("factory", "scenario", "message"),
    [
        (lambda observation: 0, SHORT, "makes one cell's policy"),
        (lambda: 3, SHORT, "has no predict"),
        (lambda: lambda observation: [1, 2], SHORT, "one whole number"),
        (lambda: lambda observation: 1, "default", "three-cells"),
    ],
)
def test_per_cell_explains_a_policy_that_does_not_fit(factory, scenario, message):
    with pytest.raises(InputError, match=message):
        noma_train.log_episode(per_cell(factory), scenario)


def test_results_say_which_agents_were_central():
    class Controller:
        def predict(self, observation):
            return np.ones(3, int)

    agents = {name: name for name in ("tbs-central", "tbs")}
    agents |= {"controller": Controller, "cells": per_cell(lambda: lambda observation: 1)}
    noma_train.compare(agents, SHORT, episodes=2, reference="tbs", out="results")
    results = noma_train.Comparison.load("results")
    assert [row["agent"] for row in results.rows if row["central"]] == ["tbs-central", "controller"]
    assert "controller (central)" in str(results)
    assert "no win" in str(results)
    assert results["cells"]["score"] == results["controller"]["score"]


class Lowest:
    def predict(self, observation):
        return 1


@pytest.mark.slow
def test_a_sweep_scores_a_policy_for_each_cell():
    agents = {"cells": per_cell(Lowest), "central": "tbs-central"}
    vary = {"backhaul_delay_slots": [0, 3]}
    rows = noma_train.sweep(agents, SHORT, vary=vary, episodes=2, workers=1, out="sweep").rows
    assert {row["agent"] for row in rows if row["central"]} == {"central"}
    assert sum(row["agent"] == "cells" for row in rows) == 2


def test_reproduce_plots_the_scores_against_the_delay(monkeypatch):
    SHORT.save("short.toml")
    small = {"scenario": "short.toml", "values": (0, 10), "episodes": 2}
    monkeypatch.setitem(STUDIES, "multi-cell", dataclasses.replace(STUDIES["multi-cell"], **small))
    numbers = noma_train.reproduce("multi-cell", out=".")["multi-cell"]
    expected = noma_train.compare(["tbs-distributed"], SHORT, episodes=2, backhaul_delay_slots=10)
    score = expected["tbs-distributed"]["score"]
    curves = {line.get_label(): line.get_xydata() for line in study.draw(numbers).axes[0].lines}
    assert curves["tbs-distributed"][1].tolist() == [10, score]
    assert np.ptp(curves["tbs-central (central)"][:, 1]) == np.ptp(curves["tbs"][:, 1]) == 0
    assert f"{score:.4f}" in summary(numbers)


@pytest.mark.slow
def test_the_page(run):
    comparison = run("docs/multi-cell.md").comparison
    assert [row["central"] for row in comparison.rows][:3] == [False, False, True]
