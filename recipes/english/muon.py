"""Muon: momentum whose matrices are orthogonalised (Jordan and others, 2024).

torch's own computes in bfloat16, which most CPUs only emulate.
"""

from __future__ import annotations

import torch
from torch import Tensor
from torch.optim.optimizer import ParamsT

_MOMENTUM = 0.95
_ITERATIONS = 4


class Muon(torch.optim.Optimizer):
    """Its steps have about the size of Adam's, so that the two can share a learning rate."""

    def __init__(self, parameters: ParamsT, *, weight_decay: float) -> None:
        super().__init__(parameters, {"lr": 0.0, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            for weights in group["params"]:
                if weights.grad is not None:
                    mean = self.state[weights].setdefault("mean", torch.zeros_like(weights))
                    mean.lerp_(weights.grad, 1 - _MOMENTUM)
                    direction = orthogonalised(weights.grad.lerp(mean, _MOMENTUM))
                    weights.mul_(1 - group["lr"] * group["weight_decay"])
                    weights.sub_(direction, alpha=0.2 * group["lr"] * max(weights.shape) ** 0.5)


def orthogonalised(matrix: Tensor) -> Tensor:
    """Bring the singular values near 1, by Newton-Schulz iterations."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(_ITERATIONS):
        gram = matrix @ matrix.T
        factor = torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
        matrix = torch.addmm(matrix, factor, matrix, beta=3.4445)
    return matrix
