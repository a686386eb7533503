"""A user's training function, in a sweep."""

import copy

import gymnasium as gym
import numpy as np
import pytest

import noma_gym
from noma_gym.channel import key_of_seed
from noma_gym.scenario import as_scenario
from noma_train import TrainingEnvs, sweep

FIRST_SCORED = 10**9


def serve_by_seed(envs, seed, copies=4):
    vector = envs.vector(copies)
    vector.reset(seed=seed)
    while envs.slots < envs.steps:
        vector.step(vector.action_space.sample())
    return lambda observation: seed


def run(agent, out, **options):
    usual = {"horizon": 20, "episodes": 2, "seeds": 2, "steps": 100, "progress": False}
    return sweep(agent, out=out, **usual | options)


def records(result):
    return next(iter(result.comparisons["default"].records.values()))


def test_each_seed_is_trained_counted_and_scored(tmp_path):
    first, second = records(run(serve_by_seed, tmp_path))
    assert first.training_slots == second.training_slots == 100
    assert first.episodes["shares"][0].tolist() == [1, 0, 0, 0, 0]
    assert second.episodes["shares"][0].tolist() == [0, 1, 0, 0, 0]


def test_a_rerun_skips_a_function_of_a_file_and_refuses_other_settings(tmp_path, started):
    run(serve_by_seed, tmp_path)
    started.clear()
    assert run(serve_by_seed, tmp_path).n_skipped == 4
    assert not started
    with pytest.raises(noma_gym.InputError, match="differs in steps"):
        run(serve_by_seed, tmp_path, steps=200)


def test_a_closure_is_always_trained_again(tmp_path):
    for user in (2, 3):
        result = run({"mine": lambda envs, seed, user=user: lambda _: user}, tmp_path)
        assert records(result)[0].episodes["shares"][0, user] == 1


def test_copies_and_envs_of_its_own_are_counted_too(tmp_path):
    def train(envs, seed):
        given, own = envs.make(), gym.make("NomaTemporalFair-v0")
        own.reset(seed=0)
        for env, n_slots in ((given, 3), (copy.deepcopy(given), 5), (own, 7)):
            for _ in range(n_slots):
                env.step(0)
        return lambda observation: 0

    assert records(run(train, tmp_path))[0].training_slots == 15


def test_a_scored_episode_in_an_env_of_its_own_fails_the_job(tmp_path):
    def train(envs, seed):
        gym.make("NomaTemporalFair-v0").reset(seed=FIRST_SCORED + 1)

    failures = run(train, tmp_path).failures
    assert len(failures) == 2
    assert all("episode that is scored" in why for why in failures.values())


def test_no_seed_reaches_a_scored_episode_or_one_of_another_run():
    keys = [key_of_seed(FIRST_SCORED + copy) for copy in range(4)]
    for training_seed in (0, 1):
        vector = TrainingEnvs(as_scenario(None), training_seed, 1).vector(4)
        vector.reset(seed=FIRST_SCORED)
        keys += vector.episodes.keys.tolist()
    assert len(set(keys)) == 12


def test_unseeded_envs_differ_from_each_other_and_repeat_with_the_run():
    def first_observations():
        envs = TrainingEnvs(as_scenario(None), 0, 1)
        made = [envs.make(), envs.make(), envs.vector(1), envs.vector(1)]
        return np.vstack([each.reset()[0] for each in made])

    assert len(np.unique(first_observations(), axis=0)) == 4
    np.testing.assert_array_equal(first_observations(), first_observations())


def test_the_rows_of_a_network_are_the_agents_of_its_parallel_env():
    pytest.importorskip("pettingzoo")
    envs = TrainingEnvs(as_scenario("three-cells", horizon=20), 0, 1)
    rows, cells, generator = envs.vector(2), envs.make(), np.random.default_rng(0)
    seen, expected = rows.reset(seed=5)[0], cells.reset(seed=6)[0]
    for _ in range(45):
        np.testing.assert_array_equal(seen[3:], list(expected.values()))
        actions = generator.integers(rows.single_action_space.n, size=6)
        seen, rewards, ended, _, _ = rows.step(actions)
        expected, paid, *_ = cells.step(dict(zip(cells.agents, actions[3:], strict=True)))
        np.testing.assert_allclose(rewards[3:], list(paid.values()))
        assert ended.tolist() == [not cells.agents] * 6
        expected = expected if cells.agents else cells.reset()[0]
    assert envs.slots == 45 * 3


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["default", "three-cells"])
def test_a_model_of_sb3_is_counted_in_slots_and_is_never_central(tmp_path, scenario):
    def train(envs, seed):
        from stable_baselines3 import PPO

        return PPO("MlpPolicy", envs.sb3(2), n_steps=32, n_epochs=1, seed=seed).learn(1)

    result = run(train, tmp_path, scenarios=scenario, seeds=1)
    assert not result.failures
    (record,) = result.comparisons[scenario].records["train"]
    assert (record.training_slots, record.central) == (64, False)
