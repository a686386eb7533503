"""Shared weights with a critic that sees every cell's view at once, as in MAPPO."""

import numpy as np
from gymnasium.spaces import Box, Discrete
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.torch_layers import MlpExtractor
from torch import Tensor

from noma_agents.multi_cell.learned.rows import VecCells
from noma_gym.tasks import read_slots
from noma_gym.tasks.multi_cell.backhaul import Backhaul


class VecCellsWithState(VecCells):
    """A row is the cell's observation, and then what that would be over a perfect backhaul."""

    def _spaces(self) -> tuple[Box, Discrete]:
        self._perfect = Backhaul(self.scenario.replace(backhaul_delay_slots=0, backhaul_step_db=0))
        own, actions = super()._spaces()
        return Box(np.tile(own.low, 2), np.tile(own.high, 2)), actions

    def _state(self, central: np.ndarray) -> np.ndarray:
        line, slots = self._perfect.empty_line(len(central)), read_slots(central, self.scenario)
        return self._perfect.observe(line, central, slots)

    def _observe(self, central: np.ndarray, slots: np.ndarray) -> np.ndarray:
        return np.dstack([super()._observe(central, slots), self._state(central)])

    def _last_observation(self, copy: int, central: np.ndarray) -> np.ndarray:
        return np.hstack([super()._last_observation(copy, central), self._state(central[None])[0]])


class _Halves(MlpExtractor):
    def forward_actor(self, features: Tensor) -> Tensor:
        return self.policy_net(features.chunk(2, dim=1)[0])

    def forward_critic(self, features: Tensor) -> Tensor:
        return self.value_net(features.chunk(2, dim=1)[1])


class CentralCritic(BasePolicy):
    """The actor reads the first half of a row of `VecCellsWithState`, and the critic the second."""

    mlp_extractor: MlpExtractor

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = _Halves(
            self.features_dim // 2,  # type: ignore[operator, arg-type]
            self.net_arch,  # type: ignore[arg-type]
            self.activation_fn,  # type: ignore[arg-type]
            self.device,
        )


class CentralCriticPolicy(CentralCritic, ActorCriticPolicy):
    """For PPO and A2C."""


class MaskableCentralCriticPolicy(CentralCritic, MaskableActorCriticPolicy):
    """For MaskablePPO."""
