"""A user's training function, in a sweep."""

import copy
import functools
import logging
import sys
import threading
from contextlib import closing
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest

import noma_gym
from noma_gym.channel import key_of_seed
from noma_gym.scenario import as_scenario
from noma_train import TrainingEnvs, compare, sweep
from noma_train.comparison import SavedPolicy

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


def test_a_copy_that_rests_between_episodes_spends_nothing():
    envs = TrainingEnvs(as_scenario(None, horizon=5), 0, 1)
    vector = envs.vector(2, autoreset_mode="NextStep")
    vector.reset()
    for _ in range(12):
        vector.step([0, 0])
    assert envs.slots == 2 * 10


def divides_by_zero(envs, seed):
    print("about to")
    logging.getLogger(__name__).warning("divide")
    return lambda observation: 1 // seed


def test_a_failed_job_shows_the_users_line_and_keeps_its_traceback_and_output(tmp_path):
    result = run(divides_by_zero, tmp_path)
    (reason,) = result.failures.values()
    assert "ZeroDivisionError" in reason and "1 // seed" in reason and "noma_train" not in reason
    assert 'test_training_function.py", line' in str(result)
    failed, done = (tmp_path / f"default/divides_by_zero/seed-{seed}" for seed in (0, 1))
    assert "noma_train" in (failed / "traceback.txt").read_text()
    assert {(each / "output.txt").read_text() for each in (failed, done)} == {"about to\ndivide\n"}
    run({"divides_by_zero": serve_by_seed}, tmp_path, overwrite=True)
    assert not list(tmp_path.rglob("*.txt"))


@pytest.mark.parametrize("scenario", ["default", "three-cells"])
def test_compare_scores_a_jobs_policy_without_training(tmp_path, scenario):
    trained = run(serve_by_seed, tmp_path, scenarios=scenario)
    again = compare(tmp_path / scenario / "serve_by_seed", episodes=2, progress=False)
    np.testing.assert_equal(again["serve_by_seed"], trained.comparisons[scenario]["serve_by_seed"])


class Serves:
    def __init__(self, env, action):
        self.action = action

    def predict(self, observation):
        return self.action


@pytest.mark.parametrize(("scenario", "user"), [("default", 2), ("three-cells", 1)])
def test_a_returned_factory_gets_the_env(tmp_path, scenario, user):
    result = run(lambda envs, seed: lambda env: Serves(env, 2), tmp_path, scenarios=scenario)
    assert result.rows[0]["shares"][user] == 1


class RoundRobin:
    turn = 0

    def predict(self, observation):
        self.turn += 1
        return 31 + self.turn % 5


TURN = 0


def by_global(observation):
    global TURN
    TURN += 1
    return 31 + TURN % 5


def by_enclosed_class(inner):
    class Outer:
        def predict(self, observation):
            return inner.predict(observation)

    return Outer


@pytest.mark.parametrize(
    "form",
    [
        lambda inner: lambda observation: inner.predict(observation),
        lambda inner: inner.predict,
        lambda inner: lambda env: lambda observation: inner.predict(observation),
        lambda inner: by_enclosed_class(inner)(),
        by_enclosed_class,
        lambda inner: by_global,
    ],
)
def test_each_cell_has_its_own_state_whatever_form_the_policy_has(tmp_path, form):
    agents = {
        "object": lambda envs, seed: RoundRobin(),
        "form": lambda envs, seed: form(RoundRobin()),
    }
    result = run(agents, tmp_path, scenarios="three-cells", seeds=1, episodes=1)
    assert result.rows[1]["score"] == result.rows[0]["score"]


def test_a_function_that_cannot_be_copied_for_each_cell_is_refused(tmp_path):
    def train(envs, seed):
        lock = threading.Lock()
        return lambda observation: int(lock.locked())

    (reason,) = run(train, tmp_path, scenarios="three-cells", seeds=1, episodes=1).failures.values()
    assert "per_cell(factory)" in reason
    assert "cannot be pickled" in str(run(train, tmp_path))
    assert not list(tmp_path.rglob("policy.*"))


def test_slots_that_a_returned_class_plays_while_it_is_made_are_counted(tmp_path):
    def train(envs, seed):
        class Late(Serves):
            def __init__(self):
                serve_by_seed(envs, seed)
                own = gym.make("NomaTemporalFair-v0")
                own.reset(seed=0)
                self.action = int(own.step(0)[2])

        return Late

    assert records(run(train, tmp_path))[0].training_slots == 101
    assert SavedPolicy.load(tmp_path / "default/train/seed-0").slots == 101


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore")
def test_envs_in_other_processes_are_refused(tmp_path):
    def train(envs, seed):
        with closing(gym.vector.AsyncVectorEnv([envs.make] * 2, context="fork")) as env:
            env.reset()
            env.step([0, 0])

    (reason,) = run(train, tmp_path, seeds=1).failures.values()
    assert "envs.vector(n)" in reason


@pytest.mark.parametrize(("n_slots", "is_noted"), [(33, True), (102, False), (103, True)])
def test_a_budget_that_is_far_missed_or_passed_gets_a_note(tmp_path, n_slots, is_noted):
    def train(envs, seed):
        vector = envs.vector(n_slots)
        vector.reset()
        vector.step(vector.action_space.sample())
        return lambda observation: 0

    note = f"played {n_slots} slots, and its budget was 100"
    assert (note in str(run(train, tmp_path, seeds=1))) == is_noted


def flipped(env):
    return gym.wrappers.TransformObservation(env, np.negative, None)


def least(envs, seed, wrap=lambda env: env):
    """It is greedy if it sees flipped observations."""
    env, act = wrap(envs.make()), lambda observation: observation[:15].argmin()
    while envs.slots < envs.steps:
        observation, ended = env.reset()[0], False
        while not ended:
            observation, _, ended, _, _ = env.step(act(observation))
    return act


def test_a_policy_that_is_scored_without_its_wrapper_gets_a_note(tmp_path):
    options = {"steps": 2000, "seeds": 1, "episodes": 20, "min_share": 0}
    bare = run(functools.partial(least, wrap=flipped), tmp_path / "bare", **options)
    assert "without the wrappers" in str(bare)
    wrapped = run([least, "greedy"], tmp_path / "given", wrapper={"least": flipped}, **options)
    assert "without the wrappers" not in str(wrapped)
    assert wrapped.rows[0]["score"] == wrapped.rows[1]["score"] > bare.rows[0]["score"]
    job = tmp_path / "given/default/least"
    with pytest.raises(noma_gym.InputError, match="trained through the wrapper flipped"):
        compare(job)
    again = compare(job, wrapper={"least": flipped}, episodes=20, progress=False)
    assert again["least"]["score"] == wrapped.rows[0]["score"]


def test_a_wrapper_is_around_every_copy():
    plain, wrapped = (TrainingEnvs(as_scenario(None), 0, 1, each) for each in (None, flipped))
    seen = [each.vector(2).reset(seed=1)[0] for each in (plain, wrapped)]
    np.testing.assert_array_equal(seen[1], -seen[0])


def test_a_report_disturbs_neither_the_budget_nor_the_policy_nor_its_env():
    envs = TrainingEnvs(as_scenario(None, horizon=20), 0, 1)
    policy = RoundRobin()
    policy.env = envs.make()
    key = policy.env.episodes.keys.item()
    assert (
        envs.report(SimpleNamespace(env=policy.env, predict=lambda x: policy.predict(x) - 31))
        is None
    )
    assert (envs.slots, policy.turn, policy.env.episodes.keys.item()) == (0, 0, key)


@pytest.mark.slow
@pytest.mark.parametrize("is_scaled", [False, True])
@pytest.mark.parametrize("scenario", ["default", "three-cells"])
def test_a_model_of_sb3_is_counted_in_slots_and_is_never_central(tmp_path, scenario, is_scaled):
    def train(envs, seed):
        from stable_baselines3 import PPO
        from stable_baselines3.common.vec_env import VecNormalize

        env = envs.sb3(2, aids=["smooth-penalty"])
        env = VecNormalize(env) if is_scaled else env
        return PPO("MlpPolicy", env, n_steps=32, n_epochs=1, seed=seed).learn(1)

    result = run(train, tmp_path, scenarios=scenario, seeds=1)
    assert not result.failures
    (record,) = result.comparisons[scenario].records["train"]
    assert (record.training_slots, record.central) == (64, False)
    saved = compare(tmp_path / scenario / "train", episodes=2, progress=False)
    assert saved["train"]["score"] == result.rows[0]["score"]
