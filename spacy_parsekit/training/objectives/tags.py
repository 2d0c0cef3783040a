"""How tags and lemmas are learned."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from spacy.attrs import LEMMA
from torch import Tensor

from ...annotations.own_labels import IN_TAG, OWN_POS, SHARED, UD_ROOT, shared_mark, shared_words
from ...array_types import Ints
from ...errors import ParsekitError
from ...networks.batch import Batch
from ...networks.layers import cross_entropy
from ...parsers.dependency.marks import MarkTask
from ...parsers.tagging.combinations import Combinations, tag_codes
from ...parsers.tagging.lemmas.lemmatizer import NO_LEMMA, Lemmatizer, rule_number
from ...parsers.tagging.lemmas.rules import find_rule
from ...parsers.tagging.lemmas.table import Tag
from ...parsers.tagging.lemmas.word_lists import WordLists
from ...parsers.tagging.task import ATTRIBUTES, NO_FEATURES, TagTask
from ...runtime.model import Layer
from ...text.spelling import plain_spellings
from ...text.word_types import WordTypes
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


class LemmaGold(NamedTuple):
    """A sentence: word `i` has the form, tag and lemma `words[ids[i]]`. No lemma is ""."""

    words: list[tuple[str, Tag, str]]
    ids: Ints


class LemmaObjective(WordObjective[LemmaGold]):
    """A model that was saved without a table learns only rules, also when it is fine-tuned."""

    # For `learn`.
    word_lists: WordLists | None = None

    def read(self, reference: Reference) -> list[LemmaGold | None]:
        lemmas, lemma_ids = reference.column(LEMMA)
        annotated = np.array([lemma not in NO_LEMMA for lemma in lemmas], dtype=bool)[lemma_ids]
        if not annotated.any():
            return [None] * len(reference.sentences)
        codes, tag_ids = np.unique(tag_codes(self.gold_tags(reference)), return_inverse=True)
        tags, forms = [*map(self.task.tag_of, codes.tolist())], reference.text.forms
        shape = len(forms.types), len(tags), len(lemmas)
        rows, ids = np.unique(
            np.ravel_multi_index((forms.ids, tag_ids, lemma_ids), shape), return_inverse=True
        )
        form_ids, *columns = np.unravel_index(rows, shape)
        plain = plain_spellings(WordTypes(forms.types, form_ids).words())
        words = [
            (form, tags[tag], lemmas[lemma])
            for form, tag, lemma in zip(plain, *(own.tolist() for own in columns), strict=True)
        ]
        lemmatizer = self.task.lemmatizer
        for form, tag, lemma in words if self.layer.size or lemmatizer else ():
            if lemma not in NO_LEMMA and lemmatizer:
                lemmatizer.observe(form, tag, lemma)
            elif lemma not in NO_LEMMA:
                self.layer.labels.add(find_rule(form, lemma))
        sentences = reference.sentences.split(np.where(annotated, ids, -1))
        return [LemmaGold(words, ids) if ids.max() >= 0 else None for ids in sentences]

    def learn(self, golds: Sequence[LemmaGold]) -> None:
        counts = Counter(words[i] for words, ids in golds for i in ids.tolist() if i >= 0)
        if self.word_lists is not None and not counts:
            raise ParsekitError(
                "lookups is set, but the training data has no lemmas to learn rules from. Remove "
                "lookups, or check paths.train."
            )
        lists = self.word_lists or WordLists()
        self.task.lemmatizer = Lemmatizer.learn(counts, lists, self.layer.labels)

    def loss(self, vectors: Tensor, batch: Batch, golds: Sequence[LemmaGold]) -> Tensor:
        rules, fold = self.layer.labels, own.fold if (own := self.task.lemmatizer) else str
        numbers = [
            np.array(
                [
                    rule_number(rules, *map(fold, words[i][::2])) if i >= 0 else -1
                    for i in ids.tolist()
                ]
            )
            for words, ids in golds
        ]
        return self.word_loss(vectors, batch, numbers)
