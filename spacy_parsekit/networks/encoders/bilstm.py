"""Encoders: from a batch of sentences to a vector for each word."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import torch
from thinc.api import Model
from torch import Tensor, nn

from ...array_types import Floats
from ..batch import Batch, Forms, to_numpy
from ..bridge import Encoder, as_tok2vec
from ..layers import BiLSTMLayer, SharedDropout
from .embedding import WordEmbedding


class BiLSTMEncoder(Encoder):
    one_thread = True

    def __init__(
        self, embedding: WordEmbedding, extras: Sequence[nn.Module], hidden_width: int, depth: int
    ) -> None:
        super().__init__()
        self.width = 2 * hidden_width
        self.embedding = embedding
        self.extras = nn.ModuleList(extras)
        self.layers = nn.ModuleList(
            BiLSTMLayer(self.width if layer else embedding.width, hidden_width)
            for layer in range(depth)
        )
        self.dropout = SharedDropout()

    def prepare(self, word_counts: Mapping[str, int]) -> None:
        self.embedding.learn_words(word_counts)

    def embed_types(self, forms: Sequence[str]) -> Floats:
        """[forms, embed width]: the first layer's input for each spelling, at parse time."""
        vectors = self.embedding.embed_types(forms)
        for extra in self.extras if forms else ():
            embed = getattr(extra, "embed_types", None)
            vectors += embed(forms) if embed else self._through_torch(extra, forms)
        return vectors

    def _through_torch(self, extra: nn.Module, forms: Sequence[str]) -> Floats:
        """Run a module on each spelling as a sentence of one word."""
        starts = np.arange(len(forms))
        batch = Batch(Forms.of(forms), starts, np.ones_like(starts), self.embedding.table.device)
        with torch.inference_mode():
            return to_numpy(extra(batch)[:, 0])

    def each_layer(self, batch: Batch) -> Iterator[Tensor]:
        """Yield the embeddings, then the output of each layer."""
        vectors = self.embedding(batch)
        for extra in self.extras:
            vectors = vectors + extra(batch)
        yield vectors
        for layer in self.layers:
            vectors = layer(self.dropout(vectors), batch)
            yield vectors

    def forward(self, batch: Batch) -> Tensor:
        *_, vectors = self.each_layer(batch)
        return self.dropout(vectors)


def bilstm(
    embed_width: int = 128,
    hidden_width: int = 128,
    depth: int = 2,
    max_words: int = 30_000,
    hashed_rows: int = 12_000,
    word_dropout: float = 0.2,
    extra_embedding: object = None,
) -> Model:
    """spacy_parsekit.BiLSTM.v1: word and affix embeddings under stacked BiLSTM layers.

    `extra_embedding` builds, from `embed_width`, a module whose vectors are added to them.
    """
    embedding = WordEmbedding(
        embed_width, max_words=max_words, hashed_rows=hashed_rows, dropout=word_dropout
    )
    extras = [extra_embedding(embed_width)] if callable(extra_embedding) else []
    return as_tok2vec(BiLSTMEncoder(embedding, extras, hidden_width, depth))
