"""The one bridge between torch and Thinc.

Thinc's own wrapper steps torch weights with Thinc's optimizer, which is several times slower,
and reads them with `torch.load`, which unpickles. `TorchShim` does neither.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import safetensors.torch
import torch
from thinc.api import Model, Optimizer, Shim, get_torch_default_device, torch2xp, xp2torch
from torch import Tensor, nn

from .batch import Batch, Forms, group_by_length
from .layers import SharedDropout
from .precision import bfloat16, inference


class Encoder(nn.Module):
    """Maps a `Batch` to [sentences, words, width]."""

    width: int
    # The padded size of a batch at parse time, and whether its steps are too small for threads.
    batch_words = 1024
    one_thread = False

    def prepare(self, word_counts: Mapping[str, int]) -> None:
        """Get ready to train on a corpus with these words."""

    def learn_rate(self, scheduled: float) -> float:
        """Return the rate for this step, given that of `[training.optimizer]`."""
        return scheduled


class TorchShim(Shim):
    """Lets Thinc update and save a torch module, which is in training mode only in `training`."""

    def __init__(self, module: nn.Module) -> None:
        self.device = get_torch_default_device()
        super().__init__(module.to(self.device).eval())
        # The type that floats are saved in. They are always loaded as float32.
        self.storage = torch.float32

    @property
    def module(self) -> Any:
        return self._model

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

    def finish_update(self, optimizer: Optimizer) -> None:
        """Take a fused AdamW step with the settings of Thinc's `optimizer`."""
        parameters = [p for p in self.module.parameters() if p.grad is not None]
        if not parameters:
            return
        if optimizer.grad_clip:
            norm = torch.stack([p.grad.ravel() @ p.grad.ravel() for p in parameters]).sum().sqrt()
            if norm > optimizer.grad_clip:
                for parameter in parameters:
                    parameter.grad.mul_(optimizer.grad_clip / norm)
        if self._optimizer is None:
            self._optimizer = torch.optim.AdamW(parameters, fused=True)
        rate = optimizer.learn_rate
        self._optimizer.param_groups[0].update(
            params=parameters,
            lr=self.module.learn_rate(rate) if isinstance(self.module, Encoder) else rate,
            betas=(optimizer.b1, optimizer.b2),
            eps=optimizer.eps,
            weight_decay=optimizer.L2,
        )
        self._optimizer.step()
        self._optimizer.zero_grad()
        self.module.eval()

    def reset(self) -> None:
        """Take note that the module has new layers or new weights."""
        self._optimizer = None
        self.module.to(self.device).eval()

    def to_device(self, device_type: str, device_id: int) -> None:
        self.device = (
            torch.device("cuda", device_id) if device_type == "gpu" else torch.device("cpu")
        )
        self.reset()

    def to_bytes(self) -> bytes:
        return safetensors.torch.save(
            {
                name: (value.to(self.storage) if value.is_floating_point() else value).contiguous()
                for name, value in self.module.state_dict().items()
            }
        )

    def from_bytes(self, data: bytes) -> TorchShim:
        self.module.load_state_dict(safetensors.torch.load(data))
        self.reset()
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_optimizer": None}


def shim_of(model: Model) -> TorchShim | None:
    """Return the shim of one of our own models; None for any other Thinc model."""
    return model.shims[0] if model.shims and isinstance(model.shims[0], TorchShim) else None


def as_tok2vec(encoder: Encoder) -> Model:
    """Wrap `encoder` as a Thinc tok2vec, which any spaCy component can use.

    Our parsers take the encoder back out and run it a sentence at a time. Called through Thinc,
    it reads each Doc as one sequence.
    """
    return Model(
        "parsekit_encoder",
        _encode_docs,
        init=_initialize,
        dims={"nO": getattr(encoder, "width", None)},
        attrs={"dropout_rate": 0.0},
        shims=[TorchShim(encoder)],
    )


def prepare_encoder(model: Model, word_counts: Mapping[str, int]) -> None:
    shim: Any = model.shims[0]
    shim.module.prepare(word_counts)
    shim.reset()
    model.set_dim("nO", shim.module.width)


def _initialize(model: Model, X: object = None, Y: object = None) -> None:
    prepare_encoder(model, {})


def _encode_docs(model: Model, docs: Sequence[Any], is_train: bool) -> tuple[list, Callable]:
    shim: Any = model.shims[0]
    lengths = np.array([len(doc) for doc in docs], dtype=np.int64)
    forms = Forms.of([token.text for doc in docs for token in doc])
    everything = Batch(forms, np.cumsum(lengths) - lengths, lengths, shim.device)
    filled = np.flatnonzero(lengths)

    def encode() -> list[Tensor]:
        outputs = [torch.zeros(0, shim.module.width, device=shim.device)] * len(docs)
        for group in group_by_length(lengths[filled], shim.module.batch_words):
            padded = shim.module(everything.select(filled[group])).float()
            for index, vectors in zip(filled[group], padded, strict=True):
                outputs[index] = vectors[: lengths[index]]
        return outputs

    if is_train:
        with shim.training(model.attrs["dropout_rate"]), bfloat16(shim.device):
            outputs = encode()
    else:
        with inference("auto", one_thread=shim.module.one_thread):
            outputs = encode()

    def backprop(gradients: Sequence[Any]) -> list:
        torch.autograd.backward(
            [outputs[i] for i in filled], [xp2torch(gradients[i]) for i in filled.tolist()]
        )
        return []

    return [torch2xp(vectors.detach()) for vectors in outputs], backprop


class ForeignVectors:
    """The output of any Thinc tok2vec or listener, as one torch tensor with a row for each word."""

    def __init__(self, tok2vec: Model, docs: Sequence[Any], words: Tensor, is_train: bool) -> None:
        outputs, self._backprop = tok2vec(docs, is_train)
        self._lengths = [len(doc) for doc in docs]
        filled = [xp2torch(output) for output in outputs if len(output)]
        self._tokens = torch.cat(filled).to(words.device).requires_grad_(is_train)
        self._words = words

    def __call__(self, batch: Batch) -> Tensor:
        return self._tokens[self._words[batch.tensor(batch.positions)]]

    def backprop(self) -> None:
        """Hand the gradient back. A listener needs this even when it is zero."""
        gradient = self._tokens.grad
        if gradient is None:
            gradient = torch.zeros_like(self._tokens)
        self._backprop([torch2xp(part) for part in gradient.split(self._lengths)])
