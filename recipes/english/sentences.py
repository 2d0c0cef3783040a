"""A sentence with its annotation in both schemes, which one Doc cannot hold."""

from __future__ import annotations

from collections.abc import Sequence
from sys import intern
from typing import NamedTuple

from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

SPANS_KEY = "constituents"

Phrase = tuple[int, int, str]  # start, end and label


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
    """Phrases are in pre-order."""

    forms: Sequence[str]
    spaces: Sequence[bool]
    lemmas: Sequence[str]
    ud: Tree
    spacy: Tree
    phrases: Sequence[Phrase]


# Equal labels share one object.
_words: dict[Word, Word] = {}


def tree_of(doc: Doc) -> Tree:
    words = [Word(token.dep_, token.pos_, token.tag_, str(token.morph)) for token in doc]
    heads = [0 if token.head.i == token.i else token.head.i + 1 for token in doc]
    return Tree(heads, [*map(_words.setdefault, words, words)])


def from_docs(ud: Doc, spacy: Doc) -> Sentence:
    """Read one sentence as each teacher has labelled it. Only the second gives lemmas."""
    return Sentence(
        [intern(token.text) for token in ud],
        [bool(token.whitespace_) for token in ud],
        [intern(token.lemma_ or token.lower_) for token in spacy],
        tree_of(ud),
        tree_of(spacy),
        [(span.start, span.end, intern(span.label_)) for span in ud.spans.get(SPANS_KEY, ())],
    )


def to_doc(sentence: Sentence, scheme: str, vocab: Vocab) -> Doc:
    """Return the words with the tags and tree of "ud" or "spacy". The first has the phrases."""
    tree = getattr(sentence, scheme)
    heads = [head - 1 if head else i for i, head in enumerate(tree.heads)]
    deps, pos, tags, morphs = map(list, zip(*tree.words, strict=True))
    words, spaces = list(sentence.forms), list(sentence.spaces)
    doc = Doc(vocab, words, spaces, heads=heads, deps=deps, pos=pos, tags=tags, morphs=morphs)
    if scheme == "ud":
        doc.spans[SPANS_KEY] = [Span(doc, *phrase) for phrase in sentence.phrases]
    return doc
