"""Muon (Jordan and others, 2024) for the hidden layers' matrices, and Adam for the rest.

Muon follows the momentum with all its singular values set to about 1, which fits this small network
in far fewer steps than Adam does. Torch has its own only from version 2.9, in bfloat16.
"""

import torch

from noma_train.pretraining.student import Student

_MUON_RATE, _ADAM_RATE = 0.01, 0.002
_MOMENTUM, _WEIGHT_DECAY = 0.93, 0.02
_NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)


def _orthogonalised(matrices: torch.Tensor) -> torch.Tensor:
    a, b, c = _NEWTON_SCHULZ
    matrices = matrices / (torch.linalg.matrix_norm(matrices, keepdim=True) + 1e-12)
    for _ in range(5):
        gram = matrices.mT @ matrices
        matrices = a * matrices + matrices @ (b * gram + c * gram @ gram)
    return matrices


class Optimiser:
    def __init__(self, student: Student) -> None:
        self._student, self._matrices = student, (student.first, student.own, student.pooled)
        self._momenta = [torch.zeros_like(matrix) for matrix in self._matrices]
        others = (student.first_bias, student.bias, student.last, student.last_bias)
        self._adam = torch.optim.Adam(others, betas=(0.9, 0.99))

    @torch.no_grad()
    def step(self, pace: float) -> None:
        """Use up the gradients, at `pace` times the full learning rates."""
        torch.nn.utils.clip_grad_norm_(self._student.parameters(), 0.5)
        for matrix, momentum in zip(self._matrices, self._momenta, strict=True):
            assert matrix.grad is not None
            momentum.mul_(_MOMENTUM).add_(matrix.grad)
            direction = _orthogonalised(matrix.grad + _MOMENTUM * momentum)
            matrix.sub_(direction + _WEIGHT_DECAY * matrix, alpha=pace * _MUON_RATE)
        self._adam.param_groups[0]["lr"] = pace * _ADAM_RATE
        self._adam.step()
        self._student.zero_grad()
