"""What the forecast policy needs in training, beside PPO: its memory, and its two signals."""

from typing import cast

import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from noma_agents.aids import note_use
from noma_agents.link_adaptation.base import TRUE_SNRS
from noma_agents.link_adaptation.forecast_network import Forecaster
from noma_agents.link_adaptation.forecast_policy import ForecastMixin
from noma_agents.link_adaptation.memory import LinkMemory
from noma_agents.memory_policy import VecMemory
from noma_agents.optimisers import Muon
from noma_gym.envs import batches_of

_BATCH_USERS = 2048
_MUON_SPEED = 10  # times the learning rate


class VecLinkMemory(VecMemory):
    memory_class = LinkMemory

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        for row in np.flatnonzero(dones):
            last = infos[row]["terminal_observation"]
            (values,) = self._memory.update(self._kept[[row]], last[None])
            infos[row]["terminal_observation"] = np.r_[last, values]
            # The rule meets the deadline, so the actor should learn as if the cell went on.
            infos[row]["TimeLimit.truncated"] = True
        return self._extended(np.asarray(observations)), rewards, dones, infos


class ForecastTraining(BaseCallback):
    """Fits the forecaster to the true SNRs, and gives PPO the rewards that the forecaster expects.

    The true SNRs are privileged: they are labels in training, and never an input. The thresholds
    in the reward stand in for the penalty, as Lagrange multipliers.
    """

    def _on_training_start(self) -> None:
        note_use(TRUE_SNRS)
        (self._episodes,) = batches_of(self.training_env)
        self._policy = cast(ForecastMixin, self.model.policy)
        self._observations: list[torch.Tensor] = []
        self._snrs_db: list[np.ndarray] = []
        layers = (self._policy.forecaster.embed, *self._policy.forecaster.layers)
        self._muon = Muon((cast(torch.Tensor, layer.weight) for layer in layers), momentum=0.9)

    def _on_step(self) -> bool:
        self.locals["rewards"][:] = self._policy.rewards
        self._observations.append(torch.from_numpy(self.locals["new_obs"]))
        self._snrs_db.append(self._episodes.hidden_snr_db())  # type: ignore[attr-defined]
        return True

    def _on_rollout_start(self) -> None:
        """PPO has made its update by now, on the forecasts that the last rollout acted on."""
        if not self._observations:
            return
        policy = self._policy
        known, _, inputs = policy.forecaster_inputs(torch.cat(self._observations))
        true_db = torch.from_numpy(np.concatenate(self._snrs_db))
        labels, inputs = Forecaster.bins(true_db - known.reports_db[..., 0]), inputs.flatten(0, 1)
        self._observations, self._snrs_db = [], []
        losses, rate = [], _MUON_SPEED * policy.optimizer.param_groups[0]["lr"]
        for rows in torch.randperm(len(inputs)).tensor_split(-(-len(inputs) // _BATCH_USERS)):
            log_chances = policy.forecaster(inputs[rows])
            loss = torch.nn.functional.nll_loss(log_chances, labels.view(-1)[rows])
            policy.optimizer.zero_grad()
            loss.backward()
            self._muon.step(rate)
            policy.optimizer.step()
            losses.append(loss.item())
        self.logger.record("train/forecast_loss", np.mean(losses))

    _on_training_end = _on_rollout_start
