"""Scores for spans between fenceposts, and for the labels of the chosen ones."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor, nn

from ..batch import Batch
from ..layers import Dense, Projection, gather_words
from . import LabelScorer

MAX_LENGTH = 40


class BiaffineSpanScorer(nn.Module):
    """A span scorer with a bilinear form over the two fenceposts, and a length bias."""

    def __init__(
        self, width: int, n_labels: int, *, span_width: int, label_width: int, halves: bool = False
    ) -> None:
        super().__init__()
        self.edge = nn.Parameter(torch.zeros(width))
        # A fencepost reads this much of the start of the word before, and of the end of the next.
        self.part = width // 2 if halves else width
        widths = [span_width, span_width, label_width, label_width]
        self.views = Projection(width if halves else 2 * width, widths)
        self.span_form = Dense(span_width, span_width)
        nn.init.zeros_(self.span_form.weight)
        self.length = nn.Parameter(-torch.arange(MAX_LENGTH + 1.0).add(2).log())
        self.labels = Dense(3 * label_width, n_labels)

    def forward(self, vectors: Tensor, batch: Batch) -> tuple[Tensor, LabelScorer]:
        starts, ends, label_starts, label_ends = self.views(self._fenceposts(vectors, batch))
        posts = np.arange(batch.longest + 1)
        lengths = batch.tensor(np.clip(posts - posts[:, None], 0, MAX_LENGTH))
        spans = (self.span_form(starts) @ ends.transpose(1, 2)).float() + self.length[lengths]

        def score_labels(chosen: Tensor) -> Tensor:
            left = gather_words(label_starts, chosen[:, 0], chosen[:, 1])
            right = gather_words(label_ends, chosen[:, 0], chosen[:, 2])
            return self.labels(torch.cat([left, right, left * right], dim=-1))

        return spans, score_labels

    def _fenceposts(self, vectors: Tensor, batch: Batch) -> Tensor:
        """[sentences, words + 1, features]: the two words beside each fencepost."""
        edge = self.edge.to(vectors.dtype).expand(len(batch), 1, -1)
        beside = np.arange(batch.longest + 1)[:, None] + np.arange(2)
        beside = np.where(beside <= batch.lengths[:, None, None], beside, 0)
        sentences = batch.tensor(np.arange(len(batch))[:, None, None])
        pairs = gather_words(torch.cat([edge, vectors], dim=1), sentences, batch.tensor(beside))
        after = self.views.dense.in_features - self.part  # one more, if the width is odd
        return torch.cat([pairs[:, :, 0, : self.part], pairs[:, :, 1, -after:]], dim=-1)
