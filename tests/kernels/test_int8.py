"""The int8 products against NumPy. These tests need neither torch nor spaCy, so they run on ARM."""

import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_parsekit.kernels.cpu import int8_instructions
from spacy_parsekit.kernels.int8 import LEVELS, ZERO, PackedMatrix, quantize
from tests.kernels.samples import exact_noise

pytestmark = pytest.mark.skipif(not int8_instructions(), reason="the processor has no int8 path")
quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)


def quantized(inputs, width):
    rows = np.full((len(inputs), width), ZERO, dtype=np.uint8)
    return rows, np.array([*map(quantize, inputs, rows)], dtype=np.float32)


def integer_product(matrix, inputs):
    """What `matrix` must give, from its own rounded weights, in NumPy's integers."""
    weights = matrix.strips.transpose(0, 2, 1, 3).reshape(matrix.columns.shape[1], -1)
    rows, row_scales = quantized(inputs, weights.shape[1])
    sums = (rows.astype(np.int64) - ZERO) @ weights.astype(np.int64).T
    _, scales, bias = matrix.columns.view(np.float32)
    return (sums * row_scales[:, None].astype(float) * scales + bias)[:, : matrix.outputs]


@quick
@given(st.integers(0, 110), st.integers(1, 140), st.integers(1, 140), st.sampled_from([0, 1, 1e6]))
def test_sums_are_exact_and_close_to_float32(rows, width, outputs, scale):
    weights, bias = exact_noise(1, outputs, width), exact_noise(2, outputs)
    inputs = exact_noise(3, rows, width) * np.float32(scale)
    matrix = PackedMatrix(weights, bias)
    found = matrix(inputs)
    assert np.allclose(found, integer_product(matrix, inputs), rtol=1e-5, atol=1e-5)
    expected = inputs @ weights.T + bias
    assert (np.abs(found - expected) <= 0.06 * scale * width**0.5 + 1e-6).all()
    beside = np.hstack([exact_noise(4, rows, 3), inputs, exact_noise(5, rows, 2)])
    assert np.array_equal(matrix(beside, 3), found)


@pytest.mark.parametrize("weight", [1, -1])
@pytest.mark.parametrize("value", [1, -1])
def test_sums_of_the_largest_values_do_not_overflow(weight, value):
    matrix = PackedMatrix(np.full((3, 300), weight, np.float32), np.zeros(3))
    assert np.allclose(
        matrix(np.full((9, 300), value, np.float32)), 300 * weight * value, rtol=0.04
    )


def test_rows_are_rounded_to_the_nearest_level():
    inputs = exact_noise(0, 7, 45) * np.arange(1, 8, dtype=np.float32)[:, None]
    rows, scales = quantized(inputs, 45)
    levels = rows.astype(int) - ZERO
    assert (np.abs(levels).max(axis=1) == LEVELS).all()
    assert (np.abs(levels - inputs / scales[:, None]) <= 0.5001).all()


def test_a_slope_gives_a_leaky_relu():
    weights, bias, inputs = exact_noise(1, 70, 20), exact_noise(2, 70), exact_noise(3, 60, 20)
    plain = PackedMatrix(weights, bias)(inputs)
    leaky = PackedMatrix(weights, bias, slope=0.1)(inputs)
    assert np.array_equal(leaky, np.maximum(plain, plain * np.float32(0.1)))


def test_inputs_of_another_width_are_refused():
    with pytest.raises(ValueError, match="width"):
        PackedMatrix(exact_noise(1, 4, 40), np.zeros(4))(exact_noise(2, 3, 10))


def test_every_processor_gives_the_same_bits():
    """The checksum was taken with AVX2."""
    matrix = PackedMatrix(exact_noise(1, 100, 200), exact_noise(2, 100), slope=0.1)
    assert zlib.crc32(matrix(exact_noise(3, 23, 200)).tobytes()) == 107123272
