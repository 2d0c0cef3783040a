"""The one bridge between torch and Thinc.

Thinc's own wrapper steps torch weights with Thinc's optimizer, which is several times slower,
and reads them with `torch.load`, which unpickles. `TorchShim` does neither.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias, cast

import numpy as np
import safetensors.torch
import torch
from thinc.api import Model, NumpyOps, Optimizer, Shim, get_torch_default_device, torch2xp, xp2torch
from thinc.types import Floats2d
from torch import Tensor, nn

from ..errors import ParsekitError
from .batch import Batch, Forms, group_by_length
from .encoders.vectors import StaticVectors
from .layers import SharedDropout
from .optimizer import TorchOptimizer, grown
from .precision import bfloat16, building, inference, own_settings

# This layer lies below spaCy, so it cannot name spaCy's classes.
Doc: TypeAlias = Any
Vocab: TypeAlias = Any


class Encoder(nn.Module):
    """Maps a `Batch` to [sentences, words, width]."""

    width: int
    # The padded size of a batch at parse time, and whether its steps are too small for threads.
    batch_words = 1024
    one_thread = False
    # Whether it wants the static vectors of the pipeline's vocabulary.
    reads_vectors = False

    def prepare(self, word_counts: Mapping[str, int]) -> None:
        """Start afresh, to train on a corpus with these words."""

    def take_vectors(self, vectors: StaticVectors) -> None:
        """Take pretrained word vectors, after `prepare`. Called only if `reads_vectors`."""

    def learn_rate(self, scheduled: float) -> float:
        """Return the rate for this step, given that of `[training.optimizer]`."""
        return scheduled


def reset_weights(module: nn.Module) -> None:
    """Draw new weights for each of torch's own layers in a module, and drop all gradients."""
    module.zero_grad()
    for layer in module.modules():
        if reset := getattr(layer, "reset_parameters", None):
            reset()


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

    @own_settings()
    def finish_update(self, optimizer: Optimizer) -> None:
        """Take a step with the rule and the settings of Thinc's `optimizer`."""
        parameters = [p for p in self.module.parameters() if p.grad is not None]
        if not parameters:
            return
        if self._optimizer is None or self._optimizer.source is not optimizer:
            self._optimizer = TorchOptimizer(optimizer)
        rate = optimizer.learn_rate
        self._optimizer.step(
            parameters, self.module.learn_rate(rate) if isinstance(self.module, Encoder) else rate
        )
        if optimizer.averages is not None:
            self._update_averages(optimizer)
        self.module.eval()

    def _update_averages(self, optimizer: Optimizer) -> None:
        """Keep a moving average of the weights in the optimizer, at the rate that Thinc uses."""
        averages = cast(dict[tuple[int, str], Tensor], optimizer.averages)
        for name, parameter in self.module.named_parameters():
            if parameter.requires_grad:
                key, weights = (self.id, name), parameter.detach()
                optimizer.nr_update[key] += 1
                if key not in averages:
                    averages[key] = weights.clone()
                elif averages[key].shape != weights.shape:
                    averages[key] = grown(averages[key], weights.clone())
                averages[key].lerp_(weights, max(9 / (10 + optimizer.nr_update[key]), 1e-4))

    @contextmanager
    def use_params(self, params: Mapping[tuple[int, str], Tensor]) -> Iterator[None]:
        """Run with the averages of an optimizer, as `nlp.use_params` asks."""
        replaced = []
        for name, parameter in self.module.named_parameters():
            if (self.id, name) in params:
                weights = parameter.detach()
                replaced.append((weights, weights.clone()))
                grown(params[self.id, name], weights)
        self.module.eval()
        try:
            yield
        finally:
            for weights, own in replaced:
                weights.copy_(own)
            self.module.eval()

    def grow(self, old: nn.Module | None, new: nn.Module) -> None:
        """Take note that `new` has the place of `old` in the module, with room for more labels.

        It gets the weights of `old`, the gradients gathered so far, and the optimizer's moments.
        """
        self.module.to(self.device).eval()
        if old is None:
            return
        weights, parameters = new.state_dict(), dict(new.named_parameters())
        for name, value in old.state_dict().items():
            grown(value, weights[name])
        for name, parameter in old.named_parameters():
            if parameter.grad is not None:
                parameters[name].grad = grown(parameter.grad, torch.zeros_like(parameters[name]))
            if self._optimizer is not None:
                self._optimizer.hand_over(parameter, parameters[name])

    def reset(self) -> None:
        """Take note that the module has new weights, to which nothing gathered so far applies."""
        self._optimizer = None
        self.module.to(self.device).eval()

    def to_device(self, device_type: str, device_id: int) -> None:
        self.device = (
            torch.device("cuda", device_id) if device_type == "gpu" else torch.device("cpu")
        )
        self.reset()

    @own_settings()
    def to_bytes(self) -> bytes:
        return safetensors.torch.save(
            {
                name: (value.to(self.storage) if value.is_floating_point() else value).contiguous()
                for name, value in self.module.state_dict().items()
            }
        )

    @building()
    def from_bytes(self, data: bytes) -> TorchShim:
        self.module.load_state_dict(safetensors.torch.load(data))
        self.reset()
        return self

    def __getstate__(self) -> dict[str, object]:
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
        attrs={
            "dropout_rate": 0.0,
            "replace_listener": whole_docs,
            "replace_listener_cfg": _whole_docs_config,
        },
        shims=[TorchShim(encoder)],
    )


def whole_docs(tok2vec: Model) -> Model:
    """spacy_parsekit.WholeDocs.v1: has a parser run an encoder on whole Docs, not on sentences.

    A `tok2vec` component reads whole Docs, so `nlp.replace_listeners` puts this around its copy of
    one of our encoders, and the trees stay the same.

    tok2vec: one of this package's encoders.
    """
    return Model(
        "parsekit_whole_docs",
        _run_inner,
        init=_initialize_inner,
        dims={"nO": tok2vec.maybe_get_dim("nO")},
        layers=[tok2vec],
    )


def _whole_docs_config(tok2vec: object, listener: object) -> dict[str, object]:
    return {"@architectures": "spacy_parsekit.WholeDocs.v1", "tok2vec": tok2vec}


def _run_inner(model: Model, docs: Sequence[Doc], is_train: bool) -> tuple[list, Callable]:
    return model.layers[0](docs, is_train)


def _initialize_inner(model: Model, X: object = None, Y: object = None) -> None:
    model.set_dim("nO", model.layers[0].initialize(X=X).get_dim("nO"))


@own_settings()
def prepare_encoder(model: Model, word_counts: Mapping[str, int], vocab: Vocab = None) -> None:
    """Start one of our encoders afresh, with the static vectors of `vocab` if it has any."""
    shim = cast(TorchShim, model.shims[0])
    has_vectors = vocab is not None and vocab.vectors.size and shim.module.reads_vectors
    vectors = _static_vectors(vocab) if has_vectors else None
    shim.module.prepare(word_counts)
    if vectors is not None:
        shim.module.take_vectors(vectors)
    shim.reset()
    model.set_dim("nO", shim.module.width)


def _static_vectors(vocab: Vocab) -> StaticVectors:
    vectors, strings = vocab.vectors, vocab.strings
    mode = getattr(vectors, "mode", type(vectors).__name__)
    if mode != "default":
        raise ParsekitError(
            f"The pipeline has {mode} vectors, but this encoder reads only a table of whole words. "
            "Give it such a table (floret writes one as a .vec file), or set static_vectors = "
            "false in the encoder's block to train without them."
        )
    rows = {strings[key]: row for key, row in vectors.key2row.items() if key in strings}
    if not rows:
        raise ParsekitError(
            "The pipeline has vectors, but its vocabulary names none of their words. Make them "
            "with `spacy init vectors`, or set static_vectors = false in the encoder's block."
        )
    table = NumpyOps().asarray(vectors.data)[: max(rows.values()) + 1]
    return StaticVectors(table, rows)


def _initialize(model: Model, X: Sequence[Doc] | None = None, Y: object = None) -> None:
    prepare_encoder(model, {}, X[0].vocab if X else None)


def _encode_docs(model: Model, docs: Sequence[Doc], is_train: bool) -> tuple[list, Callable]:
    shim = cast(TorchShim, model.shims[0])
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
        with own_settings(), shim.training(model.attrs["dropout_rate"]), bfloat16(shim.device):
            outputs = encode()
    else:
        with inference("auto", one_thread=shim.module.one_thread):
            outputs = encode()

    @own_settings()
    def backprop(gradients: Sequence[Floats2d]) -> list:
        torch.autograd.backward(
            [outputs[i] for i in filled], [xp2torch(gradients[i]) for i in filled.tolist()]
        )
        return []

    return [torch2xp(vectors.detach()) for vectors in outputs], backprop


class ForeignVectors:
    """The output of any Thinc tok2vec or listener, as one torch tensor with a row for each word."""

    def __init__(self, tok2vec: Model, docs: Sequence[Doc], words: Tensor, is_train: bool) -> None:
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
