"""Finding sentences: what the component does with its sentence finder."""

from __future__ import annotations

from collections.abc import Mapping

from torch import Tensor

from ..array_types import Floats
from ..networks.sentence_finder import SentenceFinder
from .gold import Reference
from .running_text import RunningText
from .sentences import Text


class Segmenter:
    """Trains a `SentenceFinder` on running text, and asks it about a text's open boundaries."""

    def __init__(self, finder: SentenceFinder) -> None:
        self.finder = finder
        self._running_text = RunningText()

    def score(self, text: Text) -> Floats:
        """Return each word's log odds of starting a sentence."""
        return self.finder.score(text.forms, text.spaces, text.word_bounds)

    def observe(self, reference: Reference) -> None:
        """See a part of the training set, before `initialize`."""

    def initialize(self, word_counts: Mapping[str, int]) -> None:
        """Start afresh, for a training set with these words."""
        self.finder.embedding.learn_words(word_counts)

    def loss(self, reference: Reference) -> Tensor | None:
        """Return the loss of one training step; None if the finder was never initialised."""
        if not self.finder.embedding.table.numel():
            return None
        return self.finder.loss(*self._running_text.sample(reference))
