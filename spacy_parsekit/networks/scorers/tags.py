"""Scores for one label of each word: a part of speech, morphology or a lemma's rule."""

from __future__ import annotations

import torch
from torch import Tensor, nn

from ...array_types import Floats, Ints
from ..batch import to_numpy
from ..layers import Dense
from ..rows import Rows

# A vector for each word: in torch, or on the compiled path.
WordVectors = Tensor | Rows


class TagScorer(nn.Module):
    """Scores one label for each word. A large label set is reached through a narrow layer."""

    def __init__(self, width: int, n_labels: int, *, hidden_width: int = 0) -> None:
        super().__init__()
        self.hidden = Dense(width, hidden_width) if hidden_width else nn.Identity()
        self.output = Dense(hidden_width or width, n_labels)

    def forward(self, vectors: Tensor) -> Tensor:
        return self.output(self.hidden(vectors))

    def best(self, vectors: WordVectors) -> Ints:
        if isinstance(vectors, Tensor):
            return self.output.argmax(self.hidden(vectors))
        if isinstance(self.hidden, Dense):
            return self.output.packed().argmax(self.hidden.packed()(vectors.quantized))
        return self.output.packed().argmax(vectors.quantized)

    def scores(self, vectors: WordVectors, words: Ints) -> Floats:
        """[words, labels], for some rows of `vectors`."""
        if isinstance(vectors, Tensor):
            chosen = torch.from_numpy(words).to(vectors.device)
            return to_numpy(self(vectors.index_select(0, chosen)))
        inputs = vectors.vectors[words]
        if isinstance(self.hidden, Dense):
            inputs = self.hidden.packed()(inputs)
        return self.output.packed()(inputs)
