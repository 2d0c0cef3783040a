"""Low-rank adapters for the linear layers of a pretrained model (Hu and others, 2022).

The pretrained weights stay as they are, so they need no gradient and no optimizer step, and are
packed in int8 once. Both the output and the input's gradient are then int8 products, as in
Wortsman and others (2023), "Stable and low-precision training for large-scale vision-language
models".
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ...kernels.int8 import PackedMatrix
from ..batch import to_numpy
from .balanced import BalancedDense, multiply


class AdaptedDense(nn.Module):
    """A frozen linear layer, to whose weights `up @ down` is added."""

    def __init__(self, layer: nn.Linear, rank: int) -> None:
        super().__init__()
        self.weight, self.bias = layer.weight, layer.bias
        bound = layer.in_features**-0.5
        self.down = nn.Parameter(torch.empty(rank, layer.in_features).uniform_(-bound, bound))
        self.up = nn.Parameter(torch.zeros(layer.out_features, rank))
        # The frozen weights in int8, for the output and for the input's gradient.
        self.packed: tuple[BalancedDense, PackedMatrix] | None = None

    def pack(self, balanced: BalancedDense) -> None:
        transposed = to_numpy(self.weight.T)
        self.packed = balanced, PackedMatrix(transposed, np.zeros(len(transposed)))

    def merged(self) -> Tensor:
        return torch.addmm(self.weight, self.up, self.down)

    def forward(self, inputs: Tensor) -> Tensor:
        if self.packed and self.training:
            rows = _InInt8.apply(inputs.flatten(0, -2), self.down, self.up, *self.packed)
            return rows.view(*inputs.shape[:-1], -1)
        linear = nn.functional.linear
        return linear(inputs, self.weight, self.bias) + linear(linear(inputs, self.down), self.up)


class _InInt8(torch.autograd.Function):
    """The adapter's own products are in the type that autocast asks for."""

    @staticmethod
    def forward(
        context: Any, rows: Tensor, down: Tensor, up: Tensor, frozen: Callable, back: PackedMatrix
    ) -> Tensor:
        kind = torch.bfloat16 if torch.is_autocast_enabled("cpu") else torch.float32
        narrow, down, up = rows.to(kind), down.to(kind), up.to(kind)
        hidden = narrow @ down.T
        context.save_for_backward(narrow, hidden, down, up)
        context.back = back
        return frozen(rows).add_(hidden @ up.T)

    @staticmethod
    def backward(context: Any, d_outputs: Tensor) -> tuple:  # type: ignore[override]
        rows, hidden, down, up = context.saved_tensors
        narrow = d_outputs.to(up.dtype)
        d_hidden, d_rows = narrow @ up, None
        if context.needs_input_grad[0]:
            d_rows = multiply(context.back, d_outputs).add_(d_hidden @ down)
        return d_rows, d_hidden.T @ rows, (hidden.T @ narrow).T, None, None


def adapt(model: nn.Module, rank: int) -> None:
    """Freeze a model, and give each of its linear layers an adapter."""
    model.requires_grad_(False)
    for parent in list(model.modules()):
        for name, layer in parent.named_children():
            if type(layer) is nn.Linear:
                setattr(parent, name, AdaptedDense(layer, rank))
