"""The layers that hold nearly all of the arithmetic, in bfloat16 where the hardware has it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from ..runtime.layers import SLOPE
from .batch import Batch
from .precision import run_lstm, trains_in_bfloat16
from .recurrence import BiLSTMFunction, linear_in_few_shapes


class Dense(nn.Linear):
    def forward(self, inputs: Tensor) -> Tensor:
        linear = linear_in_few_shapes if trains_in_bfloat16(inputs) else nn.functional.linear
        return linear(inputs, self.weight, self.bias)


class BiLSTMLayer(nn.Module):
    """One bidirectional layer over padded sentences; no word's output depends on the padding."""

    def __init__(self, input_width: int, hidden_width: int) -> None:
        super().__init__()
        self.rightward = nn.LSTM(input_width, hidden_width, batch_first=True)
        self.leftward = nn.LSTM(input_width, hidden_width, batch_first=True)

    def forward(self, inputs: Tensor, batch: Batch) -> Tensor:
        """[sentences, words, input width] -> [sentences, words, 2 * hidden width]."""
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


class SharedDropout(nn.Module):
    """Dropout with one mask for all of a sentence's words, at the rate of `[training] dropout`."""

    rate = 0.0

    def forward(self, vectors: Tensor) -> Tensor:
        if not self.training or not self.rate:
            return vectors
        mask = vectors.new_empty(len(vectors), 1, vectors.shape[-1]).bernoulli_(1 - self.rate)
        return vectors * mask.div_(1 - self.rate)


class Projection(nn.Module):
    """Several narrow views of each vector, from one matrix product."""

    def __init__(self, width: int, widths: Sequence[int]) -> None:
        super().__init__()
        self.widths = list(widths)
        self.dense = Dense(width, sum(widths))
        self.dropout = SharedDropout()

    def forward(self, vectors: Tensor) -> Sequence[Tensor]:
        hidden = nn.functional.leaky_relu(self.dense(vectors), SLOPE, inplace=True)
        return self.dropout(hidden).split(self.widths, dim=-1)


def gather_words(vectors: Tensor, sentences: Tensor, words: Tensor) -> Tensor:
    """`vectors[sentences, words]`, several times faster than advanced indexing."""
    flat = sentences * vectors.shape[1] + words
    return vectors.flatten(0, 1).index_select(0, flat.ravel()).view(*flat.shape, vectors.shape[-1])


def cross_entropy(scores: Tensor, targets: Tensor) -> Tensor:
    """The summed loss over the last axis. A target of -1 adds none."""
    return nn.functional.cross_entropy(
        scores.flatten(0, -2).float(), targets.ravel(), ignore_index=-1, reduction="sum"
    )


def with_gradients(value: float, *gradients: tuple[Tensor, np.ndarray]) -> Tensor:
    """Return a loss that equals `value` and has the given gradient for each tensor."""
    linear = torch.stack(
        [(tensor * torch.from_numpy(gradient).to(tensor)).sum() for tensor, gradient in gradients]
    ).sum()
    return linear - linear.detach() + float(value)
