"""The single environment in a fresh process, and behind a saved model."""

import functools
import multiprocessing

import gymnasium
import numpy as np
import pytest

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
