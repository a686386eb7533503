"""How `set-q` learns, as an algorithm of Stable-Baselines3.

The thresholds price the quotas, so the network is simply fitted to each slot's utility. Only where
actions have other later effects does it also learn Q(lambda) returns. Then twins play one episode
and explore differently, and the luck that they share is left out of the error.
"""

from typing import Self, cast

import numpy as np
import torch
from gymnasium.spaces import flatdim
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.type_aliases import GymEnv, MaybeCallback, Schedule
from stable_baselines3.common.utils import update_learning_rate
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from noma_agents.optimisers import Muon
from noma_agents.set_q.candidates import Candidates
from noma_agents.set_q.network import Whitening
from noma_agents.set_q.player import Choice, Player
from noma_agents.set_q.policy import SetQPolicy, meaning_of_actions
from noma_gym.envs import scenario_of
from noma_gym.support import checks
from noma_gym.tasks import task_of

Slots = dict[str, Tensor]  # what was seen, played and earned, with a row for each agent and slot

_WARM_UP_SLOTS = 64  # of each copy, played at random to find the scales of inputs and rewards
_FIRST_ROLLOUTS = 6  # over which random play fades, and the learning rate rises from 0
_RANDOM_CHANCE, _RANDOM_TEMPERATURE = 0.02, 1e3
_MOMENTUM, _DECAY = 0.9, 0.02  # of Muon, which fits the hidden layers
_ADAM_RATE = 0.25  # for the other weights, over Muon's learning rate
_SHARED_ERROR = 0.95  # of the twins' mean error is left out
_AVERAGE_RATE = 0.05  # at which the average reward follows each rollout's
_MAX_KEPT_VALUES = 2**27  # of observations, which take 512 MB


class SetQ(BaseAlgorithm):
    """Learns the value of each set and option from observations and rewards alone.

    Its env is a `NomaVecEnv` with `step_info`, and in several cells `VecCells` around that.

    Args:
        gamma, gae_lambda: Of the returns, where actions have later effects.
        n_steps: Slots of each copy in a rollout.
        n_epochs: How often each slot is fitted, on average.
        buffer_size: The latest slots, which the batches are drawn from.
        kept_rollouts: Takes its place where actions have later effects, since returns go stale.
        first_temperature, last_temperature: Of the softmax by which it explores, in standard
            deviations of a random policy's reward.
        width: Of the network's layers.
        thresholds: False learns from the penalised reward in place of the rule of `tbs`.
    """

    policy: SetQPolicy
    policy_aliases = {"MlpPolicy": SetQPolicy}  # noqa: RUF012

    def __init__(
        self,
        policy: str | type[SetQPolicy],
        env: GymEnv | None,
        learning_rate: float | Schedule = 0.02,
        gamma: float = 0.98,
        gae_lambda: float = 0.5,
        n_steps: int = 8,
        n_epochs: int = 2,
        batch_size: int = 512,
        buffer_size: int = 500_000,
        kept_rollouts: int = 24,
        first_temperature: float = 0.15,
        last_temperature: float = 0.03,
        width: int = 64,
        thresholds: bool = True,
        policy_kwargs: dict[str, object] | None = None,
        seed: int | None = None,
        device: str = "cpu",
        _init_setup_model: bool = True,
    ) -> None:
        super().__init__(
            policy,
            env,
            learning_rate,
            policy_kwargs,
            support_multi_env=True,
            seed=seed,
            device="cpu",
        )
        self.gamma, self.gae_lambda, self.n_steps = gamma, gae_lambda, n_steps
        self.n_epochs, self.batch_size = n_epochs, batch_size
        self.buffer_size, self.kept_rollouts = buffer_size, kept_rollouts
        self.first_temperature = checks.positive("first_temperature", first_temperature)
        self.last_temperature = checks.positive("last_temperature", last_temperature)
        self.n_rollouts, self.average_reward = 0, 0.0
        if _init_setup_model:
            checks.choice("device", device, ("cpu", "auto"))
            scenario = scenario_of(self.env)
            structure = task_of(scenario).structure(scenario)
            thresholds = thresholds and len(structure.shares) > 0
            largest = max(map(len, structure.sets))
            self.policy_kwargs = self.policy_kwargs | {
                "trained_for": meaning_of_actions(scenario),
                "shape": list(Candidates(structure, largest, shows_ledger=not thresholds).shape),
                "width": checks.whole("width", width, 2),
                "has_thresholds": thresholds,
            }
            self._setup_model()

    def _setup_model(self) -> None:
        self._setup_lr_schedule()
        self.set_random_seed(self.seed)
        self.policy = SetQPolicy(self.observation_space, self.action_space, **self.policy_kwargs)

    def _get_torch_save_params(self) -> tuple[list[str], list[str]]:
        return ["policy"], []  # the optimisers' momenta build up again within one rollout

    def _excluded_save_params(self) -> list[str]:
        return [*super()._excluded_save_params(), "_memory", "_slots"]

    def learn(
        self,
        total_timesteps: int,
        callback: MaybeCallback = None,
        log_interval: int = 1,
        tb_log_name: str = "SetQ",
        reset_num_timesteps: bool = True,
        progress_bar: bool = False,
    ) -> Self:
        self._last_obs = None  # so that episodes start along with their thresholds
        total, callback = self._setup_learn(
            total_timesteps, callback, reset_num_timesteps, tb_log_name, progress_bar
        )
        callback.on_training_start(locals(), globals())
        player = self.policy.player(scenario_of(self.env))
        self._memory, self._slots = player.first_memory(self.n_envs), np.zeros(self.n_envs, int)
        n_copies = self.n_envs // player.structure.n_agents
        n_first = 0 if self.n_rollouts else min(_WARM_UP_SLOTS, 1 + total // (10 * n_copies))
        if n_first and (sample := self._roll_out(player, callback, n_first)):
            _fit_scales(player, sample)

        per_rollout = self.n_steps * n_copies
        room = self.kept_rollouts if player.looks_ahead else self.buffer_size // per_rollout
        rollout_values = self.n_steps * self.n_envs * flatdim(self.observation_space)
        room = max(1, min(room, _MAX_KEPT_VALUES // rollout_values))
        least = self.policy.width // 2
        hidden = (x for x in self.policy.parameters() if x.ndim == 2 and min(x.shape) >= least)
        muon, kept, n_added = Muon(hidden, _MOMENTUM, _DECAY), Slots(), 0
        while self.num_timesteps < total:
            if not (new := self._roll_out(player, callback, self.n_steps)):
                break
            kept = kept or {name: each.new_empty(room, *each.shape) for name, each in new.items()}
            for name, each in new.items():
                kept[name][n_added % room] = each
            n_added, self.n_rollouts = n_added + 1, self.n_rollouts + 1
            self._update_current_progress_remaining(self.num_timesteps, total)
            self._fit(player, muon, {name: x[:n_added].flatten(0, 1) for name, x in kept.items()})
        callback.on_training_end()
        return self

    def _explore(self, player: Player) -> Choice:
        assert isinstance(self._last_obs, np.ndarray)
        first, last = self.first_temperature, self.last_temperature
        usual = last * (first / last) ** self._current_progress_remaining
        chance = max(_RANDOM_CHANCE, 1 - self.n_rollouts / _FIRST_ROLLOUTS)
        temperatures = torch.where(torch.rand(self.n_envs) < chance, _RANDOM_TEMPERATURE, usual)
        return player.choose(self._last_obs, self._memory, temperatures=temperatures.numpy())

    def _roll_out(self, player: Player, callback: BaseCallback, n_slots: int) -> Slots | None:
        """None if the callback says to stop."""
        observations, candidates = self._last_obs, player.candidates
        assert self.env is not None and isinstance(observations, np.ndarray)
        callback.on_rollout_start()
        player.refresh()
        steps, choice = [], self._explore(player)
        for step in range(n_slots):
            played = choice._asdict() | {"observations": candidates.with_traits(observations)}
            actions = player.structure.action(choice.sets, choice.options)
            shown, rewards, dones, infos = self.env.step(actions)
            observations = np.asarray(shown)
            if player.has_thresholds:  # they take the place of the penalty
                rewards = np.array([x["utility"] for x in infos]) / player.scenario.max_performance
            self._last_obs, self._slots = observations, np.where(dones, 0, self._slots + 1)
            counted = player.follow(observations, self._slots, self._memory)
            if player.looks_ahead or step + 1 < n_slots:
                choice = self._explore(player)
            played |= {"reward": np.float32(rewards), "counted": np.float32(counted)}
            steps.append(played | {"later": choice.best_values, "goes_on": ~dones})
            self.num_timesteps += self.n_envs
            callback.update_locals(locals())
            if not callback.on_step():
                return None
        callback.on_rollout_end()

        new = {name: torch.from_numpy(np.stack([x[name] for x in steps])) for name in steps[0]}
        new["reward"] /= player.structure.n_agents * player.network.reward_scale
        if player.looks_ahead and self.n_rollouts:
            self._make_returns(new)
        return {name: each.flatten(0, 1) for name, each in new.items()}

    def _make_returns(self, new: Slots) -> None:
        """Turn "later" from the next slot's value into a return, less the average reward."""
        self.average_reward += _AVERAGE_RATE * (new["reward"].mean().item() - self.average_reward)
        later = new["later"].mul_(self.gamma).sub_(self.average_reward)
        for step in reversed(range(1, len(later))):
            surprise = new["reward"][step] + later[step] - new["values"][step]
            later[step - 1] += self.gamma * self.gae_lambda * surprise * new["goes_on"][step]

    def _fit(self, player: Player, muon: Muon, kept: Slots) -> None:
        rate = self.lr_schedule(self._current_progress_remaining)
        rate *= min(1, self.n_rollouts / _FIRST_ROLLOUTS)
        adam, n_agents = self.policy.optimizer, player.structure.n_agents
        update_learning_rate(adam, rate * _ADAM_RATE)
        twins = getattr(self.env, "twins", 1)
        family = twins * n_agents  # rows that are drawn together
        n_batches = -(-self.n_epochs * self.n_steps * self.n_envs // (n_agents * self.batch_size))
        shape = n_batches, -(-self.batch_size // family), 1
        for families in torch.randint(len(kept["reward"]) // family, shape):
            rows = (families * family + torch.arange(family)).flatten()
            loss = _loss(player, {name: x.index_select(0, rows) for name, x in kept.items()}, twins)
            adam.zero_grad()
            loss.backward()
            muon.step(rate)
            adam.step()
        self.logger.record("train/learning_rate", rate)
        self.logger.record_mean("train/value_loss", loss.item())


def _fit_scales(player: Player, sample: Slots) -> None:
    """An episode's first slots are unlike the rest, so the inputs' come from the later half."""
    candidates, observations = player.candidates, sample["observations"].chunk(2)[-1]
    played = candidates.inputs["members"][0, sample["sets"].chunk(2)[-1], 0]
    rows = {name: observations[:, candidates.inputs[name]] for name in ("users", "others")}
    for name, each in (rows | {"members": observations.gather(1, played)}).items():
        if each.numel():
            cast(Whitening, player.network.whiten[name]).fit(each.flatten(0, -2))
    deviation = sample["reward"].std(correction=0).item() * player.structure.n_agents**0.5
    player.network.reward_scale.fill_(deviation or 1)


def _loss(player: Player, batch: Slots, twins: int) -> Tensor:
    def squared(errors: Tensor) -> Tensor:
        """A slot has one reward, so the parts of all its members and agents are summed."""
        errors = errors.view(-1, twins, player.structure.n_agents).sum(dim=2)
        return (errors - (twins > 1) * _SHARED_ERROR * errors.mean(1, keepdim=True)).square().mean()

    sets, candidates = batch["sets"], player.candidates
    predicted = player.network(batch["observations"], candidates, sets, batch["options"])
    utility, loss = predicted.utility, torch.zeros(())
    if player.has_thresholds:
        is_member, logits = candidates.is_there[:, sets, 0], predicted.logits
        counted = batch["counted"].T.gather(0, candidates.views[:, sets, 0] * is_member)
        counted = torch.where(counted.isnan(), logits.detach().sigmoid(), counted)
        utility = utility * counted
        loss = binary_cross_entropy_with_logits(logits, counted, is_member)
    error = utility.sum(dim=0) + predicted.other_utility - batch["reward"]
    if player.looks_ahead:  # g also makes up for what u has not learned yet
        later = predicted.later.sum(dim=0) + predicted.other_later
        loss = loss + squared((later - batch["later"] + error.detach()) * batch["goes_on"])
    return loss + squared(error)
