"""Dense layers in 8-bit integers.

Weights have a scale for each output, inputs a scale for each row, and sums are exact. So a word's
result depends neither on the other rows nor on the instruction set.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..array_types import Bytes, Floats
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

multiply = matrix_product(NATIVE, I32)


class PackedMatrix:
    """Computes `inputs @ weights.T + bias`, then a leaky ReLU if it is given a `slope`."""

    def __init__(self, weights: Floats, bias: NDArray, *, slope: float = 1.0) -> None:
        self.outputs, self.inputs = weights.shape
        weights = np.pad(weights, [(0, -self.outputs % PANEL), (0, -self.inputs % ROW_BYTES)])
        scales = _weight_scales(weights)
        rounded = np.rint(weights / scales[:, None]).astype(np.int8)
        strips = rounded.reshape(len(rounded) // STRIP, STRIP, -1, DEPTH).transpose(0, 2, 1, 3)
        starts = -ZERO * rounded.sum(axis=1, dtype=np.int32)
        bias = np.pad(bias.astype(np.float32), (0, len(rounded) - self.outputs))
        self.strips = aligned(strips)
        self.columns = aligned(np.stack([starts, scales.view(np.int32), bias.view(np.int32)]))
        # Takes the inputs, the first of their columns to read, and an array for the outputs.
        self.write = partial(_dense, self.inputs, self.strips, self.columns, slope)

    def __call__(self, inputs: Floats, column: int = 0) -> Floats:
        """[rows, outputs]. `inputs` is contiguous float32, and is read from `column` on."""
        if inputs.shape[1] < column + self.inputs:
            raise ValueError("the inputs do not have the width of the weights")
        output = np.empty((len(inputs), self.outputs), np.float32)
        self.write(inputs, column, output)
        return output


def aligned(array: NDArray) -> NDArray:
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
def quantize(inputs: Floats, row: Bytes) -> np.float32:
    """Round `inputs` into `row`, and return the scale: `(row - ZERO) * scale` stands for them."""
    # Floats without their sign order as integers do, and an integer maximum vectorises.
    largest = np.int32(1 << 24)
    for i in range(len(inputs)):
        magnitude = np.int32(np.float32(inputs[i]).view(np.int32) & 0x7FFFFFFF)
        largest = magnitude if magnitude > largest else largest
    scale = np.int32(largest).view(np.float32)
    inverse = np.float32(LEVELS) / scale
    for i in range(len(inputs)):
        row[i] = np.uint8(np.int32(inputs[i] * inverse + np.float32(ZERO + 0.5)))
    return scale / np.float32(LEVELS)


@kernel
def _dense(
    width: int,
    strips: NDArray,
    columns: NDArray,
    slope: float,
    inputs: Floats,
    column: int,
    output: Floats,
) -> None:
    rows = np.empty((_BLOCK, DEPTH * strips.shape[1]), np.uint8)
    scales = np.empty((1, _BLOCK), np.float32)
    block = np.empty((_BLOCK, columns.shape[1]), np.float32)
    for first in range(0, len(inputs), _BLOCK):
        count = len(inputs[first : first + _BLOCK])
        for row in range(count):
            scales[0, row] = quantize(inputs[first + row, column : column + width], rows[row])
        # Outputs that fill their last panel are written in place.
        in_place = output.shape[1] == block.shape[1]
        sums = output[first : first + count] if in_place else block
        multiply(rows[:count], scales, strips, columns, False, sums)
        for row in range(count if slope != 1 else 0):
            for i in range(sums.shape[1]):
                # Choosing between a new value and the old becomes a masked store, slow on AMD.
                value = sums[row, i]
                positive = value if value > 0 else np.float32(0)
                sums[row, i] = positive + (value - positive) * np.float32(slope)
        for row in range(0 if in_place else count):
            target = output[first + row]
            for i in range(len(target)):
                target[i] = block[row, i]
