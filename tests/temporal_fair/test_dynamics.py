"""Observations, rewards and infos against their definitions."""

import numpy as np
import pytest

import noma_gym
import oracles
from playing import KINDS, make


def squash(slots):
    return slots / (10 + np.abs(slots))


@pytest.mark.parametrize("fields", KINDS.values(), ids=KINDS)
def test_every_slot_follows_the_definitions(fields):
    horizon = 47
    env = make(horizon=horizon, **fields).unwrapped
    scenario, scale, layout = env.scenario, env.scenario.max_performance, env.layout
    performance = noma_gym.episode_performance(scenario, seed=5).astype(float)
    lower, upper = oracles.quotas(scenario)
    actions = np.random.default_rng(0).integers(3, size=horizon)
    counts, total_reward = np.zeros(scenario.n_users), 0.0
    observation, _ = env.reset(seed=5)

    for slot, action in enumerate(actions):
        np.testing.assert_array_equal(env.performance, performance[slot])
        expected = {
            "performance": performance[slot] / scale,
            "shares": counts / max(slot, 1),
            "lag": squash(lower * slot / horizon - counts),
            "lead": squash(counts - upper * slot / horizon),
            "time_left": [1 - slot / horizon],
        }
        for name, values in expected.items():
            np.testing.assert_allclose(observation[layout[name]], values, atol=1e-6, err_msg=name)
        assert len(observation) == sum(map(len, expected.values()))

        before = oracles.violation(scenario, counts, slot)
        counts[list(env.virtual_users[action])] += 1
        cost = oracles.violation(scenario, counts, slot + 1) - before
        observation, reward, terminated, truncated, info = env.step(action)
        total_reward += reward
        assert observation in env.observation_space
        assert (terminated, truncated) == (slot == horizon - 1, False)
        assert info["utility"] == performance[slot, action]
        assert info["cost"] == pytest.approx(cost, abs=1e-9)
        assert reward == pytest.approx((info["utility"] - scenario.penalty * cost) / scale)
        np.testing.assert_allclose(info["shares"], counts / (slot + 1))

    missed = np.maximum(0, lower - counts).sum() + np.maximum(0, counts - upper).sum()
    utility = performance[np.arange(horizon), actions].sum()
    assert total_reward == pytest.approx((utility - scenario.penalty * missed) / scale)
    assert observation[layout.time_left] == 0
    assert not observation[layout.performance].any()


def test_an_episode_worked_by_hand():
    # Each user is owed 2 of 4 slots and may have 3. User 0 takes all 4: 1 over, and 2 short.
    env = make(performance=[[4, 2]] * 4, max_active=1, max_share=0.75, horizon=4, penalty=6)
    env.reset(seed=0)
    steps = [env.step(0) for _ in range(4)]
    assert [info["cost"] for *_, info in steps] == [0.75] * 4
    assert sum(reward for _, reward, *_ in steps) == (16 - 6 * 3) / 4


def test_a_lag_that_is_made_up_is_refunded():
    env = make(performance=[[1, 1]] * 4, max_active=1, horizon=4)
    env.reset(seed=0)
    assert [env.step(action)[1] for action in (0, 0, 1, 1)] == [0.5, 0.5, 1.5, 1.5]


def test_a_masked_action_is_not_overridden():
    env = make(n_users=2, max_active=1, min_share=[1, 0], horizon=5).unwrapped
    env.reset(seed=0)
    assert env.action_masks().tolist() == [True, False]
    assert env.step(1)[-1]["shares"].tolist() == [0, 1]


def test_a_long_episode_shows_every_slot_once():
    env = make(horizon=9000).unwrapped
    env.reset(seed=1)
    utilities = [env.step(9)[-1]["utility"] for _ in range(9000)]
    np.testing.assert_array_equal(utilities, noma_gym.episode_performance(env.scenario, 1)[:, 9])
