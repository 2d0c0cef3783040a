"""int8 for the linear layers of a pretrained model.

A few of such a model's channels are far larger than the rest, and would use up the eight bits of
each row. So each channel is centred and shrunk first, and the weights make up for it.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from typing import TypeVar

import torch
from torch import Tensor, nn

from ...kernels.int8 import PackedMatrix
from ..batch import to_numpy

Module = TypeVar("Module", bound=nn.Module)


class BalancedDense(nn.Linear):
    """A linear layer that measures its inputs and runs in floats, until it is told to use int8."""

    def __init__(self, layer: nn.Linear) -> None:
        super().__init__(layer.in_features, layer.out_features, device="meta")
        self.weight, self.bias, self.is_int8 = layer.weight, layer.bias, False

    def _measure(self, rows: Tensor) -> None:
        """Choose each channel's shift and gain from typical inputs, and pack the weights."""
        centre = rows.mean(0)
        ranges = (rows - centre).abs().amax(0)
        spread = (ranges / ranges.median().clamp(min=1e-6)).clamp(min=1) ** 0.6
        bias = nn.functional.linear(centre, self.weight, self.bias)
        self._shift, self._gain = -centre / spread, 1 / spread
        self._packed = PackedMatrix(to_numpy(self.weight * spread), to_numpy(bias))

    def forward(self, inputs: Tensor) -> Tensor:
        rows = inputs.reshape(-1, self.in_features)
        if not self.is_int8:
            self._measure(rows)
            return super().forward(inputs)
        outputs = self._packed(to_numpy(torch.addcmul(self._shift, rows, self._gain)))
        return torch.from_numpy(outputs).view(*inputs.shape[:-1], self.out_features)


def in_int8(model: Module, run_probe: Callable[[Module], object]) -> Module:
    """Return a copy of `model` that shares its weights, and whose linear layers run in int8.

    They are measured on a fixed input, so that no result depends on the text seen first.
    """
    shared: dict[int, object] = {id(own): own for own in [*model.parameters(), *model.buffers()]}
    layers = {id(own): BalancedDense(own) for own in model.modules() if type(own) is nn.Linear}
    copy = deepcopy(model, shared | layers).eval()
    run_probe(copy)
    for layer in layers.values():
        layer.is_int8 = hasattr(layer, "_packed")
    return copy
