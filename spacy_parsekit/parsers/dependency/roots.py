"""The labels of roots, for a treebank that has its own, such as Pred and ExD."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from spacy.attrs import HEAD

from ...annotations.own_labels import OWN_ROOT, UD_ROOT
from ...array_types import Ints
from ...runtime.scorers.tags import TagScorer
from ...text.sentences import PackedSentences, Sentences
from ..base import Task
from ..tagging.task import tag_architecture


class RootLabels(NamedTuple):
    """The label that each word would have as the root."""

    labels: Ints


class RootTask(Task[RootLabels]):
    """Works beside any dependency parser. With UD's one label it has no scorer, and is idle."""

    name = "roots"
    empty = RootLabels(np.zeros(0, dtype=np.int64))

    def __init__(self) -> None:
        super().__init__("roots", tag_architecture(self.name))

    def predict(self, scorer: TagScorer, block: PackedSentences, *unused: object) -> RootLabels:
        return RootLabels(scorer(block.vectors).argmax(1))

    def annotate(self, sentences: Sentences, parse: RootLabels) -> None:
        """It follows the task that gives the heads."""
        text = sentences.text
        names = [self.labels.names[label] for label in parse.labels.tolist()]
        roots = np.flatnonzero(text.columns[HEAD][text.tokens] == 0).tolist()
        text.mark(OWN_ROOT, {word: names[word] for word in roots if names[word] != UD_ROOT})
