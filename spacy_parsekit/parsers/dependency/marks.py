"""What a dependency tree has beyond a Doc's columns, predicted as marks on a few words."""

from __future__ import annotations

from abc import abstractmethod
from typing import NamedTuple

import numpy as np
from spacy.attrs import HEAD, IDX

from ...annotations.multiword import MULTIWORD, MultiwordToken, find_marks
from ...annotations.own_labels import OWN_ROOT, SHARED, UD_ROOT, shared_words
from ...array_types import Floats
from ...runtime.scorers.tags import TagScorer
from ...text.doc_batch import DocBatch
from ...text.sentences import PackedSentences, Sentences
from ..base import Task
from ..tagging.task import tag_architecture


class MarkScores(NamedTuple):
    """[words, marks]."""

    scores: Floats


class MarkTask(Task[MarkScores]):
    """Follows any dependency parser. If the treebank has no such marks, it has no scorer."""

    mark: str
    empty = MarkScores(np.zeros((0, 1), dtype=np.float32))

    def __init__(self) -> None:
        super().__init__("tags", tag_architecture(self.name))

    def predict(self, scorer: TagScorer, block: PackedSentences, *unused: object) -> MarkScores:
        return MarkScores(scorer(block.vectors).copy())

    def annotate(self, sentences: Sentences, parse: MarkScores) -> None:
        if marks := self.choose(sentences.text, parse.scores):
            sentences.text.mark(self.mark, marks)

    @abstractmethod
    def choose(self, text: DocBatch, scores: Floats) -> dict[int, str]:
        """Return the words that get a mark, and their marks."""


class RootTask(MarkTask):
    """The labels of roots, for a treebank that has its own, such as Pred and ExD."""

    name, mark = "roots", OWN_ROOT

    def choose(self, text: DocBatch, scores: Floats) -> dict[int, str]:
        roots = np.flatnonzero(text.columns[HEAD][text.tokens] == 0)
        names = map(self.labels.names.__getitem__, scores[roots].argmax(1).tolist())
        pairs = zip(roots.tolist(), names, strict=True)
        return {root: name for root, name in pairs if name != UD_ROOT}


class SharedTokenTask(MarkTask):
    """The words that share a token, as "a" and "a" share "à". Their forms must fit the mark."""

    name, mark = "shared_tokens", SHARED

    def choose(self, text: DocBatch, scores: Floats) -> dict[int, str]:
        by_forms: dict[tuple[str, ...], list[int]] = {}
        for number, mark in enumerate(self.labels):
            by_forms.setdefault(tuple(word.form for word in shared_words(mark)), []).append(number)
        offsets, bounds, chosen = text.read([IDX])[text.tokens, 0], text.word_bounds.tolist(), {}
        for marks, start, end in zip(text.user_data, bounds, bounds[1:], strict=False):
            for offset, mark in find_marks(marks, MULTIWORD).items():
                multiword = MultiwordToken.from_mark(mark)
                last = len(multiword.pieces) - 1
                if fitting := by_forms.get(tuple(map(str.lower, multiword.forms[last:]))):
                    word = start + int(offsets[start:end].searchsorted(offset)) + last
                    if word < end:  # the Doc may have been retokenized
                        chosen[word] = self.labels.names[fitting[scores[word, fitting].argmax()]]
        return chosen
