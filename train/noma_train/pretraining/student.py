"""The network of `noma_agents.pretrained` in torch, with its loss and its optimisers."""

import math

import numpy as np
import torch

from noma_agents.optimisers import Muon
from noma_agents.pretrained import KNEE, N_FEATURES, N_LAYERS, RESOLVED, WIDTH, Weights
from noma_train.pretraining.lessons import Lessons

_WHITENING_FLOOR = 0.003  # added to the features' variances, so that rare ones are not blown up
_MUON_RATE, _ADAM_RATE = 0.01, 0.002


class Student(torch.nn.Module):
    def __init__(self, generator: np.random.Generator) -> None:
        super().__init__()

        def normal(*shape: int, gain: float = 0.0) -> torch.nn.Parameter:
            deviation = gain / math.sqrt(shape[-2]) if gain else 0.0
            return torch.nn.Parameter(torch.tensor(generator.normal(0, deviation, shape)).float())

        self.first, self.first_bias = normal(N_FEATURES, WIDTH, gain=1), normal(WIDTH)
        self.own = normal(N_LAYERS, WIDTH, WIDTH, gain=1)
        self.pooled = normal(N_LAYERS, 2 * WIDTH, WIDTH, gain=0.3)
        self.bias = normal(N_LAYERS, WIDTH)
        self.last, self.last_bias = normal(WIDTH, 2, gain=0.1), normal(2)
        self.centre, self.whitening = torch.zeros(N_FEATURES), torch.eye(N_FEATURES)
        self._muon = Muon((self.first, self.own, self.pooled), momentum=0.93, decay=0.02)
        others = (self.first_bias, self.bias, self.last, self.last_bias)
        self._adam = torch.optim.Adam(others, betas=(0.9, 0.99))

    def whiten(self, features: np.ndarray) -> None:
        """Decorrelate inputs like `features` (rows, N_FEATURES), which speeds up learning."""
        variances, axes = np.linalg.eigh(np.cov(features.T))
        whitening = axes / np.sqrt(variances + _WHITENING_FLOOR) @ axes.T
        self.centre = torch.tensor(features.mean(axis=0, dtype=np.float64)).float()
        self.whitening = torch.tensor(whitening).float()

    def _first_layer(self) -> tuple[torch.Tensor, torch.Tensor]:
        first = self.whitening @ self.first
        return first, self.first_bias - self.centre @ first

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        """Pushes and holds (states, n, 2) for `features` (states, n, N_FEATURES)."""
        first, first_bias = self._first_layer()
        hidden = torch.nn.functional.linear(features, first.T, first_bias).relu_()
        for own, pooled, bias in zip(self.own, self.pooled, self.bias, strict=True):
            pool = torch.cat([hidden.mean(dim=1), hidden.amax(dim=1)], dim=1)
            hidden = (hidden @ own + torch.addmm(bias, pool, pooled)[:, None]).relu_()
        resolved = features[:, :, RESOLVED]
        out = hidden @ self.last + self.last_bias + torch.stack([resolved, -resolved], dim=2)
        return (out + torch.sqrt(out * out + KNEE)) / 2

    def loss(self, lessons: Lessons) -> torch.Tensor:
        """The mean variance, among rival actions, of the error in their scheduling measures."""
        features, signs, thresholds, stakes = (torch.from_numpy(part).float() for part in lessons)
        errors = (self(features) * signs).sum(dim=2) - thresholds
        return (errors[:, :, None] * stakes * errors[:, None]).sum() / len(errors)

    def step(self, pace: float) -> None:
        """Use up the gradients, at `pace` times the full learning rates."""
        torch.nn.utils.clip_grad_norm_(self.parameters(), 0.5)
        self._muon.step(pace * _MUON_RATE)
        self._adam.param_groups[0]["lr"] = pace * _ADAM_RATE
        self._adam.step()
        self.zero_grad()

    def weights(self) -> Weights:
        later = (self.own, self.pooled, self.bias, self.last, self.last_bias)
        return Weights(*(each.detach().numpy().copy() for each in (*self._first_layer(), *later)))
