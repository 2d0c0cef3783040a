"""Finding sentences: what the component does with its sentence finder."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from spacy.util import minibatch
from torch import Tensor

from ..array_types import Floats
from ..errors import InputError
from ..formats.files import find_files, read_lines
from ..networks.sentences.finder import SentenceFinder
from ..networks.sentences.word_usage import UsageCounts
from .gold import Reference
from .running_text import RunningText, gaps_of
from .sentences import Text


class Segmenter:
    """Trains a `SentenceFinder` on running text, and asks it about a text's open boundaries."""

    def __init__(self, finder: SentenceFinder) -> None:
        self.finder = finder
        self._observed = RunningText()
        self._running_text = RunningText()

    def score(self, text: Text) -> Floats:
        """Return each word's log odds of starting a sentence."""
        return self.finder.score(text.forms, text.spaces, gaps_of(text), text.word_bounds)

    def score_compiled(self, text: Text) -> Floats:
        """As `score`, in int8 and without torch."""
        return self.finder.packed().score(text.forms, text.spaces, gaps_of(text), text.word_bounds)

    def observe(self, reference: Reference) -> None:
        """See a part of the training set, before `initialize`."""
        self._observed.add(reference, with_labels=True)

    def observe_plain_text(self, path: str | Path) -> None:
        """Count capitals and stops in a file, or a folder's .txt files, before `initialize`."""
        counts = UsageCounts()
        for file in find_files(path, [".txt"]):
            for lines in minibatch(read_lines(file), 1000):
                # The stop keeps a line's first word from counting as inside a sentence.
                counts.add(" . ".join(filter(str.strip, lines)))
        if not counts.everywhere:
            raise InputError(path, None, "plain_text must be a file of text, or hold .txt files.")
        self._observed.plain_text = counts

    def initialize(self, word_counts: Mapping[str, int]) -> None:
        """Start afresh, for the training set that was observed, which has these words."""
        self._running_text, self._observed = self._observed, RunningText()
        self.finder.initialize(word_counts, self._running_text.finish())

    def loss(self, reference: Reference) -> Tensor | None:
        """Return the loss of one training step; None if the finder was never initialised."""
        if not self.finder.embedding.table.numel():
            return None
        return self.finder.loss(self._running_text.sample(reference))
