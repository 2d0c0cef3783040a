"""Sentences as the arrays that the networks and the tasks' losses read."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np
import torch

from spacy_parsekit.array_types import Ints
from spacy_parsekit.networks.batch import Batch, Forms
from spacy_parsekit.networks.encoders.spelling import plain_spelling
from spacy_parsekit.parsers.base import Task
from spacy_parsekit.parsers.constituency.base import CHAIN
from spacy_parsekit.parsers.dependency.base import Arcs
from spacy_parsekit.parsers.lemmas.lemmatizer import NO_LEMMA
from spacy_parsekit.parsers.tagging.tagger import NO_FEATURES
from spacy_parsekit.parsers.tags import LemmaGold, LemmaTask, TagTask
from spacy_parsekit.trees import Constituent, unary_chains

from .sentences import Sentence, Tree, Word


class Corpus:
    """Sentences end to end. A batch's `positions` are places among all of their words."""

    def __init__(self, sentences: Sequence[Sentence]) -> None:
        self.sentences = sentences
        self.forms = Forms.of([form for sentence in sentences for form in sentence.forms])
        self.lengths = np.array([len(sentence.forms) for sentence in sentences])
        self.starts = self.lengths.cumsum() - self.lengths

    def batch(self, group: Ints) -> Batch:
        return Batch(self.forms, self.starts[group], self.lengths[group], torch.device("cpu"))


def read_gold(task: Task, scheme: str, sentences: Sequence[Sentence]) -> list[object]:
    """Return what `task.read` would, and add the labels. `scheme` is "ud" or "spacy"."""
    if task.name == "constituents":
        return [_phrases(task, sentence) if sentence.phrases else None for sentence in sentences]
    if isinstance(task, LemmaTask):
        return _lemmas(sentences)

    @cache
    def number(word: Word) -> int | tuple[int, ...]:
        if not isinstance(task, TagTask):
            return -1 if word.dep == "ROOT" else task.labels.add(word.dep)
        layers = task.tagger.layers if task is task.tagger.layers[0] else [task]
        return tuple(one.labels.add(getattr(word, one.name) or NO_FEATURES) for one in layers)

    def read(tree: Tree) -> object:
        numbers = np.array([*map(number, tree.words)], dtype=np.int64)
        return numbers if isinstance(task, TagTask) else Arcs(np.array(tree.heads), numbers)

    return [(tree := getattr(sentence, scheme)) and read(tree) for sentence in sentences]


def _phrases(task: Task, sentence: Sentence) -> Ints:
    chains = unary_chains([*map(Constituent._make, sentence.phrases or ())])
    return np.array([(*span, task.labels.add(CHAIN.join(chain))) for span, chain in chains.items()])


def _lemmas(sentences: Sequence[Sentence]) -> list[object]:
    words: list = []

    @cache
    def number(form: str, word: Word, lemma: str) -> int:
        words.append((plain_spelling(form), word[1:], lemma))
        return len(words) - 1 if lemma not in NO_LEMMA else -1

    return [
        LemmaGold(words, np.array([*map(number, sentence.forms, ud.words, sentence.lemmas)]))
        if (ud := sentence.ud) and sentence.lemmas
        else None
        for sentence in sentences
    ]
