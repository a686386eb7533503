import copy

import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3 import PPO

import noma_gym
from noma_agents import simulate
from noma_agents.learned import (
    MaskableThresholdPolicy,
    NomaVecEnv,
    ThresholdPolicy,
    TrainedAgent,
    load_agent,
    threshold_kwargs,
)
from noma_agents.wrappers import RateMeans
from playing import CHAIN, make


@pytest.fixture(scope="module")
def model():
    """Random weights, since the first ones give every user the threshold 0."""
    env = RateMeans(make(horizon=50))
    built = MaskablePPO(MaskableThresholdPolicy, env, policy_kwargs=threshold_kwargs(env), seed=0)
    torch.nn.init.normal_(built.policy.mlp_extractor.actor.out.weight, std=0.3)
    return built


def follow(agent, env):
    observation, terminated, steps = env.reset(seed=1)[0], False, []
    while not terminated:
        action, _ = agent.predict(observation)
        cell = env.unwrapped
        steps.append((action, agent.thresholds, cell.performance, cell.action_masks()))
        observation, _, terminated, _, info = env.step(action)
    return *map(np.array, zip(*steps, strict=True)), info["shares"]


@pytest.mark.parametrize(
    "fields",
    [{}, {"n_users": 10}, {"virtual_users": CHAIN, "min_share": 0.4}, {"max_rate": 3}],
    ids=["own", "10-users", "chain", "other-scale"],
)
def test_a_saved_model_is_a_masked_tbs_in_any_cell(model, fields, tmp_path):
    model.save(tmp_path / "model.zip")
    env = make(horizon=50, **fields)
    scenario, agent = env.unwrapped.scenario, load_agent(tmp_path / "model.zip", env)
    actions, thresholds, performance, masks, shares = follow(agent, env)
    measures = np.where(masks, performance + thresholds @ scenario.membership.T, -np.inf)
    np.testing.assert_allclose(measures[range(50), actions], measures.max(axis=1), atol=1e-4)
    assert thresholds.std(axis=1).max() > 0.1
    assert (shares >= np.array(scenario.min_share) - 1e-9).all()


def test_the_agent_acts_as_the_model_does_in_its_wrapped_env(model):
    actions = follow(TrainedAgent(model, make(horizon=50)), make(horizon=50))[0]
    env = RateMeans(make(horizon=50))
    observation, _ = env.reset(seed=1)
    for action in actions:
        masks = env.unwrapped.action_masks()
        assert model.predict(observation, deterministic=True, action_masks=masks)[0] == action
        observation = env.step(action)[0]


def test_renaming_the_users_renames_the_thresholds(model):
    snr_db, order = np.random.default_rng(0).normal(10, 8, (50, 5)), [3, 0, 4, 1, 2]
    shares = np.array([0.1, 0.1, 0.4, 0.3, 0.2])
    firsts = []
    for users in (range(5), order):
        env = make(trace=snr_db[:, users], min_share=shares[users], horizon=50)
        agent = TrainedAgent(model, env)
        agent.predict(env.reset(seed=0)[0])
        firsts.append(agent.thresholds)
    np.testing.assert_allclose(firsts[0][order], firsts[1], atol=1e-5)


def test_plain_ppo_trains_saves_and_loads_the_policy(tmp_path):
    env = make(horizon=50)
    trained = PPO(ThresholdPolicy, env, policy_kwargs=threshold_kwargs(env), n_steps=64, seed=0)
    trained.learn(128).save(tmp_path / "model")
    before, after = (
        follow(TrainedAgent(each, env), env)[1] for each in (trained, PPO.load(tmp_path / "model"))
    )
    assert np.abs(before).max() > 0
    np.testing.assert_array_equal(before, after)


def test_the_policy_asks_for_its_keywords():
    with pytest.raises(noma_gym.InputError, match="threshold_kwargs"):
        PPO(ThresholdPolicy, make())


def test_the_fast_methods_agree_with_those_of_maskable_ppo(model):
    env = NomaVecEnv(64, horizon=50, aids=["rate-means"])
    seen, policy = torch.as_tensor(env.reset()), model.policy
    masks = np.random.default_rng(0).random((64, 15)) < 0.5
    results = []
    for kind in (MaskableActorCriticPolicy, MaskableThresholdPolicy):
        torch.manual_seed(0)
        actions, *sampled = kind.forward(policy, seen, action_masks=masks)
        evaluated = kind.evaluate_actions(policy, seen, actions, torch.as_tensor(masks).float())
        gradients = torch.autograd.grad(sum(x.mean() for x in evaluated), [*policy.parameters()])
        best = kind.forward(policy, seen, True, masks)[0]
        results.append([actions, best, *sampled, *evaluated, *gradients])
    assert (results[0][0] != results[0][1]).any()
    torch.testing.assert_close(*results, atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("is_masked", [True, False])
@pytest.mark.parametrize(
    "fields",
    [
        {"horizon": 1100},  # longer than the running means reach back
        {"horizon": 60, "fairness_window": 10, "max_share": 0.5},
        {"horizon": 40, "virtual_users": CHAIN, "min_share": 0.4},
        {"horizon": 40, "virtual_users": [[0, 1], [1, 2], [0, 2]], "max_rate": 3},
    ],
    ids=["long", "windows", "chain", "nobody-alone"],
)
def test_the_compiled_form_sets_the_networks_thresholds(model, is_masked, fields):
    policy = model.policy
    if not is_masked:  # and without rate means
        plain = make(horizon=50)
        spaces = plain.observation_space, plain.action_space
        policy = ThresholdPolicy(*spaces, lambda _: 0.0, **threshold_kwargs(plain))
        policy.load_state_dict(model.policy.state_dict())
    env = make(**fields)
    agent = TrainedAgent(policy, env)
    scheduler, core, utility = copy.deepcopy(agent.scheduler()), env.unwrapped, 0.0
    observation, _ = env.reset(seed=1)
    for _ in range(fields["horizon"]):
        networks, action = agent.predict(observation)[0], scheduler.predict(observation)[0]
        np.testing.assert_allclose(scheduler.thresholds, agent.thresholds, atol=1e-4)
        measures = core.performance + core.scenario.membership @ agent.thresholds
        assert measures[action] == pytest.approx(measures[networks], abs=1e-4)  # equal, or a tie
        assert core.action_masks()[action] or not is_masked
        observation, _, _, _, info = env.step(action)
        utility += info["utility"] / fields["horizon"]
    assert simulate(scheduler, 1).utility == pytest.approx(utility)


def test_the_compiled_form_plays_beyond_the_horizon_that_observations_resolve(model):
    class Enough(Exception):
        pass

    def stop(slots, shares):
        assert shares.sum() >= 1
        raise Enough

    scheduler = TrainedAgent(model, noma_gym.Scenario(horizon=10**9)).scheduler()
    with pytest.raises(Enough):
        simulate(scheduler, 0, watch=stop, watch_slots=1000)
    assert np.isfinite(scheduler.thresholds).all()
