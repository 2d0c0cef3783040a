"""int8 for the linear layers of a pretrained model.

A few of such a model's channels are far larger than the rest, and would use up the eight bits of
each row. So each channel is centred and shrunk first, and the weights make up for it.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from ...kernels.int8 import PackedMatrix
from ..batch import to_numpy

Module = TypeVar("Module", bound=nn.Module)
# Fewer rows than this are not worth a thread.
_THREAD_ROWS = 192


def multiply(matrix: PackedMatrix, rows: Tensor) -> Tensor:
    """Return `matrix(rows)`, on as many threads as torch uses."""
    inputs, outputs = to_numpy(rows), torch.empty(len(rows), matrix.outputs, dtype=torch.float32)
    threads = max(min(torch.get_num_threads(), len(rows) // _THREAD_ROWS), 1)
    first, *others = zip(
        *(np.array_split(a, threads) for a in (inputs, outputs.numpy())), strict=True
    )
    with ThreadPoolExecutor(threads) as pool:
        running = [pool.submit(matrix.write, part, 0, output) for part, output in others]
        matrix.write(first[0], 0, first[1])
    for job in running:
        job.result()
    return outputs


class BalancedDense(nn.Linear):
    """A linear layer that measures its inputs and runs in floats, until it is told to use int8."""

    def __init__(self, weight: Tensor, bias: nn.Parameter) -> None:
        super().__init__(weight.shape[1], len(weight), device="meta")
        self.weight, self.bias, self.is_int8 = nn.Parameter(weight, False), bias, False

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
        outputs = multiply(self._packed, torch.addcmul(self._shift, rows, self._gain))
        return outputs.view(*inputs.shape[:-1], self.out_features)


def in_int8(model: Module, run_probe: Callable[[Module], object], *, merge: bool = True) -> Module:
    """Return a copy of `model` that shares its weights, and whose linear layers run in int8.

    They are measured on a fixed input, so that no result depends on the text seen first.

    merge: whether a layer's adapter is added to its weights, or left out.
    """
    shared: dict[int, object] = {id(own): own for own in [*model.parameters(), *model.buffers()]}
    layers: dict[int, BalancedDense] = {}
    own: Any
    for own in model.modules():
        if type(own) is nn.Linear or hasattr(own, "merged"):
            weight = own.merged() if merge and hasattr(own, "merged") else own.weight
            layers[id(own)] = BalancedDense(weight, own.bias)
    copy = deepcopy(model, shared | layers).eval()
    run_probe(copy)
    for layer in layers.values():
        layer.is_int8 = hasattr(layer, "_packed")
    return copy
