"""How tags are learned."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from torch import Tensor

from ...annotations.own_labels import IN_TAG, OWN_POS, SHARED, UD_ROOT, shared_mark, shared_words
from ...array_types import Ints
from ...networks.batch import Batch
from ...networks.layers import cross_entropy
from ...parsers.dependency.marks import MarkTask
from ...parsers.tagging.combinations import Combinations
from ...parsers.tagging.task import ATTRIBUTES, NO_FEATURES, TagTask
from ...runtime.model import Layer
from ..gold import Reference
from .base import Gold, Objective

# Of each layer's loss, beside that of the trees.
WEIGHTS = {"pos": 0.3, "tag": 0.4, "morph": 0.3, "lemma": 0.3}


def gold_labels(reference: Reference, layer: Layer, task: TagTask) -> Ints:
    """Return each word's gold label, or -1, and add the labels that are new."""
    (names, ids), labels = reference.column(ATTRIBUTES[layer.name]), layer.labels
    if layer.name != "morph":
        if task.layers[0].name == "pos" and (own := reference.marks(OWN_POS)):
            pairs = zip((names[i] for i in ids.tolist()), own, strict=True)
            if layer.name == "pos":
                values = [name or mark for name, mark in pairs]
            else:  # a copy of the UPOS column is no XPOS, unless an older model has learned it so
                values = [n if m != n + IN_TAG or n in labels else "" for n, m in pairs]
            distinct, ids = np.unique(values, return_inverse=True)
            names = distinct.tolist()
        return np.array([labels.add(name) if name else -1 for name in names], dtype=np.int64)[ids]
    # In a sentence with features, a word without any has the empty set, not a missing one.
    has_features = np.array([name not in ("", NO_FEATURES) for name in names], dtype=bool)[ids]
    if not has_features.any() and not len(labels):
        return np.full(len(ids), -1)
    annotated = np.logical_or.reduceat(has_features, reference.sentences.bounds[:-1])
    known = np.repeat(annotated, reference.sentences.lengths) & reference.is_aligned
    numbers = [labels.add(name or NO_FEATURES) for name in names]
    return np.where(known, np.array(numbers, dtype=np.int64)[ids], -1)


class WordObjective(Objective[TagTask, Gold]):
    def gold_tags(self, reference: Reference) -> Ints:
        """[words, layers], with -1 where a word has no gold label."""
        columns = [gold_labels(reference, layer, self.task) for layer in self.task.tag_layers]
        return np.array(columns, dtype=np.int64).reshape(-1, len(reference.text)).T

    def word_loss(self, vectors: Tensor, batch: Batch, numbers: Sequence[Ints]) -> Tensor:
        targets = batch.tensor(batch.pad(numbers))
        return WEIGHTS[self.layer.name] * cross_entropy(self.scorer(vectors), targets)


class TagObjective(WordObjective[Ints]):
    """One of UPOS, XPOS and features. The first layer's gold has a column for every layer, since
    it also learns their combinations; the others' has one column.
    """

    def read(self, reference: Reference) -> list[Ints | None]:
        if self.layer is self.task.layers[0]:
            self._allow(tags := self.gold_tags(reference))
        else:
            tags = gold_labels(reference, self.layer, self.task)[:, None]
        return [rows if rows.max() >= 0 else None for rows in reference.sentences.split(tags)]

    def learn(self, golds: Sequence[Ints]) -> None:
        if self.layer is self.task.layers[0]:
            self.task.combinations = Combinations()
            if golds:
                self._allow(np.concatenate(golds))

    def _allow(self, tags: Ints) -> None:
        first, *_, last = self.task.tag_layers * 2
        if self.task.combinations is not None and first is not last:
            if (first.name, last.name) == ("pos", "morph") and NO_FEATURES in last.labels:
                # A sentence with UPOS and no features gives no loss, but allows no features either.
                tags = tags.copy()
                tags[(tags[:, 0] >= 0) & (tags[:, -1] < 0), -1] = last.labels.add(NO_FEATURES)
            self.task.combinations.add(tags)

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[Ints]) -> Tensor:
        return self.word_loss(vectors, batch, [gold[:, 0] for gold in golds])


class MarkObjective(Objective[MarkTask, Ints]):
    """A mark is learned as a tag that only some words have."""

    def read(self, reference: Reference) -> list[Ints | None]:
        own, labels = reference.marks(self.task.mark), self.layer.labels
        if not own and not len(labels):
            return [None] * len(reference.sentences)
        gold = np.full(len(reference.heads), -1)
        if self.task.mark == SHARED:
            marks = {word: self._learned_part(mark) for word, mark in enumerate(own) if mark}
        else:
            roots = np.flatnonzero(reference.heads == np.arange(len(gold))).tolist()
            marks = {root: (own and own[root]) or UD_ROOT for root in roots}
        gold[list(marks)] = list(map(labels.add, marks.values()))
        return [part if part.max() >= 0 else None for part in reference.sentences.split(gold)]

    def _learned_part(self, mark: str) -> str:
        """Words that share a token get only the kinds of tag that other words get."""
        learned = {layer.name for layer in self.tagger.layers} if self.tagger else set()
        blanks: dict[str, Any] = dict.fromkeys(ATTRIBUTES.keys() - learned, "")
        return shared_mark(word._replace(**blanks) for word in shared_words(mark))

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[Ints]) -> Tensor:
        return cross_entropy(self.scorer(vectors), batch.tensor(batch.pad(golds)))
