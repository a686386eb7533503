"""The envs that a training function gets, in all six scenarios."""

import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers.vector import FlattenObservation, NormalizeObservation

from noma_agents import wrappers
from noma_gym import InputError
from noma_gym.scenario import as_scenario
from noma_train import TrainingEnvs
from noma_train.benchmarking import SCENARIOS

HORIZON = 20


def envs_of(scenario, horizon=HORIZON):
    return TrainingEnvs(as_scenario(scenario, horizon=horizon), 0, 1)


def random_step(env):
    return env.step(env.action_space.sample())


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_every_scenario_has_the_same_vector_api(scenario):
    envs = envs_of(scenario)
    env = envs.vector(2, aids=["subtract-best", "smooth-penalty"])
    n_rows, n_users = env.num_envs, env.scenario.n_users
    observations, info = env.reset(seed=[7] * n_rows)
    np.testing.assert_array_equal(*np.split(observations, 2))
    assert env.unwrapped.layout.size == env.layout.size == observations.shape[1]
    assert env.unwrapped.num_envs == n_rows
    assert env.call("action_space") == (env.single_action_space,) * n_rows
    if scenario != "power-control":  # whose actions are continuous
        np.testing.assert_array_equal(env.call("action_masks"), env.action_masks())
        assert len(env.action_masks()) == n_rows
    for _ in range(HORIZON):
        assert (
            info["shares"].shape
            == env.user_rates.shape
            == env.user_costs.shape
            == (n_rows, n_users)
        )
        observations, _, terminated, _, info = random_step(env)
    assert terminated.all() and info["_final_obs"].all()
    assert np.stack(info["final_obs"]).shape == observations.shape
    assert info["final_info"]["shares"].shape == (n_rows, n_users)


@pytest.mark.parametrize("scenario", ["default", "three-cells"])
@pytest.mark.parametrize("stagger", [False, True])
def test_every_autoreset_mode_plays_the_same_episodes(scenario, stagger):
    def transitions(mode):
        """Of the last row, through three episodes."""
        aids = ["subtract-best", "smooth-penalty", "rate-means"]
        env = envs_of(scenario).vector(3, autoreset_mode=mode, stagger=stagger, aids=aids)
        found, n_ended, rests = [env.reset(seed=0)[0][-1]], 0, False
        while n_ended < 3:
            seen, rewards, terminated, truncated, info = env.step(np.ones(env.num_envs, int))
            done = terminated | truncated
            if rests:
                assert rewards[-1] == 0
            else:
                found.append(np.array([rewards[-1], terminated[-1], truncated[-1]]))
            found.append(info["final_obs"][-1] if done[-1] and "final_obs" in info else seen[-1])
            rests, n_ended = done[-1] and mode is AutoresetMode.NEXT_STEP, n_ended + done[-1]
            if mode is AutoresetMode.DISABLED and done.any():
                seen = env.reset(options={"reset_mask": done})[0]
            if done[-1] and not rests and n_ended < 3:
                found.append(seen[-1])
        return np.concatenate(found)

    first, *others = map(transitions, AutoresetMode)
    for other in others:
        np.testing.assert_array_equal(other, first)


def test_the_aids_are_those_of_the_wrappers():
    envs = envs_of("default")
    vector = envs.vector(2, aids=["subtract-best", "smooth-penalty", "rate-means"])
    single = wrappers.RateMeans(wrappers.SmoothPenalty(wrappers.SubtractBest(envs.make())))
    seen, expected = vector.reset(seed=3)[0], single.reset(seed=4)[0]
    assert vector.single_observation_space == single.observation_space
    for slot in range(2 * HORIZON):
        np.testing.assert_allclose(seen[1], expected, atol=1e-6)
        seen, rewards, *_ = vector.step([0, slot % 7])
        expected, reward, ended, *_ = single.step(slot % 7)
        assert rewards[1] == pytest.approx(reward)
        expected = single.reset()[0] if ended else expected


def test_stagger_truncates_first_episodes_evenly_and_keeps_twins_together():
    env = envs_of("default", horizon=32).vector(32, stagger=True)
    env.reset(seed=[row // 2 for row in range(32)])
    _, _, terminated, truncated, _ = zip(*(random_step(env) for _ in range(64)), strict=True)
    ends = np.array([np.flatnonzero(row) for row in np.logical_or(terminated, truncated).T])
    assert sorted(ends[::2, 0] + 1) == list(range(2, 33, 2))
    np.testing.assert_array_equal(ends[::2], ends[1::2])
    np.testing.assert_array_equal(ends[:, 1] - ends[:, 0], 32)
    assert (np.sum(truncated), np.sum(terminated)) == (30, 34)


@pytest.mark.parametrize("scenario", ["default", "three-cells"])
def test_gymnasiums_wrappers_take_the_next_step_mode(scenario):
    env = envs_of(scenario).vector(2, autoreset_mode=AutoresetMode.NEXT_STEP)
    env = NormalizeObservation(FlattenObservation(env))
    env.reset(seed=0)
    assert [random_step(env)[2].all() for _ in range(HORIZON + 1)][-2:] == [True, False]


def test_the_cells_of_a_copy_are_reset_together():
    env = envs_of("three-cells").vector(1)
    env.reset(seed=0)
    with pytest.raises(InputError, match="all of them or none"):
        env.reset(options={"reset_mask": np.array([True, False, False])})
