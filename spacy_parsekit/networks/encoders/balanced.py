"""int8 for the linear layers of a pretrained model.

A few of such a model's channels are far larger than the rest, and would use up the eight bits of
each row. So each channel is centred and shrunk first, and the weights make up for it.
"""

from __future__ import annotations

import threading
from collections.abc import Callable

import torch
from torch import Tensor, nn

from ..batch import to_numpy
from ..layers import Dense
from ..precision import inference, uses_int8

_measuring = threading.Lock()


class BalancedDense(Dense):
    """A linear layer that runs in int8 once it has been measured, and until then in floats."""

    def measure(self, inputs: Tensor) -> None:
        """Choose each channel's shift and gain from typical inputs, and pack the weights."""
        from ...kernels.int8 import PackedMatrix

        rows = inputs.reshape(-1, self.in_features)
        centre = rows.mean(0)
        ranges = (rows - centre).abs().amax(0)
        spread = (ranges / ranges.median().clamp(min=1e-6)).clamp(min=1) ** 0.6
        bias = nn.functional.linear(centre, self.weight, self.bias)
        self._shift, self._gain = -centre / spread, 1 / spread
        self._packed = PackedMatrix(to_numpy(self.weight * spread), to_numpy(bias))

    def forward(self, inputs: Tensor) -> Tensor:
        if self._packed is None or not uses_int8(inputs):
            return nn.functional.linear(inputs, self.weight, self.bias)
        return super().forward(torch.addcmul(self._shift, inputs, self._gain))


def use_balanced_layers(model: nn.Module) -> None:
    """Replace the linear layers with ones that have the same weights under the same names."""
    for parent in list(model.modules()):
        for name, old in parent.named_children():
            if type(old) is nn.Linear:
                new = BalancedDense(old.in_features, old.out_features, device="meta")
                new.weight, new.bias = old.weight, old.bias
                setattr(parent, name, new.train(old.training))


def balance(model: nn.Module, run_probe: Callable[[], object]) -> None:
    """Measure the layers on a fixed input, so that no result depends on the text seen first."""
    layers = [layer for layer in model.modules() if isinstance(layer, BalancedDense)]
    with _measuring:
        if any(layer._packed is not None for layer in layers):
            return
        hooks = [
            layer.register_forward_pre_hook(lambda layer, inputs: layer.measure(*inputs))
            for layer in layers
        ]
        try:
            with inference("float32"):
                run_probe()
        finally:
            for hook in hooks:
                hook.remove()
