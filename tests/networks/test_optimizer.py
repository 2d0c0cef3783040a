"""Torch weights move as Thinc's optimizers would move them."""

import numpy as np
import pytest
import torch
from thinc.api import SGD, Adam, Optimizer, RAdam
from torch import nn

from spacy_parsekit import ParsekitError
from spacy_parsekit.networks.optimizer import orthogonalised
from spacy_parsekit.runtime.weights import Weights

OPTIMIZERS = {
    "Adam": lambda: Adam(0.01, L2=0.1),
    "Adam with L2 in the gradient": lambda: Adam(0.01, L2=2.0, L2_is_weight_decay=False),
    "SGD": lambda: SGD(0.01, L2=0.1, grad_clip=0.0),
    "clipped SGD": lambda: SGD(0.01, L2=2.0, L2_is_weight_decay=False, grad_clip=0.5),
    "RAdam": lambda: RAdam(0.01),
}


def layer(outputs):
    module = nn.Linear(4, outputs, bias=False)
    nn.init.ones_(module.weight)
    return module


@pytest.mark.parametrize("name", OPTIMIZERS)
def test_steps_and_averages_are_thincs(name):
    optimizer, reference = OPTIMIZERS[name](), OPTIMIZERS[name]()
    shim, expected = Weights(lambda: layer(3)), np.ones((3, 4), dtype=np.float32)
    # Thinc's RAdam counts its steps from 2, which shifts its warm-up by one.
    reference.nr_update["w"] -= name == "RAdam"
    for gradient in np.random.default_rng(0).normal(size=(20, 3, 4)).astype(np.float32):
        shim.module.weight.grad = torch.tensor(gradient)
        shim.finish_update(optimizer)
        expected = reference("w", expected, gradient)[0]
    # Thinc decays the weights after a step, and torch before it.
    weights = shim.module.weight.detach().numpy()
    np.testing.assert_allclose(weights, expected, atol=3e-4)
    with shim.use_params(optimizer.averages):
        np.testing.assert_allclose(weights, reference.averages["w"], atol=3e-4)
    np.testing.assert_allclose(weights, expected, atol=3e-4)


def test_an_optimizer_with_its_own_rule_is_refused_by_name():
    class Lion(Optimizer):
        def __call__(self, key, weights, gradient):
            return weights - np.sign(gradient), gradient

    shim = Weights(lambda: layer(1))
    shim.module.weight.grad = torch.ones(1, 4)
    with pytest.raises(ParsekitError, match="Lion"):
        shim.finish_update(Lion(0.1))


def test_a_scorer_that_grows_keeps_its_gradients_and_moments():
    def network():
        return nn.ModuleDict({"scorers": nn.ModuleDict({"labels": layer(2)})})

    def train(grows):
        shim, optimizer = Weights(network), Adam(0.1)
        for step, inputs in enumerate(torch.linspace(-1, 1, 16).view(4, 4)):
            shim.module.scorers["labels"](inputs)[:2].square().sum().backward()
            if grows and step == 2:
                shim.trainable().put_scorer("labels", layer, 3)
            shim.finish_update(optimizer)
        with shim.use_params(optimizer.averages):
            averages = shim.module.scorers["labels"].weight[:2].clone()
        return shim.module.scorers["labels"].weight[:2], averages

    torch.testing.assert_close(train(grows=True), train(grows=False))


@pytest.mark.parametrize("shape", [(3, 8, 20), (3, 20, 8)])
def test_muon_comes_near_the_orthogonal_factor_of_the_svd(shape):
    matrices = torch.randn(shape, generator=torch.Generator().manual_seed(0))
    left, _, right = torch.linalg.svd(matrices, full_matrices=False)
    values = left.mT @ orthogonalised(matrices).float() @ right.mT
    assert (values - torch.eye(8)).abs().max() < 0.35
