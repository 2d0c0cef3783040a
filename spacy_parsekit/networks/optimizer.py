"""The steps that a Thinc optimizer describes, taken by torch on a module's weights."""

from __future__ import annotations

from collections.abc import Sequence

import torch
from thinc.api import Optimizer
from torch import Tensor, nn

from ..errors import ParsekitError


class TorchOptimizer:
    """Adam.v1, RAdam.v1 or SGD.v1, with the settings that `source` has at each step.

    Gradients are clipped by their joint norm, where Thinc clips each array by its own.
    """

    def __init__(self, source: Optimizer) -> None:
        if type(source).__call__ is not Optimizer.__call__:
            raise ParsekitError(
                f"The optimizer {type(source).__name__} has an update rule of its own, which these "
                "parsers cannot run. Use Adam.v1, RAdam.v1 or SGD.v1."
            )
        self.source = source
        self._torch: torch.optim.Optimizer | None = None

    def step(self, parameters: Sequence[nn.Parameter], rate: float) -> None:
        """Update parameters that all have gradients, and clear those."""
        source = self.source
        gradients = [parameter.grad for parameter in parameters if parameter.grad is not None]
        if source.L2 and not source.L2_is_weight_decay:
            for gradient, parameter in zip(gradients, parameters, strict=True):
                gradient.add_(parameter.detach(), alpha=source.L2)
        if source.grad_clip:
            norm = torch.stack([part.ravel() @ part.ravel() for part in gradients]).sum().sqrt()
            if norm > source.grad_clip:
                for gradient in gradients:
                    gradient.mul_(source.grad_clip / norm)
        if self._torch is None:
            self._torch = self._build(parameters)
        self._torch.param_groups[0].update(
            params=parameters,
            lr=rate,
            betas=(source.b1, source.b2),
            eps=source.eps,
            weight_decay=source.L2 if source.L2_is_weight_decay else 0.0,
        )
        self._torch.step()
        for parameter in parameters:
            parameter.grad = None

    def _build(self, parameters: Sequence[nn.Parameter]) -> torch.optim.Optimizer:
        if self.source.use_radam:
            return torch.optim.RAdam(parameters, decoupled_weight_decay=True)
        if self.source.b2:
            return torch.optim.AdamW(parameters, fused=True)
        return torch.optim.SGD(parameters)

    def hand_over(self, old: nn.Parameter, new: nn.Parameter) -> None:
        """Give the moments of a parameter to the larger one that replaces it."""
        if self._torch is not None and (state := self._torch.state.pop(old, None)):
            self._torch.state[new] = {
                key: value if key == "step" else grown(value, torch.zeros_like(new))
                for key, value in state.items()
            }


def grown(old: Tensor, new: Tensor) -> Tensor:
    """Write `old` over the start of each axis of `new`, and return that."""
    new[tuple(map(slice, old.shape))] = old
    return new
