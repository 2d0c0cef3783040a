import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from torch.nn.utils.rnn import pack_padded_sequence, pad_packed_sequence

from spacy_parsekit.kernels.cpu import cpu_has, int8_instructions
from spacy_parsekit.networks.batch import MAX_PADDING, Batch, Forms, group_by_length
from spacy_parsekit.networks.layers import BiLSTMLayer, Dense
from spacy_parsekit.networks.precision import bfloat16, inference

CPU = torch.device("cpu")
LENGTHS = st.lists(st.integers(1, 9), min_size=1, max_size=60)
# Inputs have seven bits, and weights as few as five.
LEVELS = 24
int8 = pytest.mark.skipif(not int8_instructions(), reason="the processor has no int8 path")


def layer_and_inputs(lengths, width, hidden):
    torch.manual_seed(0)
    lengths = np.array(lengths)
    batch = Batch(Forms.of([]), 0 * lengths, lengths, CPU)
    return BiLSTMLayer(width, hidden).eval(), torch.randn(*batch.mask.shape, width), batch


def relative_error(found, expected):
    return float((found.float() - expected).norm() / expected.norm().clamp(min=1e-6))


@given(LENGTHS)
@settings(max_examples=10)
def test_bilstm_equals_torch_on_packed_sequences(lengths):
    layer, inputs, batch = layer_and_inputs(lengths, 5, 4)
    oracle = torch.nn.LSTM(5, 4, batch_first=True, bidirectional=True)
    torch.nn.utils.vector_to_parameters(
        torch.nn.utils.parameters_to_vector(layer.parameters()), oracle.parameters()
    )
    packed = pack_padded_sequence(inputs, lengths, batch_first=True, enforce_sorted=False)
    expected = pad_packed_sequence(oracle(packed)[0], batch_first=True)[0]
    assert torch.allclose(layer(inputs, batch)[batch.mask], expected[batch.mask], atol=1e-5)


@int8
@given(LENGTHS, st.integers(3, 70), st.integers(3, 40))
def test_int8_bilstm_is_close_to_float32_and_ignores_its_neighbours(lengths, width, hidden):
    layer, inputs, batch = layer_and_inputs(lengths, width, hidden)
    with inference("float32"):
        expected = layer(inputs, batch)
    with inference("auto"):
        found = layer(inputs, batch)
        alone = layer(inputs[-1:, : lengths[-1]], batch.select([len(lengths) - 1]))
    assert 0 < relative_error(found[batch.mask], expected[batch.mask]) < 0.03
    assert torch.equal(alone[0], found[-1, : lengths[-1]])


@int8
@given(st.integers(0, 110), st.integers(2, 140), st.integers(1, 140), st.sampled_from([0, 1, 1e6]))
def test_int8_dense_stays_within_its_rounding(rows, width, outputs, scale):
    torch.manual_seed(0)
    layer, inputs = Dense(width, outputs).eval(), torch.randn(rows, width) * scale
    with inference("auto"):
        expected = torch.nn.functional.linear(inputs, layer.weight, layer.bias)
        steps = inputs.abs().amax(1, keepdim=True) * layer.weight.abs().amax(1) / LEVELS
        assert ((layer(inputs) - expected).abs() <= 1.01 * width * steps + 1e-6).all()


@pytest.mark.skipif(not cpu_has("avx512bf16"), reason="needs AVX-512 BF16")
@given(LENGTHS, st.sampled_from([16, 48, 64]))
@settings(max_examples=15)
def test_bfloat16_gradients_are_close_to_float32(lengths, hidden):
    layer, inputs, batch = layer_and_inputs(lengths, 20, hidden)
    inputs.requires_grad_()
    direction = torch.randn(sum(lengths), 2 * hidden)
    results = []
    for reduced in (True, False):
        with bfloat16(CPU, reduced):
            outputs = layer(inputs, batch)[batch.mask]
        gradients = torch.autograd.grad((outputs * direction).sum(), [inputs, *layer.parameters()])
        results.append([outputs.detach(), *gradients])
    assert max(map(relative_error, *results)) < 0.03


@given(st.lists(st.integers(1, 900), max_size=80), st.integers(1, 1200))
def test_groups_hold_every_sentence_once_within_the_budget(lengths, budget):
    lengths = np.array(lengths, dtype=np.int64)
    groups = list(group_by_length(lengths, budget))
    assert sorted(index for group in groups for index in group) == list(range(len(lengths)))
    for group in groups:
        padded = len(group) * lengths[group].max()
        assert len(group) == 1 or padded <= budget
        assert padded - lengths[group].sum() <= MAX_PADDING
