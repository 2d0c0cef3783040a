"""A sentence with its annotation in both schemes, which one Doc cannot hold."""

from __future__ import annotations

import pickle
from collections.abc import Iterable, Sequence
from pathlib import Path
from sys import intern
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

from spacy_parsekit.formats.files import atomic_binary_output

SPANS_KEY = "constituents"

Phrase = tuple[int, int, str]  # start, end and label
# For each word: the teacher's second head, its share, the second relation's number, and its share.
Doubts = NDArray[np.float16]


class Word(NamedTuple):
    """A word's labels in one scheme, apart from its head."""

    dep: str
    pos: str
    tag: str
    morph: str


class Tree(NamedTuple):
    """Heads count from 1, and the root's is 0."""

    heads: Sequence[int]
    words: Sequence[Word]


class Sentence(NamedTuple):
    """A layer that is not annotated is None. Phrases are in pre-order."""

    forms: Sequence[str]
    spaces: Sequence[bool]
    lemmas: Sequence[str] | None = None
    ud: Tree | None = None
    spacy: Tree | None = None
    phrases: Sequence[Phrase] | None = None
    doubts: Doubts | None = None


# Equal labels share one object, in memory and in a pickle.
_words: dict[Word, Word] = {}


def tree_of(doc: Doc) -> Tree:
    words = [Word(token.dep_, token.pos_, token.tag_, str(token.morph)) for token in doc]
    heads = [0 if token.head.i == token.i else token.head.i + 1 for token in doc]
    return Tree(heads, [*map(_words.setdefault, words, words)])


def from_doc(doc: Doc) -> Sentence:
    """Read a Doc of one sentence, whose dependencies, if any, are UD's."""
    has_tree = doc.has_annotation("DEP")
    return Sentence(
        [intern(token.text) for token in doc],
        [bool(token.whitespace_) for token in doc],
        [intern(token.lemma_) for token in doc] if has_tree else None,
        tree_of(doc) if has_tree else None,
        phrases=[(s.start, s.end, intern(s.label_)) for s in doc.spans.get(SPANS_KEY, ())] or None,
    )


def bare_doc(sentence: Sentence, vocab: Vocab) -> Doc:
    """Return the words alone, as one given sentence."""
    starts: list[bool | int | None] = [True] + [False] * (len(sentence.forms) - 1)
    return Doc(vocab, list(sentence.forms), list(sentence.spaces), sent_starts=starts)


def to_doc(sentence: Sentence, vocab: Vocab) -> Doc:
    """Return the words with their UD tags and tree, and their phrases."""
    if sentence.ud is None:
        doc = bare_doc(sentence, vocab)
    else:
        heads = [head - 1 if head else i for i, head in enumerate(sentence.ud.heads)]
        deps, pos, tags, _ = map(list, zip(*sentence.ud.words, strict=True))
        words, spaces = list(sentence.forms), list(sentence.spaces)
        doc = Doc(vocab, words, spaces, heads=heads, deps=deps, pos=pos, tags=tags)
    if sentence.phrases:
        doc.spans[SPANS_KEY] = [Span(doc, *phrase) for phrase in sentence.phrases]
    return doc


def count_words(sentences: Iterable[Sentence]) -> int:
    return sum(len(sentence.forms) for sentence in sentences)


def save(sentences: Sequence[Sentence], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_binary_output(path) as file:
        pickle.dump(sentences, file)


def load(path: Path) -> list[Sentence]:
    """Read what `save` wrote. These files never leave the run's folder."""
    return pickle.loads(path.read_bytes())
