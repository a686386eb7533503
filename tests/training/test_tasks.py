"""Training and playing with fairness windows and with late reports."""

import numpy as np
import pytest
from sb3_contrib import QRDQN, MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO

import noma_train
from noma_agents.learned import TrainedAgent
from noma_agents.wrappers import FlatAction, RateMeans
from noma_gym import InputError, Scenario
from noma_gym.scenario import as_scenario
from noma_gym.tasks import make_env
from noma_train.protocol import validation_seeds
from noma_train.training import fitting, resolve_settings

WINDOWS = Scenario(n_users=3, horizon=24, fairness_window=6, min_share=0.5)
LATE = as_scenario("late-reports", n_users=3, horizon=24, min_share=0.3, margins_db=[0, 4, 8])
TINY = {"steps": 512, "n_envs": 8, "validations": 1, "validation_episodes": 1, "progress": False}


@pytest.mark.parametrize(
    ("scenario", "kind", "policy", "wrapper"),
    [
        (WINDOWS, PPO, "mlp", None),
        (WINDOWS, MaskablePPO, "threshold", RateMeans),
        (LATE, PPO, "mlp", None),
        (LATE, MaskablePPO, "mlp", None),
        (LATE, RecurrentPPO, "mlp", None),
        (LATE, DQN, "mlp", FlatAction),
        (LATE, QRDQN, "mlp", FlatAction),
    ],
)
def test_the_agent_and_the_curve_agree_with_the_model_in_its_env(scenario, kind, policy, wrapper):
    run = noma_train.train(kind, scenario, policy=policy, **TINY)
    run = noma_train.resume(run.folder, steps=1024, progress=False)
    model, agent = kind.load(run.model_path("last")), run.agent(model="last")
    own, plain = (wrapper or (lambda env: env))(make_env(scenario)), make_env(scenario)
    (seed,), state, total = validation_seeds(1), None, 0.0
    shown, observation = own.reset(seed=seed)[0], plain.reset(seed=seed)[0]
    for _ in range(scenario.horizon):
        masks = {"action_masks": plain.action_masks()} if kind is MaskablePPO else {}
        action, state = model.predict(shown, state, deterministic=True, **masks)
        shown, reward, *_ = own.step(action)
        played = agent.predict(observation)[0]
        np.testing.assert_array_equal(
            played, own.action(action) if wrapper is FlatAction else action
        )
        observation, total = plain.step(played)[0], total + reward
    value = total * scenario.max_performance / scenario.horizon
    assert run.curve[-1]["value"] == pytest.approx(value)


def test_what_does_not_apply_to_late_reports_is_left_out_or_refused():
    assert resolve_settings(LATE, "dqn").aids == ["smooth-penalty"]
    with pytest.raises(InputError, match=r"rate-means needs.*smooth-penalty"):
        resolve_settings(LATE, "ppo", aids=["rate-means"])
    with pytest.raises(InputError, match=r"threshold policy cannot play.*mlp"):
        resolve_settings(LATE, "ppo-threshold")


def test_a_model_is_refused_where_its_actions_or_observations_mean_something_else():
    model = PPO("MlpPolicy", make_env(LATE))
    with pytest.raises(InputError, match="other margins_db"):
        TrainedAgent(model, LATE.replace(margins_db=[1, 2, 3]))
    with pytest.raises(InputError, match="MultiDiscrete"):
        TrainedAgent(model, WINDOWS)
    with pytest.raises(InputError, match="windows"):
        TrainedAgent(PPO("MlpPolicy", make_env(WINDOWS)), Scenario(n_users=3))


def test_validation_stops_at_a_value_above_the_optimum(monkeypatch):
    monkeypatch.setattr(fitting, "optimum_values", lambda *_: np.array([-1e3]))
    with pytest.raises(Exception, match="optimum"):
        noma_train.train("maskable-ppo", WINDOWS, **TINY)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, (0.9, 0.7)),
        ({"doppler_hz": 100}, (0.9, 0.7)),
        ({"doppler_hz": 5}, (0.988, 0.95)),
        ({"doppler_hz": 10, "slot_s": 5e-4}, (0.988, 0.95)),
        ({"doppler_hz": 0}, (0.99, 0.96)),
        ({"doppler_hz": 5, "fairness_window": 20}, (0.95, 0.8)),
        ({"doppler_hz": 5, "horizon": 20}, (1, 0.5)),
    ],
)
def test_the_threshold_policy_looks_as_far_ahead_as_a_fade_lasts(fields, expected):
    tuned = resolve_settings(Scenario(**fields), "ppo-threshold").hyperparameters
    assert (tuned["gamma"], tuned["gae_lambda"]) == expected
