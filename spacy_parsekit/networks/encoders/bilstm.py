"""The fast encoder: word embeddings under stacked bidirectional LSTMs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from thinc.api import Model
from torch import Tensor, nn

from ...array_types import Floats
from ...errors import ParsekitError
from ..batch import Batch, Forms, to_numpy
from ..bridge import Encoder, as_tok2vec, reset_weights
from ..layers import BiLSTMLayer, Packable, SharedDropout
from ..precision import building, inference, uses_int8
from ..settings import check_at_least, check_rate
from .embedding import WordEmbedding
from .packed import PackedEncoder
from .vectors import StaticVectors


class BiLSTMEncoder(Packable, Encoder):
    """Each part of the first layer's input depends on the word's spelling alone."""

    one_thread = True

    def __init__(
        self,
        embedding: WordEmbedding,
        extras: Sequence[nn.Module],
        hidden_width: int,
        depth: int,
        *,
        static_vectors: bool = True,
    ) -> None:
        super().__init__()
        self.reads_vectors = static_vectors
        self.width = 2 * hidden_width
        self.embedding = embedding
        self.extras = nn.ModuleList(extras)
        self.layers = nn.ModuleList(
            BiLSTMLayer(self.width if layer else embedding.width, hidden_width)
            for layer in range(depth)
        )
        self.dropout = SharedDropout()

    def prepare(self, word_counts: Mapping[str, int]) -> None:
        reset_weights(self)
        self.embedding.learn_words(word_counts)
        for extra in self.extras:
            if learn_words := getattr(extra, "learn_words", None):
                learn_words(word_counts)

    def take_vectors(self, vectors: StaticVectors) -> None:
        self.embedding.take_vectors(vectors)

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
        with inference("float32", one_thread=True):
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

    def pack(self) -> PackedEncoder:
        return PackedEncoder(self.embed_types, self.layers)

    def forward(self, batch: Batch) -> Tensor:
        if uses_int8(self.embedding.table):
            return self.packed().padded(batch)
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
    affix_dropout: float = 0.0,
    static_vectors: bool = True,
) -> Model:
    """spacy_parsekit.BiLSTM.v1: word and affix embeddings under stacked BiLSTM layers.

    The encoder of Kiperwasser and Goldberg (2016), https://aclanthology.org/Q16-1023.

    embed_width: the width of a word's embedding.
    hidden_width: the width of each direction. The output is twice as wide.
    depth: the number of layers.
    max_words: the most words that get a row of their own.
    hashed_rows: the rows that prefixes, suffixes and shapes share.
    word_dropout: the share of words that training reads as unknown.
    extra_embedding: builds, from `embed_width`, a module whose vectors are added to the embedding,
        such as spacy_parsekit.CharacterCNN.v1 or spacy_parsekit.SubwordVectors.v1.
    affix_dropout: the share of prefixes and suffixes that training reads as unknown.
    static_vectors: whether to read the vocabulary's vectors, if it has any at initialisation.
    """
    check_at_least(
        1, embed_width=embed_width, hidden_width=hidden_width, depth=depth, hashed_rows=hashed_rows
    )
    check_at_least(0, max_words=max_words)
    check_rate(word_dropout=word_dropout, affix_dropout=affix_dropout)
    if extra_embedding is not None and (
        not callable(extra_embedding) or isinstance(extra_embedding, Model)
    ):
        raise ParsekitError(
            "extra_embedding must be null, or a block that builds a torch module, such as "
            '@architectures = "spacy_parsekit.CharacterCNN.v1".'
        )
    with building():
        embedding = WordEmbedding(
            embed_width,
            max_words=max_words,
            hashed_rows=hashed_rows,
            dropout=word_dropout,
            affix_dropout=affix_dropout,
        )
        extras = [extra_embedding(embed_width)] if callable(extra_embedding) else []
        return as_tok2vec(
            BiLSTMEncoder(embedding, extras, hidden_width, depth, static_vectors=static_vectors)
        )
