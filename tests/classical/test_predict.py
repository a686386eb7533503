import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from noma_agents import make_agent, simulate
from noma_gym import InputError, Scenario
from noma_gym.tasks import read_progress
from playing import KINDS, make, make_vec

SHORT = Scenario(horizon=30)


def test_evaluate_policy_returns_what_simulate_earns():
    evaluation = pytest.importorskip("stable_baselines3.common.evaluation")
    from stable_baselines3.common.env_util import make_vec_env

    envs = make_vec_env(lambda: make(SHORT), n_envs=2, seed=7)
    returns, _ = evaluation.evaluate_policy(
        make_agent("tbs", envs), envs, n_eval_episodes=2, return_episode_rewards=True
    )
    expected = [simulate(make_agent("tbs", SHORT), seed).value * 30 / 12 for seed in (7, 8)]
    assert returns == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", ["tbs", "tbs-oracle"])
def test_evaluate_policy_takes_a_plain_env(name):
    evaluation = pytest.importorskip("stable_baselines3.common.evaluation")
    env = make(SHORT)
    env.reset(seed=0)
    agent = make_agent(name, env, **({"sample_slots": 500} if name == "tbs-oracle" else {}))
    chance = evaluation.evaluate_policy(make_agent("random", env), env, warn=False)[0]
    env.reset(seed=0)
    assert evaluation.evaluate_policy(agent, env, warn=False)[0] > 1.2 * chance


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("kind", ["default", "heterogeneous"])
def test_each_copy_starts_afresh_after_an_autoreset(mode, kind):
    scenario = Scenario(horizon=10, **KINDS[kind])
    envs = make_vec(2, scenario, autoreset_mode=mode)
    agent, alone = make_agent("tbs", envs), [None, None]
    observations = envs.reset(seed=0)[0]
    for step in range(35):
        actions = agent.predict(observations)[0]
        for row, observation in enumerate(observations):
            if observation[-1] == 1:
                alone[row] = make_agent("tbs", scenario)
            assert observation[-1] == 0 or actions[row] == alone[row].predict(observation)[0]
        observations = envs.step(actions)[0]
        if step == 2:
            observations = envs.reset(options={"reset_mask": np.array([True, False])})[0]


def test_asking_twice_or_simulating_in_between_changes_nothing():
    envs = make_vec(3, SHORT)
    calm, pestered = make_agent("tbs", envs), make_agent("tbs", envs)
    observations = envs.reset(seed=0)[0]
    for _ in range(30):
        actions = calm.predict(observations)[0]
        pestered.predict(observations)
        simulate(pestered, seed=9)
        np.testing.assert_array_equal(pestered.predict(observations)[0], actions)
        np.testing.assert_array_equal(pestered.thresholds, calm.thresholds)
        observations = envs.step(actions)[0]


def test_a_state_can_be_reused_by_another_agent_or_a_pickled_one():
    env = make(SHORT)
    agent, state, observation = make_agent("tbs", env), None, env.reset(seed=0)[0]
    for _ in range(9):
        action, state = agent.predict(observation, state)
        observation = env.step(action)[0]
    assert action.shape == ()
    twin = pickle.loads(pickle.dumps(agent))
    expected = agent.predict(observation, state)
    np.testing.assert_equal(make_agent("tbs", env).predict(observation, state), expected)
    np.testing.assert_equal(twin.predict(observation), expected)


@pytest.mark.parametrize("horizon", [3, 1000, 5 * 10**6, 2**24 - 1])
def test_counts_are_read_back_exactly_from_float32(horizon):
    generator = np.random.default_rng(0)
    slots = generator.integers(horizon + 1, size=20_000)
    counts = generator.integers(slots[:, None] + 1, size=(20_000, 5))
    observations = np.zeros((20_000, 31), np.float32)
    observations[:, 15:20] = counts / np.maximum(slots, 1)[:, None]
    observations[:, -1] = 1 - slots / horizon
    np.testing.assert_equal(read_progress(observations, Scenario(horizon=horizon)), (slots, counts))


@pytest.mark.parametrize(
    ("name", "options", "named"),
    [
        ("tsb", {}, "did you mean 'tbs'"),
        ("tbs", {"gian": 1}, "did you mean 'gain'"),
        ("tbs", {"gain": -1}, "gain"),
        ("tbs", {"offset_slots": 0}, "offset_slots"),
        ("tbs", {"perturbation": np.nan}, "perturbation"),
        ("tbs", {"obey_masks": "no"}, "obey_masks"),
        ("tbs-fixed", {}, "thresholds"),
        ("tbs-fixed", {"thresholds": [1, 2]}, "thresholds"),
        ("tbs-heuristic", {"step": 0}, "step"),
        ("tbs-two-stage", {"stage_slots": 0}, "stage_slots"),
        ("tbs-oracle", {"sample_slots": 0}, "sample_slots"),
        ("tbs-oracle", {"sample_slots": 10**12}, "sample_slots"),
        ("proportional-fair", {"window_slots": 0}, "window_slots"),
        ("greedy", {"perturbation": 1}, "perturbation"),
        ("random", {"seed": -1}, "seed"),
    ],
)
def test_bad_options_are_named(name, options, named):
    with pytest.raises(InputError, match=named):
        make_agent(name, SHORT, **options)


@pytest.mark.parametrize(
    ("make_env", "message"),
    [
        (lambda: gymnasium.make("CartPole-v1"), "expected a NomaTemporalFair"),
        (lambda: SyncVectorEnv([lambda: gymnasium.make("CartPole-v1")]), "expected a Noma"),
        (lambda: SyncVectorEnv([make, lambda: make(horizon=50)]), "copies of this env differ"),
    ],
)
def test_an_unsuitable_env_is_refused(make_env, message):
    with pytest.raises(InputError, match=message):
        make_agent("tbs", make_env())


def test_bad_calls_of_predict_are_refused():
    agent, first = make_agent("tbs", SHORT), make(SHORT).reset(seed=0)
    observation = first[0]
    state_of_one = agent.predict(observation)[1]
    state_of_greedy = make_agent("greedy", SHORT).predict(observation)[1]
    for arguments, named in [
        ((first,), "reset returns"),
        ((observation[:-1],), "31 values"),
        ((-observation,), "observation_space"),
        ((observation * np.nan,), "observation_space"),
        (([observation] * 2, state_of_one), "state"),
        ((observation, state_of_greedy), "state"),
        ((observation, None, [True, False]), "episode_start"),
    ]:
        with pytest.raises(InputError, match=named):
            agent.predict(*arguments)


def test_the_oracle_refuses_another_envs_observation():
    own, other = make(SHORT), make(SHORT)
    own.reset(seed=0)
    with pytest.raises(InputError, match="the env that you step"):
        make_agent("tbs-oracle", own).predict(other.reset(seed=1)[0])
