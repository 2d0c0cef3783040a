"""Sentences as the arrays that the networks and the objectives read."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np
import torch

from spacy_parsekit.array_types import Ints
from spacy_parsekit.networks.batch import Batch
from spacy_parsekit.parsers.dependency.base import Arcs
from spacy_parsekit.parsers.tagging.lemmas.lemmatizer import NO_LEMMA
from spacy_parsekit.parsers.tagging.task import NO_FEATURES
from spacy_parsekit.text.labels import CHAIN, Labels
from spacy_parsekit.text.spelling import plain_spelling
from spacy_parsekit.text.word_types import WordTypes
from spacy_parsekit.training.objectives.base import Objective
from spacy_parsekit.training.objectives.lemmas import LemmaGold
from spacy_parsekit.trees import Constituent, unary_chains

from .sentences import Sentence, Tree, Word


class Corpus:
    """Sentences end to end. A batch's `positions` are places among all of their words."""

    def __init__(self, sentences: Sequence[Sentence]) -> None:
        self.sentences = sentences
        self.forms = WordTypes.of([form for sentence in sentences for form in sentence.forms])
        self.lengths = np.array([len(sentence.forms) for sentence in sentences])
        self.starts = self.lengths.cumsum() - self.lengths

    def batch(self, group: Ints) -> Batch:
        return Batch(self.forms, self.starts[group], self.lengths[group], torch.device("cpu"))


def read_gold(objective: Objective, scheme: str, sentences: Sequence[Sentence]) -> list[object]:
    """Return what `objective.read` would, and add the labels. `scheme` is "ud" or "spacy"."""
    task, layer = objective.task, objective.layer
    if layer.name == "constituents":
        return [_phrases(layer.labels, one) if one.phrases else None for one in sentences]
    if layer.name == "lemma":
        return _lemmas(sentences)

    @cache
    def number(word: Word) -> int | tuple[int, ...]:
        if layer.kind != "tags":
            return -1 if word.dep == "ROOT" else layer.labels.add(word.dep)
        layers = task.tag_layers if layer is task.layers[0] else [layer]
        return tuple(one.labels.add(getattr(word, one.name) or NO_FEATURES) for one in layers)

    def read(tree: Tree) -> object:
        numbers = np.array([*map(number, tree.words)], dtype=np.int64)
        return numbers if layer.kind == "tags" else Arcs(np.array(tree.heads), numbers)

    return [(tree := getattr(sentence, scheme)) and read(tree) for sentence in sentences]


def _phrases(labels: Labels, sentence: Sentence) -> Ints:
    chains = unary_chains([*map(Constituent._make, sentence.phrases or ())])
    return np.array([(*span, labels.add(CHAIN.join(chain))) for span, chain in chains.items()])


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
