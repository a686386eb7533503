"""Optimisers that the learners share. This needs torch."""

from collections.abc import Iterable

import torch
from stable_baselines3.common.policies import BasePolicy

_NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)


def fuse_adam(optimiser: object) -> None:
    """One call for all weights, in place of a dozen for each layer. Torch has it from 2.4 on."""
    if type(optimiser) is torch.optim.Adam and torch.__version__ >= "2.4" and not optimiser.state:
        for group in optimiser.param_groups:
            if group["fused"] is None and group["foreach"] is None:
                group["fused"] = True


def make_optimizer(policy: BasePolicy, learning_rate: float) -> torch.optim.Optimizer:
    options = {"lr": learning_rate, **policy.optimizer_kwargs}
    optimiser = policy.optimizer_class(policy.parameters(), **options)
    fuse_adam(optimiser)
    return optimiser


class Muon:
    """Follows the momentum with its singular values set to about 1 (Jordan and others, 2024).

    That fits small networks in far fewer steps than Adam. Torch has its own only from version 2.9,
    in bfloat16.
    """

    def __init__(self, matrices: Iterable[torch.Tensor], momentum: float, decay: float = 0) -> None:
        self._momenta = {matrix: torch.zeros_like(matrix) for matrix in matrices}
        self._momentum, self._decay = momentum, decay

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Use up the gradients, so that another optimiser passes these matrices over."""
        a, b, c = _NEWTON_SCHULZ
        for matrix, momentum in self._momenta.items():
            assert matrix.grad is not None
            step = matrix.grad + self._momentum * momentum.mul_(self._momentum).add_(matrix.grad)
            step = step / (torch.linalg.matrix_norm(step, keepdim=True) + 1e-12)
            for _ in range(5):
                gram = step.mT @ step
                step = a * step + step @ (b * gram + c * gram @ gram)
            matrix.sub_(step + self._decay * matrix, alpha=rate)
            matrix.grad = None
