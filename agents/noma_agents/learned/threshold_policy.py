"""A learned TBS, as Stable-Baselines3 policies."""

from typing import Any, Self

import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from noma_agents.learned.threshold_network import ThresholdNetwork
from noma_agents.memory_policy import copy_for
from noma_agents.optimisers import make_optimizer
from noma_gym import InputError, Scenario
from noma_gym.envs import scenario_of
from noma_gym.tasks import layout_of

_MASKED_LOGIT = -1e8  # as in sb3-contrib
# Smaller chances give subnormal gradients, on which the processor is many times slower.
_LEAST_LOG_CHANCE = -40.0


def threshold_kwargs(env: object, width: int = 32) -> dict[str, object]:
    """The `policy_kwargs` of `ThresholdPolicy` and `MaskableThresholdPolicy`.

    Args:
        env: An environment or a `Scenario` of the paper's task.
        width: The hidden units of each layer.

    Returns:
        Plain data, which SB3 saves with the model.
    """
    scenario = scenario_of(env)
    if not layout_of(scenario).has("performance"):
        raise InputError(
            "the threshold policy adds thresholds to the performance values, which late reports "
            "hide; use another policy"
        )
    network = {
        "virtual_users": [list(group) for group in scenario.virtual_users],
        "lower": scenario.quotas.lower.tolist(),
        "upper": scenario.quotas.upper.tolist(),
        "horizon": scenario.horizon,
        "width": width,
    }
    if scenario.has_windows:
        network["fairness_window"] = scenario.fairness_window
    return {"network": network}


class ThresholdMixin(BasePolicy):
    """Puts `ThresholdNetwork` in the place of an actor-critic policy's layers."""

    mlp_extractor: Any  # SB3 declares other classes for these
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
        self.optimizer = make_optimizer(self, lr_schedule(1))

    def _get_constructor_parameters(self) -> dict[str, object]:
        return super()._get_constructor_parameters() | {"network": self.network}

    def for_scenario(self, scenario: Scenario) -> Self:
        """A copy with the same weights, for another number of users or other quotas."""
        has_rate_means = self.observation_space.shape != (self.mlp_extractor.layout.size,)
        options = threshold_kwargs(scenario, self.network["width"])
        return copy_for(self, scenario, has_rate_means * scenario.n_users, options)


class ThresholdPolicy(ThresholdMixin, ActorCriticPolicy):
    """A learned TBS for PPO and A2C. No weight depends on the number of users.

    One network turns each user's features into its threshold l_i, and k is learned too::

        logit_j = k (R_j + the sum of l_i over the members of virtual user j)

    Args:
        network: From `threshold_kwargs`. The other arguments are those of `ActorCriticPolicy`.

    Example:
        >>> from stable_baselines3 import PPO
        >>> from noma_agents.learned import NomaVecEnv
        >>> env = NomaVecEnv(4)
        >>> model = PPO(ThresholdPolicy, env, policy_kwargs=threshold_kwargs(env))
    """


class MaskableThresholdPolicy(ThresholdMixin, MaskableActorCriticPolicy):
    """`ThresholdPolicy` for MaskablePPO.

    Args:
        network: From `threshold_kwargs`. The other arguments are those of sb3-contrib's policy.
    """

    # These two agree with the methods that they replace, which normalise the logits three times
    # and so take as long as this small network does.

    def forward(
        self, obs: Tensor, deterministic: bool = False, action_masks: np.ndarray | None = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        logits, values = self._masked_logits_and_values(obs, action_masks)
        scores = logits
        if not deterministic:  # the Gumbel-max trick, on the numbers that torch's sampler draws
            scores = logits - torch.empty(logits.shape[::-1]).exponential_().log_().T.to(logits)
        actions = scores.max(dim=0).indices
        return actions, values, _log_chances(logits).gather(0, actions[None])[0]

    def evaluate_actions(
        self, obs: Tensor, actions: Tensor, action_masks: np.ndarray | Tensor | None = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        logits, values = self._masked_logits_and_values(obs, action_masks)
        log_chances = _log_chances(logits)
        entropy = -(log_chances.exp() * log_chances).sum(dim=0)
        return values, log_chances.gather(0, actions.long().view(1, -1))[0], entropy

    def _masked_logits_and_values(
        self, obs: Tensor, masks: np.ndarray | Tensor | None
    ) -> tuple[Tensor, Tensor]:
        """(m, batch) and (batch, 1)."""
        logits, values = self.mlp_extractor(obs.float())
        if masks is not None:
            allowed = torch.as_tensor(masks, dtype=torch.bool, device=logits.device)
            if not allowed.all():
                logits = logits.masked_fill(~allowed.reshape(logits.shape), _MASKED_LOGIT)
        return logits.T, values


def _log_chances(logits: Tensor) -> Tensor:
    return (logits - logits.detach().amax(dim=0)).clamp(min=_LEAST_LOG_CHANCE).log_softmax(dim=0)
