"""A learned TBS, as Stable-Baselines3 policies."""

from typing import Any

import torch
from gymnasium.spaces import Box, Discrete
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import nn

from noma_agents.learned.threshold_network import ThresholdNetwork
from noma_gym import InputError, Scenario
from noma_gym.envs import layout_of, scenario_of


def threshold_kwargs(env: Any, width: int = 32) -> dict[str, Any]:
    """The `policy_kwargs` for an environment or a `Scenario`, with `width` hidden units."""
    scenario = scenario_of(env)
    network = {
        "virtual_users": [list(group) for group in scenario.virtual_users],
        "lower": scenario.quotas.lower.tolist(),
        "upper": scenario.quotas.upper.tolist(),
        "horizon": scenario.horizon,
        "width": width,
    }
    return {"network": network}


class ThresholdMixin(BasePolicy):
    """Puts `ThresholdNetwork` in the place of an actor-critic policy's layers."""

    mlp_extractor: Any
    action_net: Any
    value_net: Any

    def __init__(self, *args: Any, network: dict[str, Any] | None = None, **kwargs: Any) -> None:
        if network is None:
            raise InputError("a threshold policy needs policy_kwargs=threshold_kwargs(env)")
        self.network = network
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        self.mlp_extractor = ThresholdNetwork(**self.network)
        self.action_net, self.value_net = nn.Identity(), nn.Identity()
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"network": self.network}


class ThresholdPolicy(ThresholdMixin, ActorCriticPolicy):
    """For PPO and A2C: `PPO(ThresholdPolicy, env, policy_kwargs=threshold_kwargs(env))`."""


class MaskableThresholdPolicy(ThresholdMixin, MaskableActorCriticPolicy):
    """The same for MaskablePPO."""


def for_scenario(policy: ThresholdMixin, scenario: Scenario) -> ThresholdMixin:
    """A copy with the same weights, for another number of users or other quotas."""
    trained_on = policy.network
    plain_size = len(trained_on["virtual_users"]) + 3 * len(trained_on["lower"]) + 1
    has_rate_means = policy.observation_space.shape != (plain_size,)
    size = layout_of(scenario).time_left.stop + has_rate_means * scenario.n_users
    with torch.random.fork_rng(devices=[]):  # the first weights must not use up a trainer's numbers
        copy = type(policy)(
            Box(-1, 1, (size,)),
            Discrete(len(scenario.virtual_users)),
            lambda _: 0.0,
            **threshold_kwargs(scenario, trained_on["width"]),
        )
    copy.load_state_dict(policy.state_dict())
    return copy
