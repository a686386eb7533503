"""The single environment in a fresh process, as a stored spec, and under other libraries."""

import functools
import multiprocessing

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from noma_agents.wrappers import MaskInInfo, SubtractBest
from noma_gym import SUITE, Scenario
from noma_gym.scenario import as_scenario
from playing import make, make_vec

FIELDS = {"n_users": 2, "max_active": 1, "min_share": [1, 0], "horizon": 5}
# Unpickling this imports Gymnasium alone, so the id has to import the package.
make_by_id = functools.partial(gymnasium.make, "noma_gym:NomaTemporalFair-v0", **FIELDS)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["spawn", "forkserver"])
def test_the_id_works_in_a_fresh_process(method):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this platform has no {method}")
    remote, local = (
        gymnasium.vector.AsyncVectorEnv([make_by_id], context=method),
        make_vec(1, **FIELDS),
    )
    try:
        np.testing.assert_array_equal(remote.reset(seed=3)[0], local.reset(seed=3)[0])
        np.testing.assert_array_equal(remote.step([1])[1], local.step([1])[1])
    finally:
        remote.close()


@pytest.mark.slow
def test_ppo_learns_and_its_file_needs_nothing_beside_it(tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    pytest.importorskip("torch").set_num_threads(1)  # more only wait for each other on a tiny net
    env = make(performance=[[1, 0]] * 10, max_active=1, min_share=0, horizon=10)
    model = sb3.PPO("MlpPolicy", env, n_steps=128, gamma=0, learning_rate=0.001, seed=0)
    model.learn(256).save(tmp_path / "model")
    policy = sb3.PPO.load(tmp_path / "model").policy
    observation = policy.obs_to_tensor(env.reset(seed=0)[0])[0]
    assert policy.get_distribution(observation).distribution.probs[0, 0] > 0.7


def through_json(env):
    return gymnasium.make(EnvSpec.from_json(env.spec.to_json()))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SUITE)
def test_a_spec_made_from_a_name_or_from_plain_fields_survives_json(name):
    scenario = as_scenario(name)
    for arguments in ({"scenario": name}, scenario.to_dict()):
        env = MaskInInfo(gymnasium.make(scenario.env_id, **arguments))
        assert through_json(env).unwrapped.scenario == scenario


def test_a_spec_made_from_a_scenario_file_survives_json_with_its_trace():
    scenario = Scenario(trace=np.random.default_rng(0).normal(10, 5, (400, 3)), horizon=20)
    scenario.save("scenario.toml")
    env = SubtractBest(gymnasium.make(scenario.env_id, scenario="scenario.toml"))
    assert through_json(env).unwrapped.scenario == scenario


def test_sampling_with_the_mask_in_info_meets_every_quota():
    env = MaskInInfo(make("tight", horizon=50))
    env.action_space.seed(0)
    info, n_forbidden = env.reset(seed=0)[1], 0
    for _ in range(50):
        expected = env.unwrapped.action_masks().astype(np.int8)
        np.testing.assert_array_equal(info["action_mask"], expected, strict=True)
        n_forbidden += (expected == 0).sum()
        info = env.step(env.action_space.sample(mask=info["action_mask"]))[-1]
    assert n_forbidden and (info["shares"] >= env.unwrapped.scenario.min_share).all()


def test_an_ars_file_loads_as_an_agent():
    contrib = pytest.importorskip("sb3_contrib")
    from noma_agents.learned import load_agent

    env = make(horizon=10)
    model = contrib.ARS("MlpPolicy", env, zero_policy=False, seed=0)
    model.save("ars.zip")
    observations = np.array([env.reset(seed=seed)[0] for seed in range(20)])
    actions = load_agent("ars.zip", env.unwrapped.scenario).predict(observations)[0]
    np.testing.assert_array_equal(actions, model.predict(observations, deterministic=True)[0])
