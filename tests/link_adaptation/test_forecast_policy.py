"""The learner for late reports."""

import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

import noma_train
from noma_agents.learned import NomaVecEnv, TrainedAgent, load_agent
from noma_agents.link_adaptation.forecast_policy import MaskableForecastPolicy
from noma_agents.link_adaptation.forecast_training import VecLinkMemory
from noma_agents.playing import play_in_batches
from noma_gym import InputError, Scenario
from noma_gym.scenario import as_scenario
from noma_gym.tasks import make_vector_env, task_of
from noma_gym.tasks.link_adaptation.batch import ReportedBatch
from noma_train.protocol import validation_seeds
from noma_train.training import resolve_settings

LATE = as_scenario("late-reports", n_users=3, horizon=40, min_share=0.3, margins_db=[0, 4, 8])
TINY = {"steps": 1024, "n_envs": 16, "validations": 1, "validation_episodes": 1, "progress": False}


def policy_in_play(scenario=LATE):
    """A policy with a random actor, and its observations some slots into four episodes."""
    env = VecLinkMemory(NomaVecEnv(4, scenario))
    options = {"scenario": scenario, "width": 8}
    policy = MaskablePPO(MaskableForecastPolicy, env, seed=0, policy_kwargs=options).policy
    torch.nn.init.normal_(policy.actor.out.weight, std=0.1)
    observations = env.reset()
    for _ in range(15):
        observations = env.step(policy.predict(observations)[0])[0]
    return policy, torch.as_tensor(observations)


@pytest.mark.parametrize(
    "sets",
    [{"max_active": k} for k in (1, 2, 3)] + [{"virtual_users": [[0, 1], [1, 2]], "max_active": 3}],
)
def test_the_chances_of_all_actions_sum_to_1_and_are_those_that_it_draws_with(sets):
    scenario = LATE.replace(**sets)
    policy, observations = policy_in_play(scenario)
    actions = torch.as_tensor(task_of(scenario).flat_actions(scenario))
    with torch.no_grad():
        chances = policy.evaluate_actions(observations[[0] * len(actions)], actions)[1].exp()
        drawn, _, log_chances = policy(observations[[0] * 2000])
    assert chances.sum() == pytest.approx(1, abs=1e-4)
    is_drawn = (drawn[:, None] == actions).all(dim=2).float()
    np.testing.assert_allclose(is_drawn.mean(dim=0), chances, atol=0.04)
    np.testing.assert_allclose(is_drawn @ chances, log_chances.exp(), atol=1e-3)


def test_the_actors_gradient_agrees_with_finite_differences():
    policy, observations = policy_in_play()
    actions = torch.as_tensor(task_of(LATE).flat_actions(LATE))
    observations, bias = observations[[0] * len(actions)], policy.actor.out.bias

    def likely_log_chances():
        return policy.evaluate_actions(observations, actions)[1].topk(3).values[1:].sum()

    likely_log_chances().backward()
    step = 1e-3
    for index in range(2):
        with torch.no_grad():
            bias[index] += step
            above = likely_log_chances()
            bias[index] -= 2 * step
            below = likely_log_chances()
            bias[index] += step
        slope = (above - below).item() / (2 * step)
        assert bias.grad[index].item() == pytest.approx(slope, rel=0.03, abs=0.02)
    assert bias.grad.abs().max() > 0.2


def test_it_draws_only_what_the_masks_allow():
    policy, observations = policy_in_play()
    masks = np.ones((4, sum(policy.action_space.nvec)), bool)
    masks[:, :6] = np.eye(6, dtype=bool)[:4]
    for deterministic in (False, True):
        actions, _ = policy.predict(observations.numpy(), None, None, deterministic, masks)
        np.testing.assert_array_equal(actions[:, 0], range(4))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "fields"),
    [(PPO, {"fairness_window": 10, "rate": "lte"}), (MaskablePPO, {"max_share": 0.5})],
)
def test_the_agent_plays_the_plain_env_as_the_model_plays_its_own(kind, fields, monkeypatch):
    scenario = LATE.replace(**fields)
    run = noma_train.train(kind, scenario, policy="forecast", **TINY)
    run = noma_train.resume(run.folder, steps=2048, progress=False)
    monkeypatch.delattr(ReportedBatch, "hidden_snr_db")  # only training may read the true SNRs
    model, agent = kind.load(run.model_path("last")), run.agent(model="last")
    own, plain = VecLinkMemory(NomaVecEnv(1, scenario)), make_vector_env(scenario, 1)
    (seed,), total = validation_seeds(1), 0.0
    own.seed(seed)
    shown, observations = own.reset(), plain.reset(seed=seed)[0]
    for _ in range(scenario.horizon):
        masks = {"action_masks": own.action_masks()} if kind is MaskablePPO else {}
        actions, _ = model.predict(shown, deterministic=True, **masks)
        np.testing.assert_array_equal(agent.predict(observations)[0], actions)
        shown, rewards, *_ = own.step(actions)
        observations, total = plain.step(actions)[0], total + rewards[0]
    value = total * scenario.max_performance / scenario.horizon
    assert run.curve[-1]["value"] == pytest.approx(value, rel=1e-5)


@pytest.mark.slow
def test_a_short_run_beats_the_outer_loop_and_moves_to_other_users():
    options = TINY | {"steps": 4 * 8192, "n_envs": 128}
    run = noma_train.train("maskable-ppo-forecast", "late-reports", horizon=200, **options)
    for fields in ({}, {"n_users": 7, "margins_db": [0, 3, 6, 9]}):
        agents = {"ours": run.folder}
        result = noma_train.compare(agents, reference="tbs-olla", episodes=8, **fields)
        assert result["ours"]["difference_low"] > 0.05
    with pytest.raises(InputError, match="needs late reports"):
        load_agent(run.model_path(), Scenario())


def test_it_plays_a_trace():
    scenario = as_scenario("late-reports", trace=np.full((99, 2), 20.0), horizon=30)
    (episode,) = play_in_batches(TrainedAgent(policy_in_play()[0], scenario), scenario, [0])
    assert episode.violation_slots == 0 < episode.value


@pytest.mark.parametrize(
    ("scenario", "learner", "options", "message"),
    [
        (Scenario(), "ppo-forecast", {}, "cannot play.*mlp, threshold"),
        (LATE, "dqn", {"policy": "forecast"}, "ppo, maskable-ppo"),
        (LATE, "ppo-forecast", {"aids": ["smooth-penalty"]}, "its own reward"),
    ],
)
def test_what_does_not_fit_it_is_refused(scenario, learner, options, message):
    with pytest.raises(InputError, match=message):
        resolve_settings(scenario, learner, **options)
