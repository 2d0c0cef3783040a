"""Our encoders as Thinc models, which any spaCy component can use as its tok2vec."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from spacy.tokens import Doc
from thinc.api import Model

from ..text.doc_batch import DocBatch
from ..text.table import SpellingTable
from .encoders import BiLSTMEncoder
from .model import encoder_of
from .weights import Weights, with_torch


def as_tok2vec(architecture: Callable[[], Any], width: int | None) -> Model:
    """Wrap the encoder that `architecture` builds.

    Our parsers take it back out and run it a sentence at a time. Called through Thinc, it reads
    each Doc as one sequence, whitespace and all.
    """
    return Model(
        "parsekit_encoder",
        _encode_docs,
        init=_initialize,
        dims={"nO": width},
        attrs={
            "dropout_rate": 0.0,
            "replace_listener": whole_docs,
            "replace_listener_cfg": _whole_docs_config,
        },
        shims=[Weights(architecture)],
    )


def _initialize(model: Model, X: Sequence[Doc] | None = None, Y: object = None) -> None:
    with_torch("networks.tok2vec:prepare_encoder", "Training")(model, {}, X[0].vocab if X else None)


def _encode_docs(model: Model, docs: Sequence[Doc], is_train: bool) -> tuple[list, Callable]:
    encoder = None if is_train else encoder_of(model, "auto")
    if not isinstance(encoder, BiLSTMEncoder):
        return with_torch("networks.tok2vec:encode_docs", "Training")(model, docs, is_train)
    if encoder.table is None:
        encoder.table = SpellingTable([encoder.terms])
    text = DocBatch(docs, encoder.table)
    vectors = encoder.lstm(text.page.terms[0], text.token_rows, text.token_bounds)
    return np.split(vectors, text.token_bounds[1:-1])[: len(docs)], lambda gradients: []


def whole_docs(tok2vec: Model) -> Model:
    """spacy_parsekit.WholeDocs.v1: has a parser run an encoder on whole Docs, not on sentences.

    A `tok2vec` component reads whole Docs, so `nlp.replace_listeners` puts this around its copy of
    one of our encoders, and the trees stay the same.

    tok2vec: one of this package's encoders.
    """
    return Model(
        "parsekit_whole_docs",
        run_inner,
        init=_initialize_inner,
        dims={"nO": tok2vec.maybe_get_dim("nO")},
        layers=[tok2vec],
    )


def _whole_docs_config(tok2vec: object, listener: object) -> dict[str, object]:
    return {"@architectures": "spacy_parsekit.WholeDocs.v1", "tok2vec": tok2vec}


def run_inner(model: Model, docs: Sequence[Doc], is_train: bool) -> tuple[list, Callable]:
    return model.layers[0](docs, is_train)


def _initialize_inner(model: Model, X: object = None, Y: object = None) -> None:
    model.set_dim("nO", model.layers[0].initialize(X=X).get_dim("nO"))
