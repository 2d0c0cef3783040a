"""A torch module behind `Weights`: built from arrays, stepped, grown, and exported again."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, cast

import numpy as np
import torch
from thinc.api import Optimizer, get_torch_default_device
from torch import Tensor, nn

from ..runtime.layers import Arrays
from .layers import SharedDropout
from .optimizer import TorchOptimizer, grown
from .precision import building, own_settings


class Trainable:
    """Its module is in training mode only inside `training`."""

    def __init__(self, architecture: Callable[[], nn.Module], arrays: Arrays) -> None:
        self.device = get_torch_default_device()
        with building():
            self.module: Any = architecture()
            if arrays:
                writable = {name: np.require(own, requirements="W") for name, own in arrays.items()}
                self.module.load_state_dict({n: torch.from_numpy(a) for n, a in writable.items()})
        self.reset()

    def export(self, *, copy: bool) -> Arrays:
        arrays = {name: own.numpy(force=True) for name, own in self.module.state_dict().items()}
        return {name: array.copy() for name, array in arrays.items()} if copy else arrays

    def reset(self) -> None:
        """Take note that the module has new weights, to which nothing gathered so far applies."""
        self.optimizer: TorchOptimizer | None = None
        self.module.to(self.device).eval()

    def move(self, device: str) -> None:
        self.device = torch.device(device)
        self.reset()

    @contextmanager
    def training(self, dropout: float) -> Iterator[None]:
        for layer in self.module.modules():
            if isinstance(layer, SharedDropout):
                layer.rate = dropout
        self.module.train()
        try:
            yield
        finally:
            self.module.eval()

    @own_settings()
    def step(self, optimizer: Optimizer, owner: int) -> None:
        """Take a step with the rule and the settings of Thinc's `optimizer`."""
        parameters = {n: p for n, p in self.module.named_parameters() if p.grad is not None}
        if not parameters:
            return
        if self.optimizer is None or self.optimizer.source is not optimizer:
            self.optimizer = TorchOptimizer(optimizer)
        own_rate = getattr(self.module, "learn_rate", float)
        self.optimizer.step(parameters, own_rate(optimizer.learn_rate))
        if optimizer.averages is not None:
            self._update_averages(optimizer, owner)

    def _update_averages(self, optimizer: Optimizer, owner: int) -> None:
        """Keep a moving average of the weights in the optimizer, at the rate that Thinc uses."""
        averages = cast(dict[tuple[int, str], Tensor], optimizer.averages)
        for name, parameter in self.module.named_parameters():
            if parameter.requires_grad:
                key, weights = (owner, name), parameter.detach()
                optimizer.nr_update[key] += 1
                if key not in averages:
                    averages[key] = weights.clone()
                elif averages[key].shape != weights.shape:
                    averages[key] = grown(averages[key], weights.clone())
                averages[key].lerp_(weights, max(9 / (10 + optimizer.nr_update[key]), 1e-4))

    @own_settings()
    def swap(self, values: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """Give some parameters other values, and return those that they had."""
        weights = {name: p.detach() for name, p in self.module.named_parameters() if name in values}
        replaced = {name: own.clone() for name, own in weights.items()}
        for name, own in weights.items():
            grown(values[name], own)
        return replaced

    @own_settings()
    def put_scorer(self, name: str, build: Callable[..., nn.Module], *sizes: int) -> None:
        """Add a scorer. If it replaces one with fewer labels, it gets that one's weights, the
        gradients gathered so far, and the optimizer's moments.
        """
        scorers, new = self.module.scorers, build(*sizes).to(self.device).eval()
        if name in scorers:
            weights, parameters = new.state_dict(), dict(new.named_parameters())
            for key, value in scorers[name].state_dict().items():
                # A table of counts is as large as training made it.
                fits = all(map(int.__le__, value.shape, weights[key].shape))
                weights[key] = grown(value, weights[key]) if fits else value
            new.load_state_dict(weights)
            for key, old in scorers[name].named_parameters():
                if old.grad is not None:
                    parameters[key].grad = grown(old.grad, torch.zeros_like(parameters[key]))
                if self.optimizer is not None:
                    self.optimizer.hand_over(old, parameters[key])
        scorers[name] = new

    def state(self) -> dict[str, Any]:
        """Return what training has changed, which leaves frozen weights out."""
        named = dict(self.module.named_parameters())
        moments = self.optimizer.moments if self.optimizer else {}
        return {
            "weights": {
                name: own
                for name, own in self.module.state_dict().items()
                if (named[name].requires_grad if name in named else name != "_extra_state")
            },
            "moments": {name: moments[own] for name, own in named.items() if own in moments},
            "progress": {
                name: own.progress
                for name, own in self.module.named_modules()
                if hasattr(own, "progress")
            },
        }

    @own_settings()
    def restore(self, state: dict[str, Any], optimizer: Optimizer | None) -> None:
        self.module.load_state_dict(state["weights"], strict=False)
        self.reset()
        for name, progress in state["progress"].items():
            self.module.get_submodule(name).progress = dict(progress)
        if optimizer is not None:
            self.optimizer = TorchOptimizer(optimizer)
            for name, moments in state["moments"].items():
                own = self.module.get_parameter(name)
                self.optimizer.moments[own] = {key: a.to(own.device) for key, a in moments.items()}

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "optimizer": None}
