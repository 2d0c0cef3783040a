import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from torch.nn.utils.rnn import pack_padded_sequence, pad_packed_sequence

from spacy_parsekit.kernels.cpu import cpu_has
from spacy_parsekit.networks.batch import Batch
from spacy_parsekit.networks.layers import BiLSTMLayer
from spacy_parsekit.networks.precision import bfloat16
from spacy_parsekit.text.word_types import WordTypes

CPU = torch.device("cpu")
LENGTHS = st.lists(st.integers(1, 9), min_size=1, max_size=60)


def layer_and_inputs(lengths, width, hidden):
    torch.manual_seed(0)
    lengths = np.array(lengths)
    batch = Batch(WordTypes.of([]), 0 * lengths, lengths, CPU)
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
