"""`afterstate`, its network and the shipped weights."""

import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import noma_train
from noma_agents import make_agent
from noma_agents.deadlines.network import describe, value, value_sets
from noma_agents.deadlines.pretrained import shipped_weights
from noma_gym import InputError
from noma_gym.scenario import as_scenario
from noma_gym.tasks.deadlines.observation import Reader


def visited(scenario, action_seed=0):
    env = gymnasium.make(scenario.env_id, scenario=scenario)
    actions = np.random.default_rng(action_seed).integers(env.action_space.n, size=60)
    return np.array([env.reset(seed=0)[0], *(env.step(action)[0] for action in actions)])


@pytest.mark.parametrize("sets", [None, [[0, 1], [1, 2], [2]]])
def test_a_sets_value_is_that_of_the_queues_that_it_leaves(sets):
    scenario, weights = as_scenario("xr", virtual_users=sets), shipped_weights()
    valued = value_sets(weights, visited(scenario), Reader.of(scenario))
    for actions in (valued.best, np.isfinite(valued.values).argmax(axis=1)):
        direct = value(weights, describe(weights, valued.afterstates(actions)).sum(axis=1))
        np.testing.assert_allclose(valued.values[np.arange(61), actions], direct, atol=1e-4)


def test_pretrained_treats_users_alike():
    def actions(order):
        rows = [(0, order[0], 90_000), (0, order[1], 150_000), (0, order[2], 250_000)]
        snr_db = np.array([9, 25, 17])[np.argsort(order)]
        scenario = as_scenario("xr", traffic=rows, mean_snr_db=snr_db, fading="none")
        action = make_agent("pretrained", scenario).predict(visited(scenario)[0])[0]
        return {order.index(user) for user in scenario.virtual_users[action]}

    assert actions([0, 1, 2]) == actions([2, 0, 1]) == actions([1, 2, 0])


@pytest.mark.slow
def test_it_learns_resumes_and_moves_to_other_cells():
    pytest.importorskip("sb3_contrib")
    small = {"n_envs": 32, "validations": 1, "validation_episodes": 2, "progress": False}
    small["hyperparameters"] = {"batch_size": 128}  # since it has so few copies
    noma_train.train("afterstate", "xr", horizon=200, steps=40_000, out="run", **small)
    assert noma_train.resume("run", steps=45_000, progress=False).steps_done >= 45_000
    for fields in ({}, {"n_users": 7, "deadline_slots": 12}):
        results = noma_train.compare({"run": "run"}, reference="srpt", episodes=8, **fields)
        assert results["run"]["difference_low"] > 0
    with pytest.raises(InputError, match="values queues"):
        noma_train.compare({"run": "run"}, "default", episodes=2)
    with pytest.raises(InputError, match="afterstate"):
        noma_train.train("afterstate", "default", out="other")


def test_a_run_stored_by_c8860eb_keeps_its_score_and_trains_on():
    pytest.importorskip("sb3_contrib")
    shutil.copytree(Path(__file__).parent / "stored/afterstate", "run")
    results = noma_train.compare({"run": "run"}, reference="greedy", episodes=4)
    assert results["run"]["score"] == pytest.approx(0.718147, abs=1e-6)
    assert noma_train.resume("run", steps=3500, progress=False).steps_done >= 3500


@pytest.mark.parametrize(("n_envs", "twins"), [(8, 4), (6, 2), (3, 1)])
def test_train_gives_it_twins_that_meet_the_same_channels_and_act_apart(n_envs, twins):
    pytest.importorskip("sb3_contrib")
    snr_db, actions = [], []

    def watch(variables, _):
        snr_db.append(variables["self"].env.get_attr("snr_db"))
        actions.append(variables["actions"])
        return True

    small = {"steps": 200, "validations": 1, "validation_episodes": 1, "progress": False}
    noma_train.train("afterstate", "xr", horizon=30, n_envs=n_envs, callback=watch, **small)
    by_copy = np.swapaxes(snr_db, 0, 1)
    assert len(np.unique(by_copy, axis=0)) == n_envs // twins
    assert (by_copy[0] == by_copy[:twins]).all()
    assert len(np.unique(np.transpose(actions), axis=0)) == n_envs
