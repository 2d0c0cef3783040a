"""An encoder with no hidden layer, for the tagger beside the linear and generative scorers."""

from __future__ import annotations

from collections.abc import Mapping

import torch
from thinc.api import Model
from torch import Tensor, nn

from ..batch import Batch
from ..bridge import Encoder, as_tok2vec
from ..precision import building
from ..settings import check_at_least, check_rate
from .embedding import WordEmbedding
from .vectors import StaticVectors


class WindowEncoder(Encoder):
    """A word's embedding beside those of its neighbours, with zeros beyond the sentence."""

    one_thread = True

    def __init__(self, embedding: WordEmbedding, window: int, *, static_vectors: bool) -> None:
        super().__init__()
        self.reads_vectors = static_vectors
        self.width = (2 * window + 1) * embedding.width
        self.window = window
        self.embedding = embedding

    def prepare(self, word_counts: Mapping[str, int]) -> None:
        self.embedding.learn_words(word_counts)

    def take_vectors(self, vectors: StaticVectors) -> None:
        self.embedding.take_vectors(vectors)

    def forward(self, batch: Batch) -> Tensor:
        words = self.embedding(batch) * batch.tensor(batch.mask[..., None])
        padded = nn.functional.pad(words, (0, 0, self.window, self.window))
        shifts = range(2 * self.window + 1)
        return torch.cat([padded[:, shift : shift + batch.longest] for shift in shifts], dim=-1)


def window(
    embed_width: int = 48, window: int = 2, word_dropout: float = 0.2, static_vectors: bool = True
) -> Model:
    """spacy_parsekit.Window.v1: a word's embedding beside those of its neighbours.

    embed_width: the width of a word's embedding.
    window: the number of neighbours on each side.
    word_dropout: the share of words that training reads as unknown.
    static_vectors: whether to read the vocabulary's vectors, if it has any at initialisation.
    """
    check_at_least(1, embed_width=embed_width)
    check_at_least(0, window=window)
    check_rate(word_dropout=word_dropout)
    with building():
        embedding = WordEmbedding(
            embed_width, max_words=30_000, hashed_rows=12_000, dropout=word_dropout
        )
        return as_tok2vec(WindowEncoder(embedding, window, static_vectors=static_vectors))
