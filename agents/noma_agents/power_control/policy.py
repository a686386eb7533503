"""A learned scheduler for power control, as a policy for Stable-Baselines3's PPO.

Two small networks see one set at a time: its members' SNRs and least rates, strongest first.

    actor    the logarithm of each member's power over the strongest's, as a Gaussian
    critic   the utility that the set earns at those powers, and each member's chance to be served

A set's measure is that utility plus each member's threshold times its chance. The policy serves
the set of the largest measure, and gives PPO that measure as its value. So PPO's value loss fits
the critic, and its advantages judge the powers alone. No network is told how powers become rates.
"""

from typing import NamedTuple, Self

import numpy as np
import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn
from torch.distributions import Normal

from noma_agents.memory_policy import MemoryPolicy
from noma_agents.optimisers import make_optimizer
from noma_agents.power_control.memory import ThresholdMemory
from noma_gym import InputError, Scenario
from noma_gym.tasks import task_of
from noma_gym.tasks.power_control.channel import read_snr_db

_MEMBER_FEATURES = 3
_TEMPERATURE = 0.03  # of the softmax that explores sets, for measures in units of M
_LOG_RATIO_SCALE = 3.0
_MAX_LOG_RATIO = 40.0  # every member's power then stays positive in float32
_LOG_SPREADS = (-5.0, 1.0)


def _network(n_inputs: int, width: int, n_outputs: int) -> nn.Sequential:
    hidden = nn.Linear(n_inputs, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU()
    out = nn.Linear(width, n_outputs)
    nn.init.zeros_(out.weight)
    nn.init.zeros_(out.bias)
    return nn.Sequential(*hidden, out)


class _Members(NamedTuple):
    """Members, strongest first. An absent one is user n, with zeros."""

    users: Tensor  # (..., members)
    features: Tensor  # (..., members x features)
    thresholds: Tensor  # (..., members) in units of M


class PowerPolicy(MemoryPolicy, ActorCriticPolicy):
    memory_class = ThresholdMemory
    memory: ThresholdMemory

    def _build(self, lr_schedule: Schedule) -> None:
        self._members = self.scenario.quotas.members.astype(np.intp)
        set_size = self._members.shape[1]
        self.actor = _network(_MEMBER_FEATURES * set_size, self.width, 2 * set_size)
        self.critic = _network(_MEMBER_FEATURES * set_size, self.width, 1 + set_size)
        self.optimizer = make_optimizer(self, lr_schedule(1))

    def for_scenario(self, scenario: Scenario) -> Self:
        """A copy with the same weights, for other users, quotas or least rates."""
        task, set_size = task_of(self.scenario), self._members.shape[1]
        if scenario.env_id != task.env_id or scenario.quotas.members.shape[1] != set_size:
            raise InputError(
                f"the model shares power among up to {set_size} users; use it on a scenario of "
                f"{task.env_id} with max_active={set_size}"
            )
        return super().for_scenario(scenario)

    def _describe(self, obs: Tensor, sets: np.ndarray) -> _Members:
        """For `sets` (batch or 1, sets, members)."""
        observations, n = obs.cpu().numpy(), self.scenario.n_users
        snr_db, rows = read_snr_db(observations, n), np.arange(len(obs))[:, None, None]
        table = np.zeros((len(obs), n + 1, _MEMBER_FEATURES + 1), np.float32)
        table[:, :n, 0] = ((snr_db - 15) / 10).clip(-4, 5)
        table[:, :n, 1], table[:, :n, 2] = np.subtract(self.scenario.min_rate, 1), 1
        table[:, :n, 3] = self.memory.thresholds(observations) / self.scenario.max_performance
        ranking = np.hstack([np.argsort(-snr_db, kind="stable"), np.full((len(obs), 1), n)])
        users = ranking[rows, np.sort(ranking.argsort()[rows, sets])]
        members = torch.as_tensor(table[rows, users], device=obs.device)
        features = members[..., :_MEMBER_FEATURES].flatten(2)
        thresholds = members[..., _MEMBER_FEATURES]
        return _Members(torch.as_tensor(users, device=obs.device), features, thresholds)

    def _measures(self, members: _Members) -> Tensor:
        out = self.critic(members.features)
        return out[..., 0] + (out[..., 1:].sigmoid() * members.thresholds).sum(dim=-1)

    def _log_ratios(self, members: _Members) -> Normal:
        means, log_spreads = self.actor(members.features).chunk(2, dim=-1)
        return Normal(_LOG_RATIO_SCALE * means, log_spreads.clamp(*_LOG_SPREADS).exp())

    def _over_weaker(self, members: _Members, values: Tensor) -> Tensor:
        return (values * (members.users < self.scenario.n_users))[:, 1:].sum(dim=1)

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        n, offered = self.scenario.n_users, self._describe(obs, self._members[None])
        scores = measures = self._measures(offered)
        if not deterministic:  # the Gumbel-max trick
            scores = measures - _TEMPERATURE * torch.empty_like(measures).exponential_().log()
        chosen = torch.arange(len(obs)), scores.argmax(dim=1)
        members = _Members(*(part[chosen] for part in offered))
        normal = self._log_ratios(members)
        drawn = normal.mean if deterministic else normal.sample()
        drawn = drawn.clamp(-_MAX_LOG_RATIO, _MAX_LOG_RATIO)
        drawn[:, 0] = 0
        powers = drawn.masked_fill(members.users == n, -torch.inf).softmax(dim=1)
        actions = powers.new_zeros(len(obs), n + 1).scatter(1, members.users, powers)[:, :n]
        log_chances = self._over_weaker(members, normal.log_prob(drawn))
        return actions, measures[chosen][:, None], log_chances

    def evaluate_actions(self, obs: Tensor, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:  # type: ignore[override]
        n, set_size = self.scenario.n_users, self._members.shape[1]
        sets = np.sort(np.where(actions.cpu().numpy() > 0, np.arange(n), n))[:, None, :set_size]
        members = _Members(*(part[:, 0] for part in self._describe(obs, sets)))
        logs = nn.functional.pad(actions, (0, 1), value=1).gather(1, members.users).log()
        normal = self._log_ratios(members)
        log_chances = self._over_weaker(members, normal.log_prob(logs - logs[:, :1]))
        entropy = self._over_weaker(members, normal.entropy())
        return self._measures(members)[:, None], log_chances, entropy

    def predict_values(self, obs: Tensor) -> Tensor:  # type: ignore[override]
        return self(obs, deterministic=True)[1]

    def _predict(self, observation: Tensor, deterministic: bool = False) -> Tensor:  # type: ignore[override]
        return self(observation, deterministic)[0]
