"""Training through Thinc: our encoders as a tok2vec, and any other tok2vec under our scorers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import cast

import numpy as np
import torch
from spacy.tokens import Doc
from spacy.vocab import Vocab
from thinc.api import Model, NumpyOps, torch2xp, xp2torch
from thinc.types import Floats2d
from torch import Tensor

from ..errors import ParsekitError
from ..runtime.model import encoder_of
from ..runtime.weights import Weights
from ..text.sentences import group_by_length
from ..text.word_types import WordTypes
from .batch import Batch
from .encoders.vectors import StaticVectors
from .precision import bfloat16, inference, own_settings


@own_settings()
def prepare_encoder(model: Model, word_counts: Mapping[str, int], vocab: Vocab | None) -> None:
    """Start one of our encoders afresh, with the static vectors of `vocab` if it has any."""
    trainable = cast(Weights, model.shims[0]).trainable()
    encoder, vectors = trainable.module, None
    if vocab is not None and vocab.vectors.size and encoder.reads_vectors:
        vectors = _static_vectors(vocab)
    encoder.prepare(word_counts)
    if vectors is not None:
        encoder.take_vectors(vectors)
    trainable.reset()
    model.set_dim("nO", encoder.width)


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


def encode_docs(model: Model, docs: Sequence[Doc], is_train: bool) -> tuple[list, Callable]:
    """Run one of our encoders on each Doc as one sequence."""
    weights = cast(Weights, model.shims[0])
    encoder, device = weights.module if is_train else encoder_of(model, "auto"), weights.device
    lengths = np.array([len(doc) for doc in docs], dtype=np.int64)
    forms = WordTypes.of([token.text for doc in docs for token in doc])
    everything = Batch(forms, np.cumsum(lengths) - lengths, lengths, device)
    filled = np.flatnonzero(lengths)

    def encode() -> list[Tensor]:
        outputs = [torch.zeros(0, encoder.width, device=device)] * len(docs)
        for group in group_by_length(lengths[filled], encoder.batch_words):
            padded = encoder(everything.select(filled[group])).float()
            for index, vectors in zip(filled[group], padded, strict=True):
                outputs[index] = vectors[: lengths[index]]
        return outputs

    if is_train:
        training = weights.trainable().training(model.attrs["dropout_rate"])
        with own_settings(), training, bfloat16(device):
            outputs = encode()
    else:
        with inference(one_thread=encoder.one_thread):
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

    def __init__(self, tok2vec: Model, docs: Sequence[Doc], words: Tensor) -> None:
        outputs, self._backprop = tok2vec.begin_update(docs)
        self._lengths = [len(doc) for doc in docs]
        filled = [xp2torch(output) for output in outputs if len(output)]
        self._tokens = torch.cat(filled).to(words.device).requires_grad_()
        self._words = words

    def __call__(self, batch: Batch) -> Tensor:
        return self._tokens[self._words[batch.tensor(batch.positions)]]

    def backprop(self) -> None:
        """Hand the gradient back. A listener needs this even when it is zero."""
        gradient = self._tokens.grad
        if gradient is None:
            gradient = torch.zeros_like(self._tokens)
        self._backprop([torch2xp(part) for part in gradient.split(self._lengths)])
