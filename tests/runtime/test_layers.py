"""The layers that are built from arrays, against torch."""

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from torch import nn

from spacy_parsekit.kernels.cpu import int8_instructions
from spacy_parsekit.runtime.layers import Parameters
from tests.networks.test_layers import LENGTHS, layer_and_inputs, relative_error

# Inputs have seven bits, and weights as few as five.
LEVELS = 24
needs_int8 = pytest.mark.skipif(not int8_instructions(), reason="the processor has no int8 path")


def parameters_of(module, int8):
    return Parameters({name: own.numpy() for name, own in module.state_dict().items()}, int8)


def run_twin(layer, inputs, lengths, *, int8):
    lstm = parameters_of(nn.ModuleDict({"layer": layer}), int8).bilstm(["layer"])
    bounds = np.cumsum([0, *lengths])
    return torch.from_numpy(lstm(lstm.terms(inputs.numpy()), np.arange(bounds[-1]), bounds))


@given(LENGTHS, st.integers(3, 70), st.integers(3, 40))
@settings(max_examples=15)
def test_float32_bilstm_equals_torch(lengths, width, hidden):
    layer, inputs, batch = layer_and_inputs(lengths, width, hidden)
    found = run_twin(layer, inputs[batch.mask], lengths, int8=False)
    torch.testing.assert_close(found, layer(inputs, batch)[batch.mask])


@needs_int8
@given(LENGTHS, st.integers(3, 70), st.integers(3, 40))
def test_int8_bilstm_is_close_to_torch_and_ignores_its_neighbours(lengths, width, hidden):
    lengths = [20, *lengths]  # over one word alone, the relative error is a matter of luck
    layer, inputs, batch = layer_and_inputs(lengths, width, hidden)
    found = run_twin(layer, inputs[batch.mask], lengths, int8=True)
    alone = run_twin(layer, inputs[-1, : lengths[-1]], lengths[-1:], int8=True)
    assert 0 < relative_error(found, layer(inputs, batch).detach()[batch.mask]) < 0.03
    assert torch.equal(alone, found[-lengths[-1] :])


@needs_int8
@given(st.integers(0, 110), st.integers(2, 140), st.integers(1, 140), st.sampled_from([0, 1, 1e6]))
def test_int8_dense_stays_within_its_rounding(rows, width, outputs, scale):
    torch.manual_seed(0)
    layer, inputs = nn.Linear(width, outputs), torch.randn(rows, width) * scale
    found = torch.from_numpy(parameters_of(nn.Sequential(layer), True).dense("0")(inputs.numpy()))
    steps = inputs.abs().amax(1, keepdim=True) * layer.weight.abs().amax(1) / LEVELS
    assert ((found - layer(inputs)).abs() <= 1.01 * width * steps + 1e-6).all()
