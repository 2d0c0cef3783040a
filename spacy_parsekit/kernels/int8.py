"""Dense layers in 8-bit integers.

Weights have a scale for each output, inputs a scale for each row, and sums are exact. So a word's
result depends neither on the other rows nor on the instruction set.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array_types import Bytes, Floats, Ints
from .compiled import kernel
from .instructions import I32, NATIVE
from .simd import DEPTH, PANEL, RUN, STRIP, UNROLL, matrix_product

# An input is rounded to a whole number from -LEVELS to LEVELS, which leaves room in AVX2's 16-bit
# sums. x86 takes it unsigned, so ZERO is added; each sum starts by undoing that.
LEVELS = 63
ZERO = LEVELS + 1
# Rows of inputs are padded to a multiple of this.
ROW_BYTES = UNROLL * DEPTH
# Inputs are multiplied this many rows at a time, so that they stay in the first-level cache.
_BLOCK = 48
_CACHED_SCORES = 1 << 16

multiply = matrix_product(NATIVE, I32)


class Quantized(NamedTuple):
    """Row `i` stands for `(rows[i] - ZERO) * scales[i]`. Several layers can read it."""

    rows: Bytes
    scales: Floats


def quantize(inputs: Floats | Quantized) -> Quantized:
    if isinstance(inputs, Quantized):
        return inputs
    found = empty_rows(*inputs.shape)
    quantize_into(np.ascontiguousarray(inputs, dtype=np.float32), *found)
    return found


def empty_rows(count: int, width: int) -> Quantized:
    rows = np.empty((count, width + -width % ROW_BYTES), dtype=np.uint8)
    return Quantized(rows, np.empty(count, dtype=np.float32))


class PackedMatrix:
    """Computes `inputs @ weights.T + bias`, then a leaky ReLU if it is given a `slope`."""

    def __init__(self, weights: Floats, bias: NDArray, *, slope: float = 1.0) -> None:
        self.outputs, inputs = weights.shape
        self.slope = slope
        weights = np.pad(weights, [(0, -self.outputs % PANEL), (0, -inputs % ROW_BYTES)])
        scales = _weight_scales(weights)
        rounded = np.rint(weights / scales[:, None]).astype(np.int8)
        strips = rounded.reshape(len(rounded) // STRIP, STRIP, -1, DEPTH).transpose(0, 2, 1, 3)
        starts = -ZERO * rounded.sum(axis=1, dtype=np.int32)
        unused = (0, len(rounded) - self.outputs)
        bias = np.pad(bias.astype(np.float32), unused, constant_values=-1e30)  # never the best
        self.strips = _aligned(strips)
        self.columns = _aligned(np.stack([starts, scales.view(np.int32), bias.view(np.int32)]))

    def __call__(self, inputs: Floats | Quantized) -> Floats:
        return self._padded(*quantize(inputs))[:, : self.outputs]

    def argmax(self, inputs: Floats | Quantized) -> Ints:
        """Return each row's best output. A few rows at a time keep the scores in the cache."""
        rows, scales = quantize(inputs)
        size = max(_CACHED_SCORES // self.columns.shape[1], 1)
        if len(rows) <= size:
            return self._padded(rows, scales).argmax(1)
        best = np.empty(len(rows), dtype=np.int64)
        for first in range(0, len(rows), size):
            part = slice(first, first + size)
            best[part] = self._padded(rows[part], scales[part]).argmax(1)
        return best

    def _padded(self, rows: Bytes, scales: Floats) -> Floats:
        if rows.shape[1] != DEPTH * self.strips.shape[1]:
            raise ValueError("the inputs do not have the width of the weights")
        output = np.empty((len(rows), self.columns.shape[1]), dtype=np.float32)
        _dense(rows, scales, self.strips, self.columns, self.slope, output)
        return output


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
    # A 16-bit sum takes two neighbouring bytes from each step of a run.
    parts = np.pad(weights, [(0, 0), (0, -weights.shape[1] % (RUN * DEPTH))])
    parts = parts.reshape(len(weights), -1, RUN, 2, 2).transpose(2, 4, 0, 1, 3)
    parts = parts.reshape(2 * RUN, len(weights), -1)
    one_sign = (np.abs(parts).sum(axis=0) + np.abs(parts.sum(axis=0))).max(axis=1) / 2
    room = 32767 // (ZERO + LEVELS) - RUN  # rounding adds up to half a step to each weight
    return np.maximum(scales, one_sign / np.float32(room))


@kernel
def quantize_into(inputs: Floats, rows: Bytes, scales: Floats) -> None:
    for row in range(len(inputs)):
        # Floats without their sign order as integers do, and an integer maximum vectorises.
        largest = np.int32(1 << 24)
        for i in range(inputs.shape[1]):
            magnitude = np.int32(np.float32(inputs[row, i]).view(np.int32) & 0x7FFFFFFF)
            largest = magnitude if magnitude > largest else largest
        scales[row] = np.int32(largest).view(np.float32)
        inverse = np.float32(LEVELS) / scales[row]
        scales[row] /= np.float32(LEVELS)
        for i in range(inputs.shape[1]):
            rows[row, i] = np.uint8(np.int32(inputs[row, i] * inverse + np.float32(ZERO + 0.5)))


@kernel
def _dense(
    rows: Bytes, scales: Floats, strips: NDArray, columns: NDArray, slope: float, output: Floats
) -> None:
    for first in range(0, len(rows), _BLOCK):
        block = output[first : first + _BLOCK]
        multiply(rows[first : first + _BLOCK], scales[first:], strips, columns, False, block)
        if slope != 1:
            for row in range(len(block)):
                for i in range(block.shape[1]):
                    # Choosing between a new value and the old becomes a masked store, slow on AMD.
                    value = block[row, i]
                    positive = value if value > 0 else np.float32(0)
                    block[row, i] = positive + (value - positive) * np.float32(slope)
