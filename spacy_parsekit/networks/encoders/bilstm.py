"""The fast encoder: word embeddings under stacked bidirectional LSTMs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from torch import Tensor, nn

from ..batch import Batch
from ..layers import BiLSTMLayer, SharedDropout
from .base import Encoder
from .embedding import WordEmbedding
from .vectors import StaticVectors


class BiLSTMEncoder(Encoder):
    """Each part of the first layer's input depends on the word's spelling alone."""

    def __init__(
        self,
        *,
        embed_width: int,
        hidden_width: int,
        depth: int,
        embedding: Mapping[str, Any],
        extra_embedding: Callable[[int], nn.Module] | None,
        static_vectors: bool,
    ) -> None:
        super().__init__()
        self.reads_vectors = static_vectors
        self.width = 2 * hidden_width
        self.embedding = WordEmbedding(embed_width, **embedding)
        self.extras = nn.ModuleList([extra_embedding(embed_width)] if extra_embedding else [])
        self.layers = nn.ModuleList(
            BiLSTMLayer(self.width if layer else embed_width, hidden_width)
            for layer in range(depth)
        )
        self.dropout = SharedDropout()

    def prepare(self, word_counts: Mapping[str, int]) -> None:
        self.zero_grad()
        for layer in self.modules():
            if reset := getattr(layer, "reset_parameters", None):
                reset()
        self.embedding.learn_words(word_counts)
        for extra in self.extras:
            if learn_words := getattr(extra, "learn_words", None):
                learn_words(word_counts)

    def take_vectors(self, vectors: StaticVectors) -> None:
        self.embedding.take_vectors(vectors)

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
