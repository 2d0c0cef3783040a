"""A BiLSTM layer for training in bfloat16 on a CPU.

oneDNN's LSTM multiplies a word at a time and builds a kernel for each shape of batch. Here all but
the state's own product is done for the whole batch at once, in a few fixed shapes.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ..array_types import Ints

ROW_MULTIPLE = 64


def linear_in_few_shapes(inputs: Tensor, weight: Tensor, bias: Tensor | None) -> Tensor:
    """A linear layer over rows padded to a round number, for which oneDNN has a kernel ready."""
    rows = inputs.reshape(-1, inputs.shape[-1])
    outputs = nn.functional.linear(_round_up(rows.bfloat16()), weight, bias)
    return outputs[: len(rows)].view(*inputs.shape[:-1], len(weight))


def _round_up(rows: Tensor) -> Tensor:
    return torch.cat([rows, rows.new_zeros(-len(rows) % ROW_MULTIPLE, rows.shape[1])])


def _bfloat16_bits(tensor: Tensor) -> np.ndarray:
    return tensor.detach().view(torch.int16).numpy().view(np.uint16)


def _strips(weight: Tensor) -> np.ndarray:
    """[outputs, inputs] in the layout of `kernels.simd`."""
    from ..kernels.simd import PANEL, STRIP

    pairs = (
        nn.functional.pad(weight, (0, 0, 0, -len(weight) % PANEL)).contiguous().view(torch.int32)
    )
    return _bfloat16_bits(pairs.view(-1, STRIP, pairs.shape[1]).transpose(1, 2).contiguous())


class BiLSTMFunction(torch.autograd.Function):
    """Takes bfloat16 tensors, the weights stacked by side. The hidden width is a multiple of 16."""

    @staticmethod
    def forward(
        context: Any, inputs: Tensor, weight: Tensor, bias: Tensor, recurrent: Tensor, lengths: Ints
    ) -> Tensor:
        from ..kernels import recurrence

        sentences, words, size = *inputs.shape[:2], recurrent.shape[2]
        rows = _round_up(inputs.flatten(0, 1))
        gates = nn.functional.linear(rows, weight, bias)[: sentences * words]
        gates = gates.view(sentences, words, 2, 4 * size)
        memories = np.zeros((sentences, words, 2, size), dtype=np.float32)
        outputs = inputs.new_zeros(memories.shape)
        for side in range(2):
            strips = _strips(recurrent[side])
            recurrence.forward(
                _bfloat16_bits(gates), lengths, strips, side, memories, _bfloat16_bits(outputs)
            )
        context.save_for_backward(rows, weight, recurrent, gates, outputs)
        context.arrays = lengths, memories
        return outputs

    @staticmethod
    def backward(context: Any, d_outputs: Tensor) -> tuple:  # type: ignore[override]
        from ..kernels import recurrence

        rows, weight, recurrent, gates, outputs = context.saved_tensors
        lengths, memories = context.arrays
        sentences, words, _, size = outputs.shape
        d_rows = rows.new_zeros(len(rows), 2, 4 * size)
        d_gates = _bfloat16_bits(d_rows[: sentences * words].view(gates.shape))
        d_bits = _bfloat16_bits(d_outputs.contiguous())
        for side in range(2):
            strips = _strips(recurrent[side].T)
            recurrence.backward(
                _bfloat16_bits(gates), lengths, strips, side, memories, d_bits, d_gates
            )
        states = rows.new_zeros(2, len(rows), size)
        before = states[:, : sentences * words].view(2, sentences, words, size)
        before[0, :, 1:], before[1, :, :-1] = outputs[:, :-1, 0], outputs[:, 1:, 1]
        d_recurrent = torch.stack([states[side].T @ d_rows[:, side] for side in range(2)])
        d_rows = d_rows.flatten(1)
        d_inputs = (d_rows @ weight)[: sentences * words].view(sentences, words, -1)
        return d_inputs, (rows.T @ d_rows).T, d_rows.sum(0), d_recurrent.transpose(1, 2), None
