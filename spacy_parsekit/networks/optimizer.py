"""The steps that a Thinc optimizer describes, taken by torch on a module's weights."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import torch
from thinc.api import Optimizer
from torch import Tensor, nn

from ..errors import ParsekitError
from .precision import bfloat16

_MOMENTUM = 0.95
_ITERATIONS = 4
# Muon is for maps between vectors, and not for those from or to labels and characters.
_MATRICES = ("weight", "weight_ih_l0", "weight_hh_l0", ".down", ".up")
_NOT_HIDDEN = ("labels.weight", "output.weight", "labeller.weight", "characters.weight")


class TorchOptimizer:
    """Adam.v1, RAdam.v1, SGD.v1 or our Muon.v1, with the settings that `source` has at each step.

    Gradients are clipped by their joint norm, where Thinc clips each array by its own.
    """

    def __init__(self, source: Optimizer) -> None:
        if type(source).__call__ is not Optimizer.__call__:
            raise ParsekitError(
                f"The optimizer {type(source).__name__} has an update rule of its own, which these "
                "parsers cannot run. Use Adam.v1, RAdam.v1, SGD.v1 or spacy_parsekit.Muon.v1."
            )
        self.source = source
        self._torch = self._build()
        # What is kept for each parameter from step to step.
        self.moments = self._torch.state

    def step(self, named: Mapping[str, nn.Parameter], rate: float) -> None:
        """Update parameters that all have gradients, and clear those."""
        source, parameters = self.source, list(named.values())
        gradients = [parameter.grad for parameter in parameters if parameter.grad is not None]
        if source.L2 and not source.L2_is_weight_decay:
            for gradient, parameter in zip(gradients, parameters, strict=True):
                gradient.add_(parameter.detach(), alpha=source.L2)
        if source.grad_clip:
            norm = torch.stack([part.ravel() @ part.ravel() for part in gradients]).sum().sqrt()
            if norm > source.grad_clip:
                for gradient in gradients:
                    gradient.mul_(source.grad_clip / norm)
        decay = source.L2 if source.L2_is_weight_decay else 0.0
        is_muon = hasattr(source, "table_gain")
        matrices = [own for name, own in named.items() if is_muon and _is_hidden(name, own)]
        self._muon_step(matrices, rate, decay)
        settings = {"betas": (source.b1, source.b2), "eps": source.eps, "weight_decay": decay}
        for group, are_tables in zip(self._torch.param_groups, (False, True), strict=True):
            gain = getattr(source, "table_gain", 1) if are_tables else 1
            members = [own for name, own in named.items() if name.endswith("table") == are_tables]
            group.update(settings, params=members, lr=rate * gain, weight_decay=decay / gain)
        self._torch.step()
        for parameter in parameters:
            parameter.grad = None

    @torch.no_grad()
    def _muon_step(self, matrices: Sequence[nn.Parameter], rate: float, decay: float) -> None:
        """Step, and clear the gradients. A step has about the size of Adam's at the same rate."""
        by_shape = defaultdict(list)
        for weights in matrices:
            mean = self.moments[weights].setdefault("mean", torch.zeros_like(weights))
            if (gradient := weights.grad) is not None:
                direction = gradient.lerp(mean.lerp_(gradient, 1 - _MOMENTUM), _MOMENTUM)
                by_shape[weights.shape].append((weights, direction))
            weights.grad = None
        for shape, pairs in by_shape.items():
            directions = orthogonalised(torch.stack([direction for _, direction in pairs]))
            for (weights, _), direction in zip(pairs, directions, strict=True):
                weights.mul_(1 - rate * decay).sub_(direction, alpha=0.2 * rate * max(shape) ** 0.5)

    def _build(self) -> torch.optim.Optimizer:
        parameters: list[dict] = [{"params": []}, {"params": []}]
        if self.source.use_radam:
            return torch.optim.RAdam(parameters, decoupled_weight_decay=True)
        if self.source.b2:
            return torch.optim.AdamW(parameters, fused=True)
        return torch.optim.SGD(parameters)

    def hand_over(self, old: nn.Parameter, new: nn.Parameter) -> None:
        """Give the moments of a parameter to the larger one that replaces it."""
        if state := self.moments.pop(old, None):
            self.moments[new] = {
                key: value if key == "step" else grown(value, torch.zeros_like(new))
                for key, value in state.items()
            }


def _is_hidden(name: str, weights: Tensor) -> bool:
    """Orthogonalising a larger matrix would cost more than the batch does."""
    is_map = name.endswith(_MATRICES) and not name.endswith(_NOT_HIDDEN)
    return is_map and weights.ndim == 2 and 16 <= min(weights.shape) <= 512


def orthogonalised(matrices: Tensor) -> Tensor:
    """Bring the singular values of each matrix near 1, by Newton-Schulz iterations."""
    if matrices.shape[1] > matrices.shape[2]:
        return orthogonalised(matrices.mT).mT
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    with bfloat16(matrices.device):
        for _ in range(_ITERATIONS):
            gram = matrices @ matrices.mT
            factor = torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
            matrices = torch.baddbmm(matrices, factor, matrices, beta=3.4445)
    return matrices


def grown(old: Tensor, new: Tensor) -> Tensor:
    """Write `old` over the start of each axis of `new`, and return that."""
    new[tuple(map(slice, old.shape))] = old
    return new
