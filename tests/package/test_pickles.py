"""Objects that the first release pickled: an env five slots into seed 3, and its results."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from noma_agents import make_agent, simulate
from noma_gym import InputError, Scenario, episode_performance, optimum
from playing import make, make_vec

SCENARIO = Scenario(horizon=12, doppler_hz=50)


@pytest.fixture
def stored():
    return pickle.loads((Path(__file__).parent / "stored/format-1/objects.pickle").read_bytes())


def test_results_open_whole(stored):
    assert stored["scenario"] == SCENARIO
    assert stored["episode"].value == simulate(make_agent("tbs", SCENARIO), 3).value
    best = optimum(episode_performance(SCENARIO, 3), SCENARIO)
    assert stored["optimum"].value == pytest.approx(best.value)
    assert "tbs" in str(stored["comparison"])
    assert stored["sweep"].rows[0]["score"] == stored["comparison"]["tbs"]["score"]
    assert stored["trace"].snr_db.tolist() == [[1, 2], [3, 4]]
    assert isinstance(stored["error"], InputError)
    assert stored["feasibility"].feasible


def test_an_env_and_its_agent_finish_their_episode(stored):
    env, agent, observation = stored["env"], stored["agent"], stored["observation"]
    for _ in range(7):
        observation, _, terminated, _, info = env.step(agent.predict(observation)[0])
    assert terminated
    np.testing.assert_array_equal(info["shares"], stored["episode"].shares)
    fresh = make(SCENARIO)
    fresh.reset(seed=3)
    np.testing.assert_equal(env.reset(), fresh.reset())


def test_a_vector_env_continues(stored):
    fresh = make_vec(2, horizon=12)
    fresh.reset(seed=3), fresh.step(np.array([1, 7]))
    for _ in range(14):
        np.testing.assert_equal(stored["envs"].step([2, 9]), fresh.step([2, 9]))
