"""Scores for each word's CCG category, and for spans, which only break ties between derivations."""

from __future__ import annotations

import torch
from torch import Tensor, nn

from ..layers import Dense, Projection

MAX_LENGTH = 40


class Supertagger(nn.Module):
    """A linear layer for the categories, and a bilinear form with a length bias for spans."""

    def __init__(self, width: int, n_labels: int, *, span_width: int) -> None:
        super().__init__()
        self.supertags = Dense(width, n_labels)
        self.views = Projection(width, [span_width, span_width])
        self.span_form = Dense(span_width, span_width)
        nn.init.zeros_(self.span_form.weight)
        self.length = nn.Parameter(-torch.arange(MAX_LENGTH + 1.0).add(1).log())

    def forward(self, vectors: Tensor) -> tuple[Tensor, Tensor]:
        """Return scores [sentences, words, supertags] and [sentences, first word, last word].

        The second are the log odds that a span is a constituent. Nothing is masked.
        """
        firsts, lasts = self.views(vectors)
        words = torch.arange(vectors.shape[1], device=vectors.device)
        lengths = (words - words[:, None]).clamp(0, MAX_LENGTH)
        spans = (self.span_form(firsts) @ lasts.transpose(1, 2)).float() + self.length[lengths]
        return self.supertags(vectors), spans
