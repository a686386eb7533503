"""PPO-Lagrangian, after Ray, Achiam and Amodei (2019), and the VecEnv that it learns in.

It maximises E[reward] subject to E[cost] <= cost_limit in a slot, by turns:

    multiplier <- max(0, multiplier + multiplier_rate x (mean cost of the rollout - cost_limit))
    policy     <- PPO's update, on the advantage A_reward - multiplier x A_cost

Each advantage has a critic of its own.
"""

from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Discrete
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.torch_layers import create_mlp
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from noma_agents.aids import CostLedger, Info
from noma_gym import InputError
from noma_gym.envs import scenario_of

_COST_CRITIC_LAYERS = [64, 64]


class VecConstrained(VecEnvWrapper):
    """`noma_agents.wrappers.Constrained` for Stable-Baselines3's `VecEnv`.

    The reward is utility / M, and each info has `cost` and `signed_cost`, in slots.

    Args:
        venv: Of any task, with rewards that no wrapper has changed.
    """

    def __init__(self, venv: VecEnv) -> None:
        super().__init__(venv)
        self._ledger = CostLedger(scenario_of(venv), venv.num_envs)

    def reset(self) -> VecEnvObs:
        self._ledger.clear(slice(None))
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        if "cost" not in infos[0]:
            raise InputError("VecConstrained needs each step's cost; drop step_info=False")
        utilities, signed_costs = ([info[name] for info in infos] for name in ("utility", "cost"))
        plain, costs = self._ledger.settle(rewards, utilities, signed_costs, dones)
        for info, cost in zip(infos, costs.tolist(), strict=True):
            info["signed_cost"], info["cost"] = info["cost"], cost
        return observations, plain.astype(np.float32), dones, infos


class PPOLagrangian(PPO):
    """PPO for an env in `Constrained` or `VecConstrained`. It learns from `info["signed_cost"]`.

    Args:
        cost_limit: The violation that an episode may have on average, over its number of slots.
        multiplier: The first price of a unit of cost, in units of the reward.
        multiplier_rate: The step of its ascent, after each rollout.
        *arguments: Those of PPO.
        **keywords: Those of PPO.
    """

    def __init__(
        self,
        *arguments: Any,
        cost_limit: float = 0.0,
        multiplier: float = 0.1,
        multiplier_rate: float = 1.0,
        **keywords: Any,
    ) -> None:
        self.cost_limit, self.multiplier_rate = cost_limit, multiplier_rate
        self.multiplier = multiplier
        super().__init__(*arguments, **keywords)

    def _setup_model(self) -> None:
        super()._setup_model()
        (size,) = self.observation_space.shape  # type: ignore[misc]
        layers = create_mlp(size, 1, _COST_CRITIC_LAYERS, torch.nn.Tanh)
        self.cost_critic = torch.nn.Sequential(*layers, torch.nn.Flatten(-2)).to(self.device)
        self.cost_optimizer = torch.optim.Adam(self.cost_critic.parameters(), eps=1e-5)
        # Only for its advantages, so it holds no real observations or actions.
        self._costs = RolloutBuffer(
            self.n_steps, Discrete(1), Discrete(1), "cpu", self.gae_lambda, self.gamma, self.n_envs
        )
        self._after_cut = np.zeros((self.n_steps, self.n_envs))

    def _get_torch_save_params(self) -> tuple[list[str], list[str]]:
        modules, tensors = super()._get_torch_save_params()
        return [*modules, "cost_critic", "cost_optimizer"], tensors

    def _excluded_save_params(self) -> list[str]:
        return [*super()._excluded_save_params(), "_costs", "_after_cut"]

    def _update_info_buffer(self, infos: list[Info], dones: np.ndarray | None = None) -> None:
        """PPO calls this after each step of a rollout."""
        super()._update_info_buffer(infos, dones)
        if "signed_cost" not in infos[0]:
            raise InputError("PPOLagrangian needs an env in Constrained or VecConstrained")
        step = self.rollout_buffer.pos
        self._costs.rewards[step] = [info["signed_cost"] for info in infos]
        self._after_cut[step] = 0
        for row in np.flatnonzero(dones):  # type: ignore[arg-type]
            if infos[row].get("TimeLimit.truncated"):
                self._after_cut[step, row] = self._cost_to_go(infos[row]["terminal_observation"])

    def _cost_to_go(self, observations: np.ndarray) -> torch.Tensor:
        with torch.no_grad():
            shown = torch.as_tensor(np.atleast_2d(observations), device=self.device)
            return self.cost_critic(shown.float()).squeeze(0).cpu()

    def train(self) -> None:
        rollout, costs = self.rollout_buffer, self._costs
        mean_cost = float(costs.rewards.mean())
        excess = mean_cost - self.cost_limit
        self.multiplier = max(0.0, self.multiplier + self.multiplier_rate * excess)
        self.logger.record("train/mean_cost", mean_cost)
        self.logger.record("train/multiplier", self.multiplier)

        costs.rewards += self.gamma * self._after_cut
        costs.values[:] = self._cost_to_go(rollout.observations).numpy()
        costs.episode_starts[:] = rollout.episode_starts
        last_values = self._cost_to_go(self._last_obs)  # type: ignore[arg-type]
        costs.compute_returns_and_advantage(last_values, self._last_episode_starts)  # type: ignore[arg-type]
        self._fit_cost_critic(rollout.observations, costs.returns)
        rollout.advantages -= self.multiplier * costs.advantages
        rollout.advantages /= 1 + self.multiplier
        super().train()

    def _fit_cost_critic(self, observations: np.ndarray, returns: np.ndarray) -> None:
        self._update_learning_rate(self.cost_optimizer)
        inputs = self.rollout_buffer.to_torch(observations, copy=False).flatten(0, 1).float()
        targets = self.rollout_buffer.to_torch(returns, copy=False).flatten()
        for _ in range(self.n_epochs):
            for rows in torch.randperm(len(targets)).split(self.batch_size):
                loss = torch.nn.functional.mse_loss(self.cost_critic(inputs[rows]), targets[rows])
                self.cost_optimizer.zero_grad()
                loss.backward()
                torch.nn.utils.clip_grad_norm_(self.cost_critic.parameters(), self.max_grad_norm)
                self.cost_optimizer.step()
