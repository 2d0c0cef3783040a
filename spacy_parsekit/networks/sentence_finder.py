"""A very small BiLSTM that says which words start a sentence.

It runs before the encoder, on windows of running text, so that the encoder can read one sentence
at a time and a tree never depends on the sentences around it.
"""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor, nn

from ..array_types import Flags, Floats, Ints
from .batch import Batch, Forms, group_by_length, to_numpy
from .encoders.embedding import WordEmbedding
from .layers import BiLSTMLayer, SharedDropout

WINDOW = 32  # words
MARGIN = 6  # words of context on each side of those that a window decides
# Punctuation decides until then: spaCy scores a pipeline, and may keep it, after its first update.
_FIRST_UPDATES = 10
_FINAL_MARKS = frozenset(".!?…。！？")
_CLOSERS = frozenset("\"'”’»)]}")


class SentenceFinder(nn.Module):
    trained: Tensor

    def __init__(self, width: int) -> None:
        super().__init__()
        self.embedding = WordEmbedding(width, max_words=4000, hashed_rows=4000, dropout=0.1)
        self.space = nn.Parameter(torch.randn(width))
        self.dropout = SharedDropout()
        self.layer = BiLSTMLayer(width, width)
        self.output = nn.Linear(2 * width, 2, bias=False)
        self.bias = nn.Parameter(torch.tensor(-3.0))
        self.register_buffer("trained", torch.tensor(False))
        self._updates = 0

    def forward(self, batch: Batch, spaces: Flags) -> Tensor:
        """[windows, words - 1]: the log odds of a boundary after each word but the last."""
        vectors = self.embedding(batch) + batch.tensor(spaces)[..., None] * self.space
        sides = self.output(self.layer(self.dropout(vectors), batch)).float()
        return sides[:, :-1, 0] + sides[:, 1:, 1] + self.bias

    def loss(self, forms: Forms, spaces: Flags, starts: Ints) -> Tensor:
        """The mean loss on running text, where `starts` is 1 for yes, -1 for no, 0 for unknown."""
        self._updates += 1
        if self._updates >= _FIRST_UPDATES:
            self.trained.fill_(True)
        firsts = np.arange(0, len(starts), WINDOW)
        batch = Batch(forms, firsts, np.minimum(WINDOW, len(starts) - firsts), self.space.device)
        # Pre-tokenized text has a space after every word.
        spaced = spaces[batch.positions] | (np.random.random((len(batch), 1)) < 0.1)
        targets = batch.tensor(np.where(batch.mask, starts[batch.positions], 0)[:, 1:])
        losses = nn.functional.softplus(-targets * self(batch, spaced)) * (targets != 0)
        return losses.sum() / len(starts)

    def score(self, forms: Forms, spaces: Flags, bounds: Ints) -> Floats:
        """Return each word's log odds of starting a sentence, in the texts between `bounds`."""
        if not self.trained:
            return _score_by_punctuation(forms, spaces)
        step = WINDOW - 2 * MARGIN
        counts = -(-np.diff(bounds) // step)
        text = np.repeat(np.arange(len(counts)), counts)
        own = bounds[text] + step * (np.arange(len(text)) - (np.cumsum(counts) - counts)[text])
        firsts = np.maximum(own - MARGIN, bounds[text])
        lengths = np.minimum(own + step + MARGIN, bounds[text + 1]) - firsts
        scores = np.zeros(len(spaces), dtype=np.float32)
        for group in group_by_length(lengths, 2048):
            batch = Batch(forms, firsts[group], lengths[group], self.space.device)
            words = batch.positions[:, 1:]
            offsets = words - own[group, None]
            decided = batch.mask[:, 1:] & (offsets >= 0) & (offsets < step)
            scores[words[decided]] = to_numpy(self(batch, spaces[batch.positions]))[decided]
        return scores


def _score_by_punctuation(forms: Forms, spaces: Flags) -> Floats:
    """The rule for a parser that needs no training, as with a written grammar."""
    scores = np.full(len(spaces), -1, dtype=np.float32)
    ended = False
    for position, number in enumerate(forms.ids.tolist()):
        characters = set(forms.types[number])
        if characters <= _FINAL_MARKS:
            ended = True
        elif ended and (spaces[position - 1] or not characters <= _CLOSERS):
            scores[position], ended = 1, False
    return scores
