"""An encoder with no hidden layer, for the tagger beside the linear and generative scorers."""

from __future__ import annotations

from collections.abc import Mapping

import torch
from torch import Tensor, nn

from ..batch import Batch
from .base import Encoder
from .embedding import WordEmbedding
from .vectors import StaticVectors


class WindowEncoder(Encoder):
    """A word's embedding beside those of its neighbours, with zeros beyond the sentence."""

    def __init__(
        self, embed_width: int, window: int, word_dropout: float, static_vectors: bool
    ) -> None:
        super().__init__()
        self.reads_vectors = static_vectors
        self.width = (2 * window + 1) * embed_width
        self.window = window
        self.embedding = WordEmbedding(
            embed_width, max_words=30_000, hashed_rows=12_000, dropout=word_dropout
        )

    def prepare(self, word_counts: Mapping[str, int]) -> None:
        self.embedding.learn_words(word_counts)

    def take_vectors(self, vectors: StaticVectors) -> None:
        self.embedding.take_vectors(vectors)

    def forward(self, batch: Batch) -> Tensor:
        words = self.embedding(batch) * batch.tensor(batch.mask[..., None])
        padded = nn.functional.pad(words, (0, 0, self.window, self.window))
        shifts = range(2 * self.window + 1)
        return torch.cat([padded[:, shift : shift + batch.longest] for shift in shifts], dim=-1)
