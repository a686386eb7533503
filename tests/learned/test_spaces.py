"""Models whose action space a wrapper has changed."""

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Box
from gymnasium.wrappers import RescaleAction, TransformAction
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3 import SAC

import noma_train
from noma_agents.learned import NomaVecEnv, TrainedAgent, VecFlatAction
from noma_agents.wrappers import FlatAction
from noma_gym import SCENARIOS, InputError, Scenario

POWER = Scenario(**SCENARIOS["power-control"]).replace(horizon=10)
LATE = Scenario(**SCENARIOS["late-reports"]).replace(horizon=5, min_share=0.4)


def make(scenario):
    return gymnasium.make(scenario.env_id, scenario=scenario)


def test_a_model_with_a_float64_box_is_scored():
    env = TransformAction(make(POWER), np.float32, Box(-1, 1, (5,), np.float64))
    model = SAC("MlpPolicy", env, buffer_size=1, seed=0)
    seen, utility = env.reset(seed=3)[0], 0
    for _ in range(10):
        seen, *_, info = env.step(model.predict(seen, deterministic=True)[0])
        utility += info["utility"] / 10
    results = noma_train.compare({"it": model}, POWER, reference="random", episodes=1, first_seed=3)
    assert results["it"]["utility_bps_hz"] == pytest.approx(utility)


def test_a_model_with_other_bounds_is_told_so():
    env = RescaleAction(make(POWER), np.float32(0), np.float32(1))
    with pytest.raises(InputError, match="bounds differ"):
        TrainedAgent(SAC("MlpPolicy", env, buffer_size=1), POWER)


def test_a_flat_vec_env_has_a_mask_for_each_flat_action():
    envs, single = VecFlatAction(NomaVecEnv(2, LATE)), FlatAction(make(LATE))
    envs.seed(3), envs.reset(), single.reset(seed=4)
    assert not single.action_masks().all()
    assert get_action_masks(envs).shape == (2, envs.action_space.n)
    np.testing.assert_array_equal(
        envs.env_method("action_masks", indices=1), [single.action_masks()]
    )
