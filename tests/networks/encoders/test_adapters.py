import pytest
import torch
from torch import nn

from spacy_parsekit.kernels.cpu import int8_instructions
from spacy_parsekit.networks.encoders.adapters import adapt
from spacy_parsekit.networks.encoders.balanced import in_int8

pytestmark = pytest.mark.skipif(not int8_instructions(), reason="needs int8 instructions")


def relative_error(found, expected):
    return ((found - expected).norm() / expected.norm()).item()


@pytest.mark.parametrize("threads", [1, 2])
def test_int8_gives_the_outputs_and_gradients_of_floats(monkeypatch, threads):
    monkeypatch.setattr(torch, "get_num_threads", lambda: threads)
    torch.manual_seed(0)
    model, inputs = nn.Sequential(nn.Linear(40, 72)), torch.randn(5, 90, 40, requires_grad=True)
    adapt(model, 4)
    layer, weights = model[0], torch.randn(5, 90, 72)
    nn.init.normal_(layer.up, std=0.5)

    def run():
        outputs = model(inputs)
        return outputs, *torch.autograd.grad(outputs, [inputs, layer.down, layer.up], weights)

    expected = run()
    with torch.no_grad():
        merged = in_int8(model, lambda copy: copy(inputs))(inputs)
        layer.pack(in_int8(model, lambda copy: copy(inputs), merge=False)[0])
    errors = [*map(relative_error, run(), expected)]
    assert 0 < errors[0] < 0.02 and max(errors) < 0.02
    assert relative_error(merged, expected[0]) < 0.03
    assert not layer.weight.requires_grad
