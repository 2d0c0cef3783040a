"""Word vectors summed from the word itself, its affixes and its shape."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor, nn

from ...runtime.embeddings import NORM_EPSILON, no_weights
from ...text.word_types import UNKNOWN, Spellings
from ..batch import Batch
from .vectors import StaticVectors, WordVectors


class WordEmbedding(nn.Module):
    """One table: a row for unknown words, a row for each known word, then hashed rows.

    Without a vocabulary, as under spaCy's `tok2vec` component, which shows its model only ten
    Docs, whole words are hashed like their affixes.
    """

    known: Tensor
    merges_emoji: Tensor | None

    def __init__(
        self,
        width: int,
        *,
        max_words: int,
        hashed_rows: int,
        dropout: float,
        affix_dropout: float = 0.0,
    ) -> None:
        super().__init__()
        self.width = width
        self.max_words = max_words
        self.hashed_rows = hashed_rows
        self.dropout = dropout
        self.affix_dropout = affix_dropout
        self.norm = nn.LayerNorm(width, eps=NORM_EPSILON)
        self.register_buffer("known", torch.zeros(0, dtype=torch.int64))
        self.table = nn.Parameter(torch.zeros(0, width))
        self.vectors: WordVectors | None = None
        self.register_buffer("merges_emoji", None)

    def learn_words(self, counts: Mapping[str, int]) -> None:
        """Start afresh, with a row for each of the commonest words seen twice or more."""
        totals: Counter[int] = Counter()
        for key, count in zip(Spellings(list(counts)).hashes[:, 0], counts.values(), strict=True):
            totals[int(key)] += count
        known = sorted(key for key, count in totals.most_common(self.max_words) if count > 1)
        self.known = torch.tensor(known, dtype=torch.int64, device=self.known.device)
        self.table = nn.Parameter(self.table.new_empty(self._rows(), self.width).normal_(std=0.05))
        self.norm.reset_parameters()
        self.vectors = self.merges_emoji = None

    def merge_emoji(self) -> None:
        """Read all emoji as one word from now on, so that a few examples teach every one."""
        self.merges_emoji = self.known.new_ones(())

    def take_vectors(self, vectors: StaticVectors) -> None:
        """Add a learned map of these pretrained vectors to the embedding."""
        self.vectors = WordVectors(self.width, dropout=self.dropout)
        self.vectors.take(vectors)

    def _rows(self) -> int:
        return 1 + len(self.known) + self.hashed_rows

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *args: object) -> None:
        self.known = self.known.new_empty(len(state[prefix + "known"]))
        # A table that never learned words, as beside a written grammar, is saved empty.
        if rows := len(state[prefix + "table"]):
            self.hashed_rows = rows - len(self.known) - 1
        self.table.data = self.table.new_empty(rows, self.width)
        self.merges_emoji = self.known.new_ones(()) if prefix + "merges_emoji" in state else None
        has_vectors = prefix + "vectors.table" in state
        self.vectors = WordVectors(self.width, dropout=self.dropout) if has_vectors else None
        super()._load_from_state_dict(state, prefix, *args)

    def forward(self, batch: Batch) -> Tensor:
        """[sentences, words, width]."""
        if not len(self.table):
            raise no_weights()
        (spellings, places), merges = batch.distinct, self.merges_emoji is not None
        rows = spellings.embedding_rows(self.known.cpu().numpy(), self.hashed_rows, merges)
        rows = rows[places.ravel()]
        if self.training:
            rows[np.random.random(len(rows)) < self.dropout, 0] = UNKNOWN
        if self.training and self.affix_dropout:
            # An affix that training never saw falls on some other affix's row.
            affixes = rows[:, 1:-1]
            unseen = np.random.random(affixes.shape) < self.affix_dropout
            affixes[unseen] = np.random.randint(1 + len(self.known), self._rows(), unseen.sum())
        sums = nn.functional.embedding_bag(batch.tensor(rows), self.table, mode="sum")
        vectors = self.norm(sums).view(*places.shape, self.width)
        return vectors if self.vectors is None else vectors + self.vectors(batch)
