"""A feed-forward arc scorer (Kiperwasser and Goldberg 2016): a hidden layer for each pair."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor, nn

from ..batch import Batch
from ..layers import Dense, gather_words
from . import LabelScorer
from .linear import distance_bins

_CELLS_AT_ONCE = 1 << 20


class FeedForwardScorer(nn.Module):
    """An arc scorer with one hidden layer over the two words and their distance."""

    def __init__(self, width: int, n_labels: int, *, arc_width: int, label_width: int) -> None:
        super().__init__()
        self.widths = [arc_width, arc_width, label_width, label_width]
        self.root = nn.Parameter(torch.randn(width) * 0.1)
        # The first layer is linear in each word, so it runs once a word, not once a pair.
        self.hidden = Dense(width, sum(self.widths))
        self.distance = nn.Parameter(torch.zeros(19, arc_width))
        self.arcs = nn.Parameter(torch.randn(arc_width) * arc_width**-0.5)
        self.labels = Dense(label_width, n_labels)

    def forward(self, vectors: Tensor, batch: Batch) -> tuple[Tensor, LabelScorer]:
        root = self.root.to(vectors.dtype).expand(len(batch), 1, -1)
        hidden = self.hidden(torch.cat([root, vectors], dim=1))
        dependents, heads, label_dependents, label_heads = hidden.split(self.widths, dim=-1)
        words = np.arange(batch.longest + 1)
        rows = max(_CELLS_AT_ONCE // heads.numel(), 1)
        parts = []
        for first in range(1, len(words), rows):
            bins = batch.tensor(distance_bins(words[first : first + rows, None], words) + 9)
            pairs = dependents[:, first : first + rows, None] + heads[:, None]
            pairs += nn.functional.embedding(bins, self.distance).to(pairs.dtype)
            parts.append((pairs.relu_() @ self.arcs).float())

        def score_labels(chosen: Tensor) -> Tensor:
            sentences = batch.tensor(np.arange(len(batch))[:, None])
            pairs = label_dependents[:, 1:] + gather_words(label_heads, sentences, chosen)
            return self.labels(pairs.relu_())

        return torch.cat(parts, dim=1), score_labels
