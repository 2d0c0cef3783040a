"""The int8 BiLSTM against its equations in NumPy."""

import zlib
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_parsekit.kernels.cpu import int8_instructions
from spacy_parsekit.kernels.lstm import Direction, PackedBiLSTM
from tests.kernels.samples import exact_noise

pytestmark = pytest.mark.skipif(not int8_instructions(), reason="the processor has no int8 path")


def random_layers(width, hidden, depth):
    def direction(seed, inputs):
        shapes = (4 * hidden, inputs), (4 * hidden, hidden), (4 * hidden,), (4 * hidden,)
        return Direction(*(exact_noise(4 * seed + n, *s) / 4 for n, s in enumerate(shapes)))

    widths = [width] + [2 * hidden] * (depth - 1)
    return [[direction(2 * n + side, w) for side in range(2)] for n, w in enumerate(widths)]


def read(vectors, weights):
    state = memory = np.zeros(weights.state_weights.shape[1])
    for vector in vectors:
        gates = weights.input_weights @ vector + weights.state_weights @ state
        gates = (gates + weights.input_bias + weights.state_bias).reshape(4, -1)
        input_gate, forget_gate, _, output_gate = 1 / (1 + np.exp(-gates))
        memory = forget_gate * memory + input_gate * np.tanh(gates[2])
        yield (state := output_gate * np.tanh(memory))


def encode(vectors, layers):
    for rightward, leftward in layers:
        vectors = np.hstack([[*read(vectors, rightward)], [*read(vectors[::-1], leftward)][::-1]])
    return vectors


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.integers(1, 7), min_size=1, max_size=30),
    st.integers(3, 40),
    st.integers(3, 36),
    st.integers(1, 3),
)
def test_the_layers_are_close_to_float64_and_ignore_other_sentences(lengths, width, hidden, depth):
    layers, bounds = random_layers(width, hidden, depth), np.cumsum([0, *lengths])
    types, ids = 2 * exact_noise(99, 11, width), np.arange(bounds[-1]) ** 2 % 11
    lstm = PackedBiLSTM(layers)
    found = lstm(lstm.terms(types), ids, bounds)
    expected = np.vstack([encode(types[ids[a:b]], layers) for a, b in pairwise(bounds)])
    assert np.abs(found - expected).max() < 0.04
    assert np.abs(found - expected).mean() < 0.005
    alone = lstm(lstm.terms(types), ids[bounds[-2] :], np.array([0, lengths[-1]]))
    assert np.array_equal(alone, found[bounds[-2] :])


def test_every_processor_gives_the_same_bits():
    """The checksum was taken with AVX2."""
    lstm = PackedBiLSTM(random_layers(20, 40, 2))
    bounds = np.cumsum([0, *range(1, 16)])
    found = lstm(lstm.terms(exact_noise(99, 120, 20)), np.arange(120), bounds)
    assert zlib.crc32(found.tobytes()) == 705401387
