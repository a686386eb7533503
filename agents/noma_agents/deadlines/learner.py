"""`afterstate`: Q-learning of `network.py`, as an algorithm of Stable-Baselines3. It needs torch.

An action's effect on the queues shows at once, and only then come the new packets and channels. So
Q(s, a) is learned as one function of the queues that a leaves behind. Every slot then teaches
about every action, where a policy gradient learns only about the one that it tried.

Most of a return's noise is the luck of arrivals. So each arrival is charged what the fit says it
is worth (an input-dependent baseline; Mao et al., 2019). No action changes that charge, so the best
policy stays the same.
"""

import dataclasses
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from gymnasium.spaces import Discrete, Space
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import GymEnv, MaybeCallback, Schedule
from torch import Tensor, nn

from noma_agents.deadlines.features import ARRIVED, CHANNEL
from noma_agents.deadlines.network import Valued, describe, shapes, value, value_sets
from noma_agents.optimisers import make_optimizer
from noma_gym import InputError, Scenario
from noma_gym.envs import scenario_of
from noma_gym.tasks.deadlines.observation import Reader

_FIRST_SCALES = {"joint": 0.3, "last": 0.05, "direct": 0.05}  # of 1 / sqrt(inputs)
_RANDOM_ROLLOUTS = 4  # over which the first exploration fades


def _reader_of(scenario: Scenario) -> dict[str, Any]:
    if scenario.traffic is None:
        raise InputError(f"this policy values queues, which {scenario.env_id} does not have")
    return dataclasses.asdict(Reader.of(scenario))


def _arrivals(valued: Valued) -> np.ndarray:
    """(batch, n, features) whether a user has just got a packet, and then its channel."""
    features = valued.inputs.users[:, [ARRIVED, *CHANNEL]]
    return features.reshape(len(valued.values), -1, features.shape[1])


class Rollout(NamedTuple):
    afterstates: Tensor
    arrivals: Tensor  # in the next slot
    returns: Tensor  # less the luck of all later arrivals than those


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
        **kwargs: Any,
    ) -> None:
        super().__init__(observation_space, action_space, **kwargs)
        self.network: dict[str, Any] = {"reader": reader, "width": width}
        self._reader = Reader(**reader)
        self.weights = nn.ParameterDict()
        for name, shape in shapes(width).items():
            scale = 0.0 if name.endswith("bias") else _FIRST_SCALES.get(name, 0.7)
            self.weights[name] = nn.Parameter(scale * torch.randn(shape) / shape[0] ** 0.5)
        self.worth = nn.Sequential(nn.Linear(len(CHANNEL), 16), nn.ReLU(), nn.Linear(16, 1))
        self.optimizer = make_optimizer(self, 0.0)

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

    def luck(self, arrivals: Tensor) -> Tensor:
        """What the packets that have just arrived are worth, from `_arrivals`."""
        return (self.worth(arrivals[..., 1:])[..., 0] * arrivals[..., 0]).sum(dim=-1)

    def _predict(self, observation: Any, deterministic: bool = True) -> Tensor:
        return torch.from_numpy(self.value_sets(observation.cpu().numpy()).best)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | self.network

    def for_scenario(self, scenario: Scenario) -> Self:
        """A copy with the same weights, for other users, traffic or deadlines."""
        network, task = self.network | {"reader": _reader_of(scenario)}, scenario.task
        with torch.random.fork_rng(devices=[]):  # new weights must not use up a trainer's numbers
            make: Callable[..., Self] = type(self)
            copy = make(task.observation_space(scenario), task.action_space(scenario), **network)
        copy.load_state_dict(self.state_dict())
        return copy


class Afterstate(BaseAlgorithm):
    """Fits the values of afterstates to their lambda-returns, from observations and rewards alone.

    Args:
        n_steps: Slots of each copy in a rollout.
        gae_lambda: How far a return follows the rewards before it trusts the values.
        n_epochs: How often each afterstate is fitted, on average.
        kept_rollouts: The latest rollouts, which the batches are drawn from.
        exploration_initial_eps: The chance of a random candidate, which falls to 0.
        width: Of every layer.
    """

    policy: AfterstatePolicy
    policy_aliases = {"MlpPolicy": AfterstatePolicy}  # noqa: RUF012

    def __init__(
        self,
        policy: str | type[AfterstatePolicy],
        env: GymEnv | None,
        learning_rate: float | Schedule = 5e-3,
        gamma: float = 0.97,
        gae_lambda: float = 0.25,
        n_steps: int = 8,
        n_epochs: int = 2,
        batch_size: int = 256,
        kept_rollouts: int = 24,
        exploration_initial_eps: float = 0.03,
        width: int = 48,
        policy_kwargs: dict[str, Any] | None = None,
        seed: int | None = None,
        device: str = "cpu",
        _init_setup_model: bool = True,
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
        self.exploration_initial_eps = exploration_initial_eps
        if _init_setup_model:
            own = {"reader": _reader_of(scenario_of(self.env)), "width": width}
            self.policy_kwargs = self.policy_kwargs | own
            self._setup_model()

    def _setup_model(self) -> None:
        self._setup_lr_schedule()
        self.set_random_seed(self.seed)
        spaces = self.observation_space, self.action_space
        self.policy = AfterstatePolicy(*spaces, **self.policy_kwargs).to(self.device)

    def _get_torch_save_params(self) -> tuple[list[str], list[str]]:
        return ["policy", "policy.optimizer"], []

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
        while self.num_timesteps < total and (rollout := self._roll_out(callback)):
            kept.append(rollout)
            self._update_current_progress_remaining(self.num_timesteps, total)
            self._fit(*(torch.cat(each).to(self.device) for each in zip(*kept, strict=True)))
        callback.on_training_end()
        return self

    def _roll_out(self, callback: BaseCallback) -> Rollout | None:
        """None if the callback says to stop."""
        assert self.env is not None and isinstance(self._last_obs, np.ndarray)
        callback.on_rollout_start()
        chance = max(
            self.exploration_initial_eps * self._current_progress_remaining,
            1 - self.num_timesteps / (_RANDOM_ROLLOUTS * self.n_steps * self.n_envs),
        )
        afterstates, arrivals, valued = [], [], self.policy.value_sets(self._last_obs)
        rewards, later, explored, ends = np.zeros((4, self.n_steps, self.n_envs), np.float32)
        for step in range(self.n_steps):
            explored[step] = (torch.rand(self.n_envs) < chance).numpy()
            at_random = torch.rand(valued.values.shape).numpy() + np.isfinite(valued.values)
            actions = np.where(explored[step], at_random.argmax(axis=1), valued.best)
            afterstates.append(valued.afterstates(actions))
            observations, rewards[step], dones, infos = self.env.step(actions)
            assert isinstance(observations, np.ndarray)
            self._last_obs, ends[step], valued = (
                observations,
                dones,
                self.policy.value_sets(observations),
            )
            later[step] = valued.values.max(axis=1)
            arrivals.append(_arrivals(valued) * ~dones[:, None, None])
            if dones.any():
                later[step, dones] = self._last_values(
                    [infos[row] for row in np.flatnonzero(dones)]
                )
            self.num_timesteps += self.n_envs
            callback.update_locals(locals())
            if not callback.on_step():
                return None
        callback.on_rollout_end()

        arrived = torch.from_numpy(np.concatenate(arrivals)).to(self.device)
        with torch.no_grad():
            luck = self.policy.luck(arrived).view(rewards.shape).cpu().numpy()
        returns = rewards + self.gamma * later
        for step in reversed(range(self.n_steps - 1)):  # only along the policy's own actions
            follows = self.gamma * self.gae_lambda * (1 - ends[step]) * (1 - explored[step + 1])
            returns[step] += follows * (returns[step + 1] - luck[step + 1] - later[step])
        states = torch.from_numpy(np.concatenate(afterstates))
        return Rollout(states, arrived, torch.from_numpy(returns.ravel()))

    def _last_values(self, infos: list[dict[str, Any]]) -> np.ndarray:
        """Of episodes that have ended. Every queue is empty by then, unless one was cut short."""
        last = np.stack([info["terminal_observation"] for info in infos])
        was_cut = [info.get("TimeLimit.truncated", False) for info in infos]
        return self.policy.value_sets(last).values.max(axis=1) * was_cut

    def _fit(self, afterstates: Tensor, arrivals: Tensor, returns: Tensor) -> None:
        self._update_learning_rate(self.policy.optimizer)
        n_batches = -(-self.n_epochs * self.n_steps * self.n_envs // self.batch_size)
        for rows in torch.randint(len(returns), (n_batches, self.batch_size), device=self.device):
            values = self.policy(afterstates.index_select(0, rows))
            luck = self.policy.luck(arrivals.index_select(0, rows))
            loss = nn.functional.mse_loss(values + luck, returns[rows])
            self.policy.optimizer.zero_grad()
            loss.backward()
            self.policy.optimizer.step()
        self.logger.record_mean("train/value_loss", loss.item())
