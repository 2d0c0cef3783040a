"""The step-by-step part of training an LSTM, with bfloat16 products and float32 state.

bfloat16 values travel as uint16. Arrays are [sentences, words, side, width], where side 0 reads
rightward and side 1 leftward. Gates are in torch's order: input, forget, cell, output.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..array_types import Floats
from .compiled import vector_kernel
from .instructions import BFLOAT16, F32
from .simd import STRIP, matrix_product

BFloat16Bits = NDArray[np.uint16]

_HALF, _ONE = np.float32(0.5), np.float32(1)

multiply = matrix_product(BFLOAT16, F32)


@vector_kernel
def tanh(x: np.float32) -> np.float32:
    """Lambert's continued fraction, cut where its error is 1e-4."""
    x = min(max(x, np.float32(-4.97)), np.float32(4.97))
    y = x * x
    above = np.float32(135135) + y * (np.float32(17325) + y * (np.float32(378) + y))
    below = np.float32(135135) + y * (
        np.float32(62370) + y * (np.float32(3150) + y * np.float32(28))
    )
    return x * above / below


@vector_kernel
def _widen(values: BFloat16Bits, target: Floats) -> None:
    bits = target.view(np.uint32)
    for i in range(len(values)):
        bits[i] = np.uint32(values[i]) << 16


@vector_kernel
def _narrow(values: Floats, target: BFloat16Bits) -> None:
    bits = values.view(np.uint32)
    for i in range(len(values)):
        target[i] = np.uint32(bits[i] + 0x8000) >> 16


@vector_kernel
def _unscaled(strips: BFloat16Bits, rows: int) -> tuple[Floats, NDArray]:
    """The row scales and columns with which `multiply` gives the plain product."""
    columns = np.zeros((3, len(strips) * STRIP), dtype=np.float32)
    for i in range(columns.shape[1]):
        columns[1, i] = 1
    return np.ones(rows, dtype=np.float32), columns


@vector_kernel
def _by_gate(values: Floats, size: int) -> tuple[Floats, Floats, Floats, Floats]:
    return values[:size], values[size:], values[2 * size :], values[3 * size :]


@vector_kernel
def _activate(gates: Floats, before: Floats, memory: Floats, state: Floats) -> None:
    size = len(memory)
    input_gate, forget_gate, cell_gate, output_gate = _by_gate(gates, size)
    for i in range(2 * size):
        gates[i] = _HALF + _HALF * tanh(_HALF * gates[i])
    for i in range(size):
        cell_gate[i] = tanh(cell_gate[i])
    for i in range(size):
        output_gate[i] = _HALF + _HALF * tanh(_HALF * output_gate[i])
    for i in range(size):
        memory[i] = forget_gate[i] * before[i] + input_gate[i] * cell_gate[i]
    for i in range(size):
        state[i] = output_gate[i] * tanh(memory[i])


@vector_kernel
def forward(
    gates: BFloat16Bits,
    lengths: NDArray,
    strips: BFloat16Bits,
    side: int,
    memories: Floats,
    outputs: BFloat16Bits,
) -> None:
    """Turn the inputs' share of `gates` into the gates' values, and fill the two zeroed arrays."""
    sentences, longest, _, size = outputs.shape
    scales, columns = _unscaled(strips, sentences)
    sums = np.zeros((sentences, 4 * size), dtype=np.float32)
    states = np.zeros((sentences, size), dtype=np.uint16)
    nothing, state = np.zeros(size, dtype=np.float32), np.zeros(size, dtype=np.float32)
    for step in range(longest):
        word, previous = (longest - 1 - step, longest - step) if side else (step, step - 1)
        for row in range(sentences):
            _widen(gates[row, word, side], sums[row])
        multiply(states, scales, strips, columns, np.bool_(True), sums)
        for row in range(sentences):
            if word < lengths[row]:
                before = memories[row, previous, side] if step else nothing
                _activate(sums[row], before, memories[row, word, side], state)
                _narrow(sums[row], gates[row, word, side])
                _narrow(state, states[row])
                _narrow(state, outputs[row, word, side])


@vector_kernel
def _differentiate(
    gates: Floats,
    before: Floats,
    memory: Floats,
    d_state: Floats,
    d_memory: Floats,
    d_gates: Floats,
) -> None:
    size = len(memory)
    input_gate, forget_gate, cell_gate, output_gate = _by_gate(gates, size)
    d_input_gate, d_forget_gate, d_cell_gate, d_output_gate = _by_gate(d_gates, size)
    for i in range(size):
        squashed = tanh(memory[i])
        d_output_gate[i] = d_state[i] * squashed * output_gate[i] * (_ONE - output_gate[i])
        d_memory[i] += d_state[i] * output_gate[i] * (_ONE - squashed * squashed)
    for i in range(size):
        d_input_gate[i] = d_memory[i] * cell_gate[i] * input_gate[i] * (_ONE - input_gate[i])
    for i in range(size):
        d_cell_gate[i] = d_memory[i] * input_gate[i] * (_ONE - cell_gate[i] * cell_gate[i])
    for i in range(size):
        d_forget_gate[i] = d_memory[i] * before[i] * forget_gate[i] * (_ONE - forget_gate[i])
        d_memory[i] *= forget_gate[i]


@vector_kernel
def backward(
    gates: BFloat16Bits,
    lengths: NDArray,
    strips: BFloat16Bits,
    side: int,
    memories: Floats,
    d_outputs: BFloat16Bits,
    d_gates: BFloat16Bits,
) -> None:
    """Fill the zeroed `d_gates`. `strips` holds the state weights transposed."""
    sentences, longest, _, size = memories.shape
    scales, columns = _unscaled(strips, sentences)
    d_states = np.zeros((sentences, columns.shape[1]), dtype=np.float32)
    d_memories = np.zeros((sentences, size), dtype=np.float32)
    d_later = np.zeros((sentences, 4 * size), dtype=np.uint16)
    values, d_values = np.zeros(4 * size, dtype=np.float32), np.zeros(4 * size, dtype=np.float32)
    nothing = np.zeros(size, dtype=np.float32)
    for step in range(longest - 1, -1, -1):
        word, previous = (longest - 1 - step, longest - step) if side else (step, step - 1)
        for row in range(sentences):
            _widen(d_outputs[row, word, side], d_states[row])
        multiply(d_later, scales, strips, columns, np.bool_(True), d_states)
        for row in range(sentences):
            if word < lengths[row]:
                before = memories[row, previous, side] if step else nothing
                memory = memories[row, word, side]
                _widen(gates[row, word, side], values)
                _differentiate(values, before, memory, d_states[row], d_memories[row], d_values)
                _narrow(d_values, d_later[row])
                _narrow(d_values, d_gates[row, word, side])
