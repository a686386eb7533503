import numpy as np
import pytest
import torch

import noma_train
from noma_agents.learned import NomaVecEnv, TrainedAgent, load_agent
from noma_agents.power_control.memory import ThresholdMemory
from noma_agents.power_control.training import VecLagrangian
from noma_gym import InputError, Scenario
from noma_train.training.learners import build_model
from noma_train.training.settings import resolve_settings

SCENARIO = Scenario(min_rate=1, horizon=20)
SMALL = {"n_envs": 8, "validations": 1, "validation_episodes": 2, "progress": False}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sac", "td3", "ddpg", "tqc"])
def test_a_continuous_algorithm_trains_resumes_and_plays(name):
    options = {"learning_starts": 16, "batch_size": 8, "net_arch": {"pi": [8], "qf": [8]}}
    run = noma_train.train(name, SCENARIO, out="run", steps=40, hyperparameters=options, **SMALL)
    before = load_agent(run.model_path("last"), SCENARIO).policy.parameters_to_vector()
    run = noma_train.resume("run", steps=80, progress=False)
    assert run.steps_done == 80
    assert (
        load_agent(run.model_path("last"), SCENARIO).policy.parameters_to_vector() != before
    ).any()
    assert noma_train.compare({"run": "run"}, episodes=2)["run"]["score"] < 1


def test_action_noise_is_the_deviation_of_a_gaussian():
    settings = resolve_settings(SCENARIO, "td3", n_envs=1, hyperparameters={"action_noise": 3})
    noise = build_model(settings, SCENARIO).action_noise
    assert np.std([noise() for _ in range(500)]) == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize(
    ("name", "scenario", "options", "message"),
    [
        ("dqn", SCENARIO, {}, "not discrete; choose from: set-q, ppo, .*sac, td3, ddpg, tqc"),
        ("maskable-ppo", SCENARIO, {}, "not discrete; choose from: set-q, ppo, .*sac"),
        ("sac", Scenario(), {}, "not continuous; choose from: set-q, ppo, maskable-ppo, .*ars$"),
        ("ppo-power", Scenario(), {}, "cannot play"),
        ("sac-power", SCENARIO, {}, "for ppo"),
        ("ppo-power", SCENARIO, {"aids": ["smooth-penalty"]}, "drop aids"),
        ("td3", SCENARIO, {"hyperparameters": {"action_noise": -1}}, "action_noise"),
        ("sac", SCENARIO, {"hyperparameters": {"ent_coef": -1}}, "ent_coef"),
        ("sac", SCENARIO, {"hyperparameters": {"net_arch": {"vf": [8]}}}, "qf"),
    ],
)
def test_what_does_not_fit_is_refused(name, scenario, options, message):
    with pytest.raises(InputError, match=message):
        noma_train.train(name, scenario, out="run", **options)


def test_the_lagrangian_is_the_utility_and_the_thresholds_of_those_served():
    scenario = SCENARIO.replace(fairness_window=10, min_share=0.3, max_share=0.4, penalty=7)
    plain, generator = NomaVecEnv(3, scenario), np.random.default_rng(0)
    env = VecLagrangian(NomaVecEnv(3, scenario))
    plain.seed(0), env.seed(0), plain.reset()
    observations, rates = env.reset(), []
    plain.episodes.listener = lambda episodes: rates.append(episodes.outcome().rates[:, 0])
    for slot in range(30):
        thresholds = ThresholdMemory(scenario).thresholds(observations)
        actions = generator.uniform(-1, 1, (3, 5))
        (observations, rewards, *_), expected = env.step(actions), plain.step(actions)[1]
        if slot % 20 != 9:  # there a new window hides who was served
            expected = (rates[-1] + thresholds * (rates[-1] > 0)).sum(axis=1) / 12
        np.testing.assert_allclose(rewards, expected, atol=1e-5)
    assert thresholds.any()


def untrained(scenario):
    model = build_model(resolve_settings(scenario, "ppo-power", n_envs=64), scenario)
    for weights in model.policy.parameters():
        torch.nn.init.normal_(weights, std=0.2)
    return model


@pytest.mark.parametrize("max_active", [1, 3])
def test_ppo_reads_back_the_value_and_the_chance_of_what_was_drawn(max_active):
    model = untrained(SCENARIO.replace(max_active=max_active))
    observations = torch.as_tensor(model.env.reset())
    actions, *drawn = model.policy(observations)
    torch.testing.assert_close(actions.sum(dim=1), torch.ones(64))
    read = model.policy.evaluate_actions(observations, actions)[:2]
    torch.testing.assert_close(list(read), drawn, atol=1e-4, rtol=1e-4)


def test_renumbering_the_users_renumbers_the_action():
    model, order = untrained(SCENARIO), [3, 0, 4, 2, 1]
    observations = model.env.reset()
    before = model.predict(observations, deterministic=True)[0]
    observations[:, :5] = observations[:, order]
    after = model.predict(observations, deterministic=True)[0]
    np.testing.assert_allclose(after, before[:, order], atol=1e-6)


def test_a_model_refuses_another_task_or_size_of_set():
    model = untrained(SCENARIO)
    for other in (Scenario(), SCENARIO.replace(max_active=3)):
        with pytest.raises(InputError, match="max_active=2"):
            TrainedAgent(model, other)


@pytest.mark.slow
def test_the_learner_soon_beats_fixed_powers_and_plays_another_cell():
    scenario, options = Scenario(min_rate=1, horizon=200), SMALL | {"n_envs": 64}
    run = noma_train.train("ppo-power", scenario, out="run", steps=60_000, **options)
    other = scenario.replace(n_users=7)
    results = noma_train.compare(
        {"learner": load_agent(run.model_path("last"), other)},
        other,
        reference="tbs(power='fixed')",
        episodes=6,
    )
    assert results["learner"]["difference_low"] > 0
