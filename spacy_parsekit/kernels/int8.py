"""Dense and BiLSTM layers in 8-bit integers.

Weights have a scale for each output, inputs a scale for each row, and sums are exact. So a
word's result does not depend on the other rows of its batch.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..array_types import Bytes, Floats, Ints
from .compiled import vector_kernel
from .simd import DEPTH, PANEL, RUN, WIDE, multiply, tanh

# The instruction takes unsigned inputs, so they are shifted by this; each sum starts by undoing it.
# AVX2's inputs have seven bits, to leave room in its 16-bit sums.
ZERO = 128 if WIDE else 64
# Inputs are multiplied this many rows at a time, so that they stay in the first-level cache.
BLOCK = 48
_CACHED_SCORES = 1 << 17

_HALF, _ONE = np.float32(0.5), np.float32(1)


def _aligned(array: NDArray) -> NDArray:
    """Copy an array to the start of a cache line: a load across two lines costs double."""
    memory = np.empty(array.nbytes + 64, dtype=np.uint8)
    start = -memory.ctypes.data % 64
    copy = memory[start : start + array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def _weight_scales(weights: Floats) -> Floats:
    """For each output, the finest step at which no weight and no 16-bit sum can overflow."""
    scales = np.maximum(np.abs(weights).max(axis=1), np.float32(1e-20)) / np.float32(127)
    if WIDE:
        return scales
    # A 16-bit sum takes two neighbouring bytes from each step of a run.
    parts = weights.reshape(len(weights), -1, RUN, 2, 2).transpose(2, 4, 0, 1, 3)
    parts = parts.reshape(2 * RUN, len(weights), -1)
    one_sign = (np.abs(parts).sum(axis=0) + np.abs(parts.sum(axis=0))).max(axis=1) / 2
    room = 32767 // (2 * ZERO - 1) - RUN  # rounding adds up to half a step to each weight
    return np.maximum(scales, one_sign / np.float32(room))


class PackedMatrix:
    """Computes `inputs @ weights.T + bias`."""

    def __init__(self, weights: Floats, bias: NDArray) -> None:
        self.outputs, inputs = weights.shape
        weights = np.pad(weights, [(0, -self.outputs % PANEL), (0, -inputs % (RUN * DEPTH))])
        scales = _weight_scales(weights)
        rounded = np.rint(weights / scales[:, None]).astype(np.int8)
        panels = rounded.reshape(len(rounded) // PANEL, PANEL, -1, DEPTH).transpose(0, 2, 1, 3)
        starts = -ZERO * rounded.sum(axis=1, dtype=np.int32)
        unused = (0, len(rounded) - self.outputs)
        bias = np.pad(bias.astype(np.float32), unused, constant_values=-1e30)  # never the best
        self.panels = _aligned(panels)
        self.columns = _aligned(np.stack([starts, scales.view(np.int32), bias.view(np.int32)]))

    def __call__(self, inputs: Floats) -> Floats:
        return _dense(inputs, self.panels, self.columns)[:, : self.outputs]

    def argmax(self, inputs: Floats) -> Ints:
        """Return each row's best output. A few rows at a time keep the scores in the cache."""
        size = max(_CACHED_SCORES // self.columns.shape[1], 1)
        parts = (inputs[first : first + size] for first in range(0, len(inputs), size))
        return np.concatenate([_dense(part, self.panels, self.columns).argmax(1) for part in parts])


class PackedBiLSTM:
    """Takes each direction's input weights, state weights and two biases, in torch's layout."""

    def __init__(self, directions: Sequence[Sequence[Floats]]) -> None:
        self.hidden = directions[0][1].shape[1]
        self.directions = [
            (PackedMatrix(input_weights, bias + state_bias), PackedMatrix(state_weights, 0 * bias))
            for input_weights, state_weights, bias, state_bias in directions
        ]

    def __call__(self, inputs: Floats, lengths: Ints) -> Floats:
        """[sentences, words, inputs] -> [sentences, words, 2 * hidden], zero for padding."""
        order = np.argsort(-lengths, kind="stable")
        steps = self.directions[0][0].panels.shape[1]
        rows, scales, counts = _by_position(inputs, lengths, order, DEPTH * steps)
        outputs = np.empty((*inputs.shape[:2], 2 * self.hidden), dtype=np.float32)
        for side, (x, h) in enumerate(self.directions):
            weights = (x.panels, x.columns, h.panels, h.columns)
            _lstm(rows, scales, counts, order, *weights, side, outputs)
        return outputs


@vector_kernel
def _quantize(values: Floats, target: Bytes) -> np.float32:
    """Round a row into `target`, and return its scale."""
    # Floats without their sign order as integers do, and an integer maximum vectorises.
    bits, largest = values.view(np.int32), np.int32(1 << 24)
    for i in range(len(values)):
        largest = max(largest, np.int32(bits[i] & 0x7FFFFFFF))
    scale = np.int32(largest).view(np.float32) / np.float32(ZERO - 1)
    inverse = _ONE / scale
    for i in range(len(values)):
        target[i] = np.uint8(np.int32(values[i] * inverse + np.float32(ZERO + 0.5)))
    return scale


@vector_kernel
def _dense(inputs: Floats, panels: NDArray, columns: NDArray) -> Floats:
    output = np.empty((len(inputs), columns.shape[1]), dtype=np.float32)
    rows = np.empty((BLOCK, DEPTH * panels.shape[1]), dtype=np.uint8)
    scales = np.empty(BLOCK, dtype=np.float32)
    for first in range(0, len(inputs), BLOCK):
        count = min(BLOCK, len(inputs) - first)
        for row in range(count):
            scales[row] = _quantize(inputs[first + row], rows[row])
        multiply(rows[:count], scales, panels, columns, np.bool_(False), output[first:])
    return output


@vector_kernel
def _by_position(
    inputs: Floats, lengths: NDArray, order: NDArray, width: int
) -> tuple[Bytes, Floats, NDArray]:
    """Quantize to [words, sentences in `order`], and count the sentences that reach each word."""
    sentences, longest = inputs.shape[:2]
    rows = np.empty((longest, sentences, width), dtype=np.uint8)
    scales = np.empty((longest, sentences), dtype=np.float32)
    counts = np.zeros(longest, dtype=np.int64)
    for rank in range(sentences):
        for word in range(lengths[order[rank]]):
            scales[word, rank] = _quantize(inputs[order[rank], word], rows[word, rank])
            counts[word] += 1
    return rows, scales, counts


@vector_kernel
def _cell(gates: Floats, memory: Floats, state: Floats) -> None:
    size = len(memory)
    input_gate, forget_gate, cell_gate, output_gate = (
        gates[:size],
        gates[size:],
        gates[2 * size :],
        gates[3 * size :],
    )
    for i in range(size):
        kept = (_ONE + tanh(_HALF * forget_gate[i])) * memory[i]
        memory[i] = _HALF * (kept + (_ONE + tanh(_HALF * input_gate[i])) * tanh(cell_gate[i]))
    for i in range(size):
        state[i] = _HALF * (_ONE + tanh(_HALF * output_gate[i])) * tanh(memory[i])


@vector_kernel
def _lstm(
    rows: Bytes,
    scales: Floats,
    counts: NDArray,
    order: NDArray,
    input_panels: NDArray,
    input_columns: NDArray,
    state_panels: NDArray,
    state_columns: NDArray,
    side: int,
    outputs: Floats,
) -> None:
    """Fill one half of `outputs`: side 0 reads rightward, side 1 leftward."""
    longest, sentences = scales.shape
    size = outputs.shape[2] // 2
    gates = np.empty((BLOCK, input_columns.shape[1]), dtype=np.float32)
    states = np.empty((BLOCK, DEPTH * state_panels.shape[1]), dtype=np.uint8)
    for first in range(0, sentences, BLOCK):
        memories = np.zeros((BLOCK, size), dtype=np.float32)
        state_scales = np.zeros(BLOCK, dtype=np.float32)
        for step in range(longest):
            word = longest - 1 - step if side else step
            count = max(0, min(BLOCK, counts[word] - first))
            inputs, input_scales = rows[word, first : first + count], scales[word, first:]
            multiply(inputs, input_scales, input_panels, input_columns, np.bool_(False), gates)
            multiply(
                states[:count], state_scales, state_panels, state_columns, np.bool_(True), gates
            )
            for row in range(min(BLOCK, sentences - first)):
                state = outputs[order[first + row], word, side * size : (side + 1) * size]
                if row < count:
                    _cell(gates[row], memories[row], state)
                    state_scales[row] = _quantize(state, states[row])
                else:
                    for i in range(size):
                        state[i] = 0
