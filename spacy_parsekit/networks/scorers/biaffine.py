"""Dozat and Manning's (2017) scorers for arcs and their labels."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor, nn

from ..batch import Batch
from ..layers import Dense, Projection, gather_words
from . import LabelScorer

MAX_DISTANCE = 40


class BiaffineScorer(nn.Module):
    """An arc scorer with a bilinear form over two views of each word, and a distance bias."""

    def __init__(
        self, width: int, n_labels: int, *, arc_width: int, label_width: int, full_labels: bool
    ) -> None:
        super().__init__()
        self.views = Projection(width, [arc_width, arc_width, label_width, label_width])
        self.arc_root = nn.Parameter(torch.randn(arc_width) * 0.1)
        self.label_root = nn.Parameter(torch.randn(label_width) * 0.1)
        self.arc_form = Dense(arc_width, arc_width)
        nn.init.zeros_(self.arc_form.weight)
        self.distance = nn.Parameter(torch.zeros(2 * MAX_DISTANCE + 1))
        # Each label's bilinear form is diagonal unless `full_labels`, which costs a matrix a label.
        self.labels = Dense(3 * label_width, n_labels)
        self.label_forms = Dense(label_width, n_labels * label_width) if full_labels else None
        if self.label_forms is not None:
            nn.init.zeros_(self.label_forms.weight)

    def forward(self, vectors: Tensor, batch: Batch) -> tuple[Tensor, LabelScorer]:
        arc_dependents, arc_heads, label_dependents, label_heads = self.views(vectors)
        arcs = self.arc_form(arc_dependents) @ _after(self.arc_root, arc_heads).transpose(1, 2)
        words = np.arange(batch.longest + 1)
        distances = np.clip(words - words[1:, None], -MAX_DISTANCE, MAX_DISTANCE)
        distances[:, 0] = 0
        arcs = arcs.float() + self.distance[batch.tensor(distances + MAX_DISTANCE)]

        def score_labels(heads: Tensor) -> Tensor:
            sentences = batch.tensor(np.arange(len(batch))[:, None])
            chosen = gather_words(_after(self.label_root, label_heads), sentences, heads)
            scores = self.labels(
                torch.cat([label_dependents, chosen, label_dependents * chosen], dim=-1)
            )
            if self.label_forms is None:
                return scores
            forms = self.label_forms(label_dependents).view(*scores.shape, -1)
            return scores + (forms * chosen[:, :, None]).sum(-1)

        return arcs, score_labels


def _after(root: Tensor, words: Tensor) -> Tensor:
    return torch.cat([root.to(words.dtype).expand(len(words), 1, -1), words], dim=1)
