"""`afterstate`: Q-learning of `network.py`, as an algorithm of Stable-Baselines3. It needs torch.

An action's effect on the queues shows at once, and only then come the new packets and channels. So
Q(s, a) is learned as one function of the queues that a leaves behind. Every slot then teaches
about every action, where a policy gradient learns only about the one that it tried.

Most of a return is the luck of arrivals and channels, which no action changes. So twins play the
same episode and explore differently, and only the differences between their values are fitted.
Their common luck cancels (an input-dependent baseline; Mao et al., 2019), and the network spends
nothing on predicting it.
"""

import dataclasses
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from gymnasium.spaces import Discrete, Space
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.type_aliases import (
    GymEnv,
    MaybeCallback,
    PyTorchObs,
    Schedule,
    TensorDict,
)
from stable_baselines3.common.utils import update_learning_rate
from torch import Tensor, nn

from noma_agents.deadlines.network import JOINT_LAYERS, Valued, describe, shapes, value, value_sets
from noma_agents.memory_policy import copy_for
from noma_agents.optimisers import Muon, make_optimizer
from noma_gym import InputError, Scenario
from noma_gym.envs import scenario_of
from noma_gym.support import checks
from noma_gym.tasks.deadlines.observation import Reader

_FIRST_SCALES = {"joint": 0.3, "last": 0.05, "direct": 0.05}  # of 1 / sqrt(inputs)
_RANDOM_ROLLOUTS = 4  # over which the first exploration fades
_MOMENTUM, _DECAY = 0.9, 0.03  # of Muon, which fits the matrices
_VECTOR_RATE = 1 / 8  # Adam's learning rate for the other weights, over Muon's
_SHARED_ERROR = 0.97  # of the twins' mean error is ignored; a copy without twins learns by the rest


def _reader_of(scenario: Scenario) -> dict[str, object]:
    if scenario.traffic is None:
        raise InputError(f"this policy values queues, which {scenario.env_id} does not have")
    return dataclasses.asdict(Reader.of(scenario))


class Rollout(NamedTuple):
    afterstates: Tensor  # (families, twins, n, features)
    returns: Tensor  # (families, twins)


class AfterstatePolicy(BasePolicy):
    """Plays the set whose afterstate has the largest value."""

    def __init__(
        self,
        observation_space: Space,
        action_space: Space,
        lr_schedule: object = None,
        *,
        reader: dict[str, Any],
        width: int,
        joint_layers: int = 1,  # what a stored model has if it does not say
        **kwargs: Any,
    ) -> None:
        super().__init__(observation_space, action_space, **kwargs)
        self.network = {"reader": reader, "width": width, "joint_layers": joint_layers}
        self._reader = Reader(**reader)
        self.weights = nn.ParameterDict()
        for name, shape in shapes(width, joint_layers).items():
            scale = 0.0 if name.endswith("bias") else _FIRST_SCALES.get(name, 0.7)
            self.weights[name] = nn.Parameter(scale * torch.randn(shape) / shape[0] ** 0.5)
        self.optimizer = make_optimizer(self, 0.0)

    def load_state_dict(
        self, state_dict: Mapping[str, Tensor], *args: bool, **kwargs: bool
    ) -> object:
        """Stored models may also hold `worth`, a baseline that served their training alone."""
        kept = {name: each for name, each in state_dict.items() if not name.startswith("worth.")}
        return super().load_state_dict(kept, *args, **kwargs)

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: each.detach().cpu().numpy() for name, each in self.weights.items()}

    def value_sets(self, observations: np.ndarray) -> Valued:
        return value_sets(self.arrays(), observations, self._reader)

    def forward(self, afterstates: Tensor) -> Tensor:
        """From (batch, n, features) to their values."""
        weights = dict(self.weights)
        described = describe(weights, afterstates.flatten(0, 1), torch.relu_)
        sums = described.view(*afterstates.shape[:2], -1).sum(dim=1)
        return value(weights, sums, torch.relu_)

    def _predict(self, observation: PyTorchObs, deterministic: bool = True) -> Tensor:
        assert isinstance(observation, Tensor)
        return torch.from_numpy(self.value_sets(observation.cpu().numpy()).best)

    def _get_constructor_parameters(self) -> dict[str, object]:
        return super()._get_constructor_parameters() | self.network

    def for_scenario(self, scenario: Scenario) -> Self:
        """A copy with the same weights, for other users, traffic or deadlines."""
        return copy_for(self, scenario, 0, self.network | {"reader": _reader_of(scenario)})


class Afterstate(BaseAlgorithm):
    """Fits the values of afterstates to their lambda-returns, from observations and rewards alone.

    Args:
        n_steps: Slots of each copy in a rollout.
        gae_lambda: How far a return follows the rewards before it trusts the values.
        n_epochs: How often each afterstate is fitted, on average.
        kept_rollouts: The latest rollouts, which the batches are drawn from.
        exploration_initial_eps: The chance of a random candidate, which falls to 0.
        temperature: In packets. It explores by a softmax of the values over this.
        width: Of every layer.
        joint_layers: The hidden layers that follow the sum over users, from 1 to 3.
    """

    policy: AfterstatePolicy
    policy_aliases = {"MlpPolicy": AfterstatePolicy}  # noqa: RUF012

    def __init__(
        self,
        policy: str | type[AfterstatePolicy],
        env: GymEnv | None,
        learning_rate: float | Schedule = 8e-3,
        gamma: float = 0.985,
        gae_lambda: float = 0.4,
        n_steps: int = 8,
        n_epochs: int = 2,
        batch_size: int = 512,
        kept_rollouts: int = 24,
        exploration_initial_eps: float = 0.0,
        width: int = 80,
        policy_kwargs: dict[str, object] | None = None,
        seed: int | None = None,
        device: str = "cpu",
        _init_setup_model: bool = True,
        temperature: float = 0.05,
        joint_layers: int = 2,
    ) -> None:
        super().__init__(
            policy,
            env,
            learning_rate,
            support_multi_env=True,
            supported_action_spaces=(Discrete,),
            policy_kwargs=policy_kwargs,
            seed=seed,
            device=device,
        )
        self.gamma, self.gae_lambda, self.n_steps = gamma, gae_lambda, n_steps
        self.n_epochs, self.batch_size, self.kept_rollouts = n_epochs, batch_size, kept_rollouts
        self.exploration_initial_eps, self.temperature = exploration_initial_eps, temperature
        if _init_setup_model:
            self.policy_kwargs = self.policy_kwargs | {
                "reader": _reader_of(scenario_of(self.env)),
                "width": width,
                "joint_layers": checks.whole("joint_layers", joint_layers, 1, len(JOINT_LAYERS)),
            }
            self._setup_model()

    def _setup_model(self) -> None:
        self._setup_lr_schedule()
        self.set_random_seed(self.seed)
        spaces = self.observation_space, self.action_space
        self.policy = AfterstatePolicy(*spaces, **self.policy_kwargs).to(self.device)

    def _get_torch_save_params(self) -> tuple[list[str], list[str]]:
        return ["policy"], []  # the optimisers' momenta build up again within one rollout

    def set_parameters(
        self,
        load_path_or_dict: str | TensorDict,
        exact_match: bool = True,
        device: torch.device | str = "auto",
    ) -> None:
        """Passes over an optimiser's state, which stored models may hold."""
        given = load_path_or_dict
        saved = given if isinstance(given, dict) else load_from_zip_file(given, device=device)[1]
        super().set_parameters({"policy": saved["policy"]}, exact_match, device)

    def learn(
        self,
        total_timesteps: int,
        callback: MaybeCallback = None,
        log_interval: int = 1,
        tb_log_name: str = "Afterstate",
        reset_num_timesteps: bool = True,
        progress_bar: bool = False,
    ) -> Self:
        total, callback = self._setup_learn(
            total_timesteps, callback, reset_num_timesteps, tb_log_name, progress_bar
        )
        callback.on_training_start(locals(), globals())
        kept: deque[Rollout] = deque(maxlen=self.kept_rollouts)
        muon = Muon((x for x in self.policy.parameters() if x.ndim == 2), _MOMENTUM, _DECAY)
        while self.num_timesteps < total and (rollout := self._roll_out(callback)):
            kept.append(rollout)
            self._update_current_progress_remaining(self.num_timesteps, total)
            self._fit(muon, *(torch.cat(each).to(self.device) for each in zip(*kept, strict=True)))
        callback.on_training_end()
        return self

    def _explore(self, values: np.ndarray) -> np.ndarray:
        chance = max(
            self.exploration_initial_eps * self._current_progress_remaining,
            1 - self.num_timesteps / (_RANDOM_ROLLOUTS * self.n_steps * self.n_envs),
        )
        # The largest sum with Gumbel's noise is a draw from the softmax.
        noise = -torch.empty(values.shape).exponential_().clamp_(min=1e-9).log().numpy()
        is_random = torch.rand(len(values), 1).numpy() < chance
        return (values + noise * np.where(is_random, 1e6, self.temperature)).argmax(axis=1)

    def _roll_out(self, callback: BaseCallback) -> Rollout | None:
        """None if the callback says to stop."""
        assert self.env is not None and isinstance(self._last_obs, np.ndarray)
        callback.on_rollout_start()
        afterstates, valued = [], self.policy.value_sets(self._last_obs)
        rewards, played, later, ends = np.zeros((4, self.n_steps, self.n_envs), np.float32)
        for step in range(self.n_steps):
            actions = self._explore(valued.values)
            played[step] = valued.values[np.arange(self.n_envs), actions]
            afterstates.append(valued.afterstates(actions))
            observations, rewards[step], dones, infos = self.env.step(actions)
            assert isinstance(observations, np.ndarray)
            self._last_obs, ends[step] = observations, dones
            valued = self.policy.value_sets(observations)
            later[step] = valued.values.max(axis=1)
            if dones.any():
                later[step, dones] = self._last_values([infos[x] for x in np.flatnonzero(dones)])
            self.num_timesteps += self.n_envs
            callback.update_locals(locals())
            if not callback.on_step():
                return None
        callback.on_rollout_end()

        # Each later step adds its own error, so what exploring cost there is left out.
        returns, follows = rewards + self.gamma * later, self.gamma * self.gae_lambda * (1 - ends)
        for step in reversed(range(self.n_steps - 1)):
            returns[step] += follows[step] * (returns[step + 1] - played[step + 1])
        twins = getattr(self.env, "twins", 1)
        states = torch.from_numpy(np.concatenate(afterstates)).unflatten(0, (-1, twins))
        return Rollout(states, torch.from_numpy(returns).view(-1, twins))

    def _last_values(self, infos: list[dict[str, Any]]) -> np.ndarray:
        """Of episodes that have ended. Every queue is empty by then, unless one was cut short."""
        last = np.stack([info["terminal_observation"] for info in infos])
        was_cut = [info.get("TimeLimit.truncated", False) for info in infos]
        return self.policy.value_sets(last).values.max(axis=1) * was_cut

    def _fit(self, muon: Muon, afterstates: Tensor, returns: Tensor) -> None:
        rate, adam = self.lr_schedule(self._current_progress_remaining), self.policy.optimizer
        update_learning_rate(adam, rate * _VECTOR_RATE)
        n_batches = -(-self.n_epochs * self.n_steps * self.n_envs // self.batch_size)
        n_families = -(-self.batch_size // returns.shape[1])
        for rows in torch.randint(len(returns), (n_batches, n_families), device=self.device):
            values = self.policy(afterstates.index_select(0, rows).flatten(0, 1))
            errors = values.view(n_families, -1) - returns[rows]
            loss = (errors - _SHARED_ERROR * errors.mean(dim=1, keepdim=True)).square().mean()
            adam.zero_grad()
            loss.backward()
            muon.step(rate)
            adam.step()
        self.logger.record("train/learning_rate", rate)
        self.logger.record_mean("train/value_loss", loss.item())
