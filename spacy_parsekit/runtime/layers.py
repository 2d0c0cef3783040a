"""Layers built from saved arrays, in int8 where the processor has it, or else in float32."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..array_types import Floats, Ints
from ..kernels.int8 import PackedMatrix
from ..kernels.lstm import Direction, PackedBiLSTM

Arrays = dict[str, NDArray]

SLOPE = 0.1  # of the leaky ReLU
_LSTM_WEIGHTS = ("weight_ih_l0", "weight_hh_l0", "bias_ih_l0", "bias_hh_l0")


class FloatMatrix:
    """`PackedMatrix` in float32."""

    def __init__(self, weights: Floats, bias: Floats, *, slope: float = 1.0) -> None:
        self.outputs, self.inputs = weights.shape
        self.weights, self.bias, self.slope = weights.T.copy(), bias, np.float32(slope)

    def __call__(self, inputs: Floats, column: int = 0) -> Floats:
        outputs = inputs[:, column : column + self.inputs] @ self.weights
        outputs += self.bias
        return outputs if self.slope == 1 else np.maximum(outputs, outputs * self.slope)

    def write(self, inputs: Floats, column: int, outputs: Floats) -> None:
        outputs[:] = self(inputs, column)


class FloatBiLSTM:
    """`PackedBiLSTM` in float32. All sentences and both directions take each step together."""

    def __init__(self, layers: Sequence[Sequence[Direction]]) -> None:
        self._inputs, self._states = [], []
        for layer in layers:
            inputs, states, input_bias, state_bias = map(np.stack, zip(*layer, strict=True))
            self._inputs.append(
                FloatMatrix(np.vstack([*inputs]), (input_bias + state_bias).ravel())
            )
            self._states.append(states.transpose(0, 2, 1).copy())

    def terms(self, inputs: Floats, depth: int = 0) -> Floats:
        return self._inputs[depth](inputs).reshape(len(inputs), 2, self._states[0].shape[2])

    def __call__(
        self, terms: Floats, ids: Ints, bounds: Ints, more: tuple[Floats, Ints] | None = None
    ) -> Floats:
        gates = terms[ids]
        if more is not None:  # both kinds of terms hold the bias
            gates += more[0][more[1]] - self._inputs[0].bias.reshape(2, -1)
        order, sides = np.argsort(bounds[:-1] - bounds[1:]), np.arange(2)[:, None]
        lengths, ends = np.diff(bounds)[order], np.stack([bounds[order], bounds[order + 1] - 1])
        counts = (-lengths).searchsorted(-np.arange(lengths.max(initial=0))).tolist()
        steps = [(ends[:, :n] + step * (1 - 2 * sides), sides) for step, n in enumerate(counts)]
        for depth, weights in enumerate(self._states, 1):
            outputs = np.empty((len(ids), 2, weights.shape[1]), dtype=np.float32)
            hidden = cell = np.zeros((2, len(order), weights.shape[1]), dtype=np.float32)
            for words, count in zip(steps, counts, strict=True):
                hidden, cell = lstm_cell(
                    gates[words] + hidden[:, :count] @ weights, cell[:, :count]
                )
                outputs[words] = hidden
            vectors = outputs.reshape(len(ids), 2 * weights.shape[1])
            if depth < len(self._states):
                gates = self.terms(vectors, depth)
        return vectors


def lstm_cell(gates: Floats, cell: Floats) -> tuple[Floats, Floats]:
    """Return the next hidden and cell states, from the input, forget, cell and output gates."""
    size = cell.shape[-1]
    gates[..., 2 * size : 3 * size] *= 2
    gates = np.tanh(gates * np.float32(0.5))
    # sigmoid(x) = (1 + tanh(x / 2)) / 2
    sigmoids = gates * np.float32(0.5) + np.float32(0.5)
    cell = (
        sigmoids[..., size : 2 * size] * cell + sigmoids[..., :size] * gates[..., 2 * size : -size]
    )
    return sigmoids[..., -size:] * np.tanh(cell), cell


Matrix = PackedMatrix | FloatMatrix


def in_turn(first: Matrix, second: Matrix, inputs: Floats) -> tuple[Floats, Floats]:
    """Return the outputs of two layers. The second reads the first's, from their start."""
    middle = np.empty((len(inputs), first.outputs), np.float32)
    last = np.empty((len(inputs), second.outputs), np.float32)
    first.write(inputs, 0, middle)
    second.write(middle, 0, last)
    return middle, last


@dataclass
class Parameters:
    """The arrays of one module, by the names that its torch twin gives them."""

    arrays: Arrays
    int8: bool
    prefix: str = ""

    def __getitem__(self, name: str) -> NDArray:
        return self.arrays[self.prefix + name]

    def __contains__(self, name: str) -> bool:
        return self.prefix + name in self.arrays

    def under(self, name: str) -> Parameters:
        return replace(self, prefix=f"{self.prefix}{name}.")

    def matrix(self, weights: Floats, bias: Floats, slope: float = 1.0) -> Matrix:
        return (PackedMatrix if self.int8 else FloatMatrix)(weights, bias, slope=slope)

    def dense(self, name: str) -> Matrix:
        return self.matrix(self[f"{name}.weight"], self[f"{name}.bias"])

    def views(self, name: str = "views") -> Matrix:
        """A `Projection`: several narrow views of each vector, side by side."""
        return self.matrix(self[f"{name}.dense.weight"], self[f"{name}.dense.bias"], SLOPE)

    def direction(self, name: str) -> Direction:
        return Direction(*(self[f"{name}.{part}"] for part in _LSTM_WEIGHTS))

    def bilstm(self, names: Sequence[str]) -> PackedBiLSTM | FloatBiLSTM:
        sides = ("rightward", "leftward")
        layers = [[self.direction(f"{name}.{side}") for side in sides] for name in names]
        return (PackedBiLSTM if self.int8 else FloatBiLSTM)(layers)
