"""The network of `network.py` as a policy of Stable-Baselines3. This module alone needs torch."""

import dataclasses
from typing import Any, Self

import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from noma_agents.deadlines.features import FEATURES, network_inputs
from noma_agents.deadlines.network import offer_gains, shapes
from noma_agents.optimisers import make_optimizer
from noma_gym import Scenario
from noma_gym.tasks.deadlines.observation import Reader

# Smaller chances give subnormal gradients, on which the processor is many times slower.
_LEAST_LOGIT = -40.0


def queue_kwargs(scenario: Scenario, width: int = 32) -> dict[str, object]:
    """The `policy_kwargs` of `QueuePolicy`, with `width` hidden units."""
    return {"reader": dataclasses.asdict(Reader.of(scenario)), "width": width}


def _first_weights(name: str, shape: tuple[int, ...]) -> nn.Parameter:
    scale = 0.0 if name.endswith("bias") else 0.01 if name == "last" else shape[0] ** -0.5
    return nn.Parameter(scale * torch.randn(shape))


class QueueNetwork(nn.Module):
    """From observations to the sets' logits (batch, m) and the critic's values (batch, 1)."""

    def __init__(self, reader: Reader, width: int) -> None:
        super().__init__()
        self.reader = reader
        self.actor = nn.ParameterDict({x: _first_weights(x, y) for x, y in shapes(width).items()})
        self.critic_of_user = nn.Sequential(
            nn.Linear(FEATURES, 2 * width), nn.ReLU(), nn.Linear(2 * width, width), nn.ReLU()
        )
        self.critic = nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 1))

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        inputs = network_inputs(observations.cpu().numpy(), self.reader)
        users, offers, owners, groups = (
            torch.from_numpy(x).to(observations.device) for x in inputs
        )
        batch, n, m = len(observations), len(self.reader.deadline_slots), len(self.reader.members)
        gains = offer_gains(
            self.actor, users, offers, n, torch.relu_, lambda x: x.index_select(0, owners)
        )
        logits = gains.new_zeros(batch * m).index_add(0, groups, gains).view(batch, m)
        logits = (logits - logits.detach().amax(dim=1, keepdim=True)).clamp(min=_LEAST_LOGIT)
        return logits, self.critic(self.critic_of_user(users).view(batch, n, -1).sum(dim=1))

    def forward_actor(self, observations: Tensor) -> Tensor:
        return self(observations)[0]

    def forward_critic(self, observations: Tensor) -> Tensor:
        return self(observations)[1]


class QueuePolicy(ActorCriticPolicy):
    """For PPO: `PPO(QueuePolicy, env, policy_kwargs=queue_kwargs(scenario))`."""

    mlp_extractor: Any
    action_net: Any
    value_net: Any

    def __init__(self, *args: Any, reader: dict[str, Any], width: int, **kwargs: Any) -> None:
        self.network = {"reader": reader, "width": width}
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        self.mlp_extractor = QueueNetwork(Reader(**self.network["reader"]), self.network["width"])
        self.action_net, self.value_net = nn.Identity(), nn.Identity()
        self.optimizer = make_optimizer(self, lr_schedule(1))

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | self.network

    def for_scenario(self, scenario: Scenario) -> Self:
        """A copy with the same weights, for other users, traffic or deadlines."""
        task, keywords = scenario.task, queue_kwargs(scenario, self.network["width"])
        with torch.random.fork_rng(devices=[]):  # new weights must not use up a trainer's numbers
            spaces = task.observation_space(scenario), task.action_space(scenario)
            copy = type(self)(*spaces, lambda _: 0.0, **keywords)
        copy.load_state_dict(self.state_dict())
        return copy
