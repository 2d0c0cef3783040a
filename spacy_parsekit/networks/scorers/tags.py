"""Scores for one label of each word: a part of speech, morphology or a lemma's rule."""

from __future__ import annotations

from torch import Tensor, nn

from ..layers import Dense


class TagScorer(nn.Module):
    """Scores one label for each word. A large label set is reached through a narrow layer."""

    def __init__(self, width: int, n_labels: int, *, hidden_width: int = 0) -> None:
        super().__init__()
        self.hidden = Dense(width, hidden_width) if hidden_width else nn.Identity()
        self.output = Dense(hidden_width or width, n_labels)

    def forward(self, vectors: Tensor) -> Tensor:
        return self.output(self.hidden(vectors))
