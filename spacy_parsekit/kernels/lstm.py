"""Stacked BiLSTM layers in 8-bit integers, over unpadded rows.

A state lies between -1 and 1, so it is rounded once, with a fixed scale, and those bytes feed both
the next step and the next layer. Each step is then one product, of the two side by side. The first
layer's input has no such bounds; its part of the gates is computed beforehand, as `Terms`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array_types import Bytes, Floats, Ints
from .compiled import brief_kernel, kernel
from .instructions import F32, I8, I16, I32
from .int8 import LEVELS, ZERO, PackedMatrix, aligned, multiply
from .vectors import Array, Value, from_ir, loop

# [inputs, side, gate and unit], in fixed point.
Terms = NDArray[np.int16]
_TERM_SCALE = 512
# Units are computed this many at a time, and padded to a multiple of it.
_UNITS = 16
# The sentences that are read together. Their gates should stay in the first-level cache.
_SENTENCES = 12
_ONE = int(np.float32(1).view(np.int32))
# sigmoid(x) = (1 + tanh(x / 2)) / 2, so the weights of the three sigmoid gates are halved.
_GATE_SCALES = np.array([0.5, 0.5, 1, 0.5], dtype=np.float32)


class Direction(NamedTuple):
    """One direction's weights, as torch keeps them: input, forget, cell and output gates."""

    input_weights: Floats
    state_weights: Floats
    input_bias: Floats
    state_bias: Floats


class PackedBiLSTM:
    """Takes, for each layer, its rightward and its leftward `Direction`."""

    def __init__(self, layers: Sequence[Sequence[Direction]]) -> None:
        self.hidden = layers[0][0].state_weights.shape[1]
        self._units = self.hidden + -self.hidden % _UNITS
        first = np.vstack([self._gates(side.input_weights) for side in layers[0]])
        self._first = PackedMatrix(first * np.float32(_TERM_SCALE), np.zeros(len(first)))
        steps = [
            [self._pack_step(side, depth > 0) for side in own] for depth, own in enumerate(layers)
        ]
        # [layer, side]: the columns; the whole products above the first layer; and the products'
        # parts for the layer's own state and for its input.
        columns = np.array([[side.columns for side in own] for own in steps])
        first = np.array([[side.strips for side in steps[0]]])
        *shape, own_steps, strip, depth = first.shape[1:]
        whole = np.array([[side.strips for side in own] for own in steps[1:]], dtype=np.int8)
        whole = whole.reshape(len(layers) - 1, *shape, 3 * own_steps, strip, depth)
        of_states = np.concatenate([first, whole[:, :, :, -own_steps:]])
        self._weights = (*map(aligned, (columns, whole, of_states, whole[:, :, :, :-own_steps])),)

    def terms(self, inputs: Floats) -> Terms:
        """Return what each of the first layer's inputs adds to its gates."""
        terms = np.empty((len(inputs), 2, 4 * self._units), np.int16)
        _round_terms(self._first(inputs).ravel(), terms.ravel())
        return terms

    def __call__(
        self, terms: Terms, ids: Ints, bounds: Ints, more: tuple[Terms, Ints] | None = None
    ) -> Floats:
        """Return [words, 2 * hidden].

        Word `i` has the input `terms[ids[i]]`, and sentence `s` is the words from `bounds[s]` up
        to `bounds[s + 1]`. `more` is other terms and ids, which are added to those.
        """
        others = more or (terms, ids[:0])
        order = (bounds[:-1] - bounds[1:]).argsort()
        states = np.empty((2, len(ids), 2 * self._units), dtype=np.uint8)
        outputs = np.empty((len(ids), 2, self._units), dtype=np.float32)
        _read(terms, ids, *others, bounds, order, *self._weights, states, outputs)  # type: ignore[call-arg]
        return outputs[:, :, : self.hidden].reshape(len(ids), 2 * self.hidden)

    def _gates(self, weights: Floats) -> Floats:
        """[4 * hidden, inputs] -> [4 * padded units, inputs], scaled for `_emit_cell`."""
        gates = weights.reshape(4, self.hidden, -1) * _GATE_SCALES[:, None, None]
        padding = [(0, 0), (0, self._units - self.hidden), (0, 0)]
        return np.pad(gates, padding).reshape(4 * self._units, -1)

    def _pack_step(self, side: Direction, reads_states: bool) -> PackedMatrix:
        weights = np.hstack([side.input_weights] * reads_states + [side.state_weights])
        states = weights.reshape(len(weights), -1, self.hidden)
        padded = np.pad(states, [(0, 0), (0, 0), (0, self._units - self.hidden)])
        bias = self._gates(side.input_bias + side.state_bias).ravel()
        return PackedMatrix(self._gates(padded), bias)


def _tanh(x: Value) -> tuple[Value, Value]:
    """Return the numerator and denominator of Lambert's continued fraction, good to 0.0014."""
    x = x.clip(3.6467)  # where it reaches 1
    y = x * x
    return x * (y + 105).times_plus(y, 945), y.times_plus(15, 420).times_plus(y, 945)


def _emit_cell(gates: Array, memory: Array, row: Array, state: Array, output: Array) -> None:
    """Update `memory`, and write the new state to `output`, rounded to `state` and `row`'s end."""
    size = memory.shape[0]

    def gate(number: int, unit: Value) -> tuple[Value, Value]:
        return _tanh((gates + (size * number + unit) * 4).load(_UNITS))

    # Fractions are multiplied out, which leaves three divisions for five functions. Two short
    # loops overlap better than one long chain.
    with loop(0, size, _UNITS) as unit:
        (i, i_below), (f, f_below), (g, g_below) = (gate(number, unit) for number in range(3))
        added = (i + i_below) * g / (i_below * g_below)
        doubled = (memory + unit * 4).load(_UNITS).times_plus((f + f_below) / f_below, added)
        (memory + unit * 4).store(doubled * 0.5)
    with loop(0, size, _UNITS) as unit:
        (o, o_below), (c, c_below) = gate(3, unit), _tanh((memory + unit * 4).load(_UNITS))
        new = (o + o_below) * c / (o_below * c_below) * 0.5
        (output + unit * 4).store(new)
        rounded = new.times_plus(LEVELS, ZERO + 0.5).convert("fptosi", I32).convert("trunc", I8)
        (state + unit).store(rounded)
        (row + row.shape[0] - size + unit).store(rounded)


def _emit_add_terms(terms: Array, gates: Array) -> None:
    with loop(0, gates.shape[0], _UNITS) as i:
        values = (terms + i * 2).load(_UNITS, I16).convert("sitofp", F32)
        (gates + i * 4).store(values.times_plus(1 / _TERM_SCALE, (gates + i * 4).load(_UNITS)))


def _emit_copy(source: Array, target: Array) -> None:
    with loop(0, source.shape[0], _UNITS) as i:
        (target + i).store((source + i).load(_UNITS, I8))


def _emit_to_integers(source: Array, target: Array) -> None:
    with loop(0, source.shape[0], _UNITS) as i:
        (target + i * 4).store((source + i * 4).load(_UNITS).convert("fptosi", I32))


def _emit_prefetch(terms: Array) -> None:
    with loop(0, terms.shape[0] * 2, 64) as i:
        (terms + i).prefetch()


_cell, _add_terms, _copy = from_ir(_emit_cell), from_ir(_emit_add_terms), from_ir(_emit_copy)
_prefetch, _to_integers = from_ir(_emit_prefetch), from_ir(_emit_to_integers)


@brief_kernel
def _round_terms(values: Floats, terms: Terms) -> None:
    for i in range(len(values)):
        value = values[i] if values[i] < 32767 else np.float32(32767)
        terms[i] = np.int32(value if value > -32767 else np.float32(-32767))


@kernel
def _read(
    terms: Terms,
    ids: Ints,
    more_terms: Terms,
    more_ids: Ints,
    bounds: Ints,
    order: Ints,
    all_columns: NDArray,
    whole: NDArray,
    of_states: NDArray,
    of_inputs: NDArray,
    states: Bytes,
    outputs: Floats,
) -> None:
    """Run each layer, rightward and then leftward. `order` lists the sentences, longest first.

    A product of one row waits for its weights. So for a single sentence the inputs' exact sums are
    found for all words at once, and each step's sums start from those.
    """
    units, is_alone = outputs.shape[2], len(order) == 1
    gates = np.empty((_SENTENCES, 4 * units), np.float32)
    memories = np.empty((_SENTENCES, units), np.float32)
    sums = np.empty((len(ids) if is_alone else 0, 4 * units), np.float32)
    scales = np.empty((2, _SENTENCES + len(sums)), np.float32)
    columns = np.empty((3, 4 * units), np.int32)
    # Each lane's next word, and where it stops. It then takes the next sentence, so that the
    # products keep their full height.
    places = np.empty((2, _SENTENCES), np.int64)
    words, stops = places[0], places[1]
    for row in range(scales.shape[1]):
        scales[0, row], scales[1, row] = 1 / LEVELS, 1
    for turn in range(2 * len(all_columns)):
        layer, side = turn >> 1, turn & 1
        below = states[1 - layer % 2]
        own_states = states[layer % 2]
        is_whole = layer and not is_alone
        rows = np.empty((_SENTENCES, 3 * units if is_whole else units), np.uint8)
        strips = whole[layer - 1, side] if is_whole else of_states[layer, side]
        for i in range(4 * units):
            columns[0, i], columns[1, i], columns[2, i] = all_columns[layer, side, 0, i], _ONE, 0
        if layer and is_alone:
            multiply(below, scales[1:], of_inputs[layer - 1, side], columns, False, sums)
        for i in range(4 * units):
            columns[1, i] = all_columns[layer, side, 1, i]
            columns[2, i] = all_columns[layer, side, 2, i]
        for lane in range(_SENTENCES):
            words[lane] = stops[lane] = 0
        count, started = _SENTENCES, 0
        while count:
            lane = 0
            while lane < count:
                if words[lane] != stops[lane]:
                    if is_whole:
                        _copy(below[words[lane]], rows[lane])
                    elif layer:
                        _to_integers(sums[words[lane]], columns[0])
                    else:
                        _prefetch(terms[ids[words[lane]], side])
                    lane += 1
                elif started < len(order):
                    start, end = bounds[order[started]], bounds[order[started] + 1]
                    words[lane], stops[lane] = (end - 1, start - 1) if side else (start, end)
                    started += 1
                    for unit in range(units):
                        memories[lane, unit], rows[lane, rows.shape[1] - units + unit] = 0, ZERO
                else:
                    count -= 1
                    words[lane], stops[lane] = words[count], stops[count]
                    _copy(rows[count], rows[lane])
                    for unit in range(units):
                        memories[lane, unit] = memories[count, unit]
            multiply(rows[:count], scales, strips, columns, False, gates)
            for lane in range(0 if layer else count):
                _add_terms(terms[ids[words[lane]], side], gates[lane])
                if len(more_ids):
                    _add_terms(more_terms[more_ids[words[lane]], side], gates[lane])
            for lane in range(count):
                # Only the last layer's floats are kept.
                output = outputs[words[lane] if layer == len(whole) else 0, side]
                state = own_states[words[lane], side * units :]
                _cell(gates[lane], memories[lane], rows[lane], state, output)
                words[lane] += -1 if side else 1
