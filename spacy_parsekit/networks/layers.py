"""The layers that hold nearly all of the arithmetic, in int8 to parse, bfloat16 to train,
and plain float32 as the reference and for other hardware.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ..array_types import Floats, Ints
from ..kernels.int8 import PackedMatrix, Quantized, quantize
from ..kernels.lstm import Direction, PackedBiLSTM
from .batch import Batch, to_numpy
from .precision import run_lstm, trains_in_bfloat16, uses_int8
from .recurrence import BiLSTMFunction, linear_in_few_shapes

_SLOPE = 0.1  # of the leaky ReLU


class Packable(nn.Module):
    """A module that keeps its weights packed for parsing. `train()` and `eval()` drop that copy."""

    _packed: Any = None

    def pack(self) -> Any:
        raise NotImplementedError

    def packed(self) -> Any:
        if self._packed is None:
            self._packed = self.pack()
        return self._packed

    def train(self, mode: bool = True) -> Any:
        self._packed = None
        return super().train(mode)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_packed": None}


class Dense(Packable, nn.Linear):
    """A linear layer that runs in int8 at parse time."""

    def pack(self, outputs: slice = slice(None), slope: float = 1.0) -> PackedMatrix:
        bias = np.zeros(self.out_features) if self.bias is None else to_numpy(self.bias)
        return PackedMatrix(to_numpy(self.weight[outputs]), bias[outputs], slope=slope)

    def forward(self, inputs: Tensor) -> Tensor:
        if not uses_int8(inputs):
            linear = linear_in_few_shapes if trains_in_bfloat16(inputs) else nn.functional.linear
            return linear(inputs, self.weight, self.bias)
        rows = self.packed()(to_numpy(inputs).reshape(-1, self.in_features))
        return torch.from_numpy(rows.reshape(*inputs.shape[:-1], self.out_features))

    def argmax(self, inputs: Tensor) -> Ints:
        if not uses_int8(inputs):
            return to_numpy(self(inputs)).argmax(-1)
        best = self.packed().argmax(to_numpy(inputs).reshape(-1, self.in_features))
        return best.reshape(inputs.shape[:-1])


class BiLSTMLayer(Packable):
    """One bidirectional layer over padded sentences; no word's output depends on the padding."""

    def __init__(self, input_width: int, hidden_width: int) -> None:
        super().__init__()
        self.rightward = nn.LSTM(input_width, hidden_width, batch_first=True)
        self.leftward = nn.LSTM(input_width, hidden_width, batch_first=True)

    def pack(self) -> PackedBiLSTM:
        return pack_layers([self])

    def forward(self, inputs: Tensor, batch: Batch) -> Tensor:
        """[sentences, words, input width] -> [sentences, words, 2 * hidden width]."""
        if uses_int8(inputs):
            lstm, words = self.packed(), to_numpy(inputs)[batch.mask]
            return batch.pad_rows(lstm(lstm.terms(words), np.arange(len(words)), batch.bounds))
        if trains_in_bfloat16(inputs) and self.rightward.hidden_size % 16 == 0:
            sides = zip(self.rightward.parameters(), self.leftward.parameters(), strict=True)
            weight, recurrent, bias, state_bias = (torch.stack(pair).bfloat16() for pair in sides)
            weights = (weight.flatten(0, 1), (bias + state_bias).ravel(), recurrent)
            return BiLSTMFunction.apply(inputs.bfloat16(), *weights, batch.lengths).flatten(2)
        # Mirroring each sentence keeps the padding last. Packed sequences would do the same,
        # but they leave oneDNN's fused LSTM for a loop that is several times slower.
        steps = np.arange(batch.longest)
        mirrored = np.where(batch.mask, batch.lengths[:, None] - 1 - steps, steps)
        mirror = batch.tensor(np.arange(len(batch))[:, None]), batch.tensor(mirrored)
        leftward = run_lstm(self.leftward, gather_words(inputs, *mirror))
        return torch.cat(
            [run_lstm(self.rightward, inputs), gather_words(leftward, *mirror)], dim=-1
        )


def pack_layers(layers: Iterable[nn.Module]) -> PackedBiLSTM:
    """Pack `BiLSTMLayer`s of one width, each of which reads the one before."""

    def pack(lstm: nn.Module) -> Direction:
        return Direction(*map(to_numpy, lstm.parameters()))

    return PackedBiLSTM([[*map(pack, layer.children())] for layer in layers])


class SharedDropout(nn.Module):
    """Dropout with one mask for all of a sentence's words, at the rate of `[training] dropout`."""

    rate = 0.0

    def forward(self, vectors: Tensor) -> Tensor:
        if not self.training or not self.rate:
            return vectors
        mask = vectors.new_empty(len(vectors), 1, vectors.shape[-1]).bernoulli_(1 - self.rate)
        return vectors * mask.div_(1 - self.rate)


class Projection(Packable):
    """Several narrow views of each vector, from one matrix product."""

    def __init__(self, width: int, widths: Sequence[int]) -> None:
        super().__init__()
        self.widths = list(widths)
        self.dense = Dense(width, sum(widths))
        self.dropout = SharedDropout()

    def forward(self, vectors: Tensor) -> Sequence[Tensor]:
        hidden = nn.functional.leaky_relu(self.dense(vectors), _SLOPE, inplace=True)
        return self.dropout(hidden).split(self.widths, dim=-1)

    def pack(self) -> list[PackedMatrix]:
        """A matrix for each view, so that each view's rows are contiguous."""
        bounds = pairwise(accumulate(self.widths, initial=0))
        return [self.dense.pack(slice(*view), _SLOPE) for view in bounds]

    def of_rows(self, rows: Floats | Quantized) -> list[Floats]:
        """`forward` on the compiled path."""
        rows = quantize(rows)
        return [view(rows) for view in self.packed()]


def gather_words(vectors: Tensor, sentences: Tensor, words: Tensor) -> Tensor:
    """`vectors[sentences, words]`, several times faster than advanced indexing."""
    flat = sentences * vectors.shape[1] + words
    return vectors.flatten(0, 1).index_select(0, flat.ravel()).view(*flat.shape, vectors.shape[-1])


def cross_entropy(scores: Tensor, targets: Tensor) -> Tensor:
    """The summed loss over the last axis. A target of -1 adds none."""
    return nn.functional.cross_entropy(
        scores.flatten(0, -2).float(), targets.ravel(), ignore_index=-1, reduction="sum"
    )
