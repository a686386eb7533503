"""Validation's quick stand-in for a policy must act as Stable-Baselines3's own `predict` does."""

import numpy as np
import pytest
from gymnasium.spaces import Box, Discrete, MultiDiscrete

pytest.importorskip("sb3_contrib")
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from sb3_contrib.common.recurrent.policies import RecurrentActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.dqn.policies import DQNPolicy
from stable_baselines3.sac.policies import SACPolicy

from noma_train.training.acting import frozen

POWERS, SEVERAL = Box(0, 1, (3,)), MultiDiscrete([4, 2, 3])


class Contrary(ActorCriticPolicy):
    def _get_action_dist_from_latent(self, latent_pi):
        return super()._get_action_dist_from_latent(-latent_pi)


@pytest.mark.parametrize(
    ("kind", "space", "keywords"),
    [
        (ActorCriticPolicy, Discrete(9), {}),
        (ActorCriticPolicy, Discrete(9), {"net_arch": []}),
        (ActorCriticPolicy, Discrete(9), {"activation_fn": torch.nn.Dropout}),
        (ActorCriticPolicy, SEVERAL, {"activation_fn": torch.nn.ReLU}),
        (ActorCriticPolicy, POWERS, {}),
        (ActorCriticPolicy, POWERS, {"use_sde": True}),
        (ActorCriticPolicy, POWERS, {"use_sde": True, "squash_output": True}),
        (MaskableActorCriticPolicy, Discrete(9), {}),
        (MaskableActorCriticPolicy, SEVERAL, {}),
        (RecurrentActorCriticPolicy, Discrete(9), {"lstm_hidden_size": 8}),
        (DQNPolicy, Discrete(9), {}),
        (SACPolicy, POWERS, {"net_arch": [8]}),
        (Contrary, Discrete(9), {}),
    ],
)
def test_the_stand_in_acts_as_the_policy_and_leaves_it_able_to_learn(kind, space, keywords):
    torch.manual_seed(0)
    policy = kind(Box(-1, 1, (6,)), space, lambda _: 0.0, **keywords)
    for weights in policy.parameters():
        torch.nn.init.normal_(weights, std=0.3 if weights.ndim > 1 else 0.03)
    generator = np.random.default_rng(0)
    observations, options = generator.uniform(-1, 1, (200, 6)).astype(np.float32), {}
    if kind is MaskableActorCriticPolicy:
        options["action_masks"] = generator.random((200, 9)) < 0.5
        options["action_masks"][:, [0, 4, 6]] = True
    actions, _ = frozen(policy).predict(observations, None, None, True, **options)
    expected, _ = policy.predict(observations, None, None, True, **options)
    assert actions.dtype == expected.dtype and len(np.unique(expected)) > 1
    np.testing.assert_allclose(actions, expected, atol=1e-5)
    policy.set_training_mode(True)
    assert any(module.training for module in policy.modules())
