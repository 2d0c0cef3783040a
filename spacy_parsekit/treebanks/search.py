"""Searching Docs and treebanks with Tregex and Semgrex patterns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from spacy.tokens import Doc, Span, Token

from ..annotations.constituents import SPANS_KEY, sentence_trees, tree_key_of
from ..errors import ParsekitError, setting
from ..formats import conllu
from ..formats.files import PathLike
from ..formats.spelling import unescape_words
from ..grammar.heads import read_head_rules
from ..grammar.patterns.goals import Named
from ..grammar.patterns.semgrex import Semgrex, WordGraph
from ..grammar.patterns.tregex import ROOT, PhraseTree, Tregex
from ..trees import ConstituencyTree
from .conllu.writing import export_sentences
from .registry import CCG, DEPENDENCIES

_WORD_FIELDS = {
    "lemma": conllu.LEMMA,
    "upos": conllu.UPOS,
    "tag": conllu.XPOS,
    "label": conllu.DEPREL,
}
#: What `Found.fields` may say of a node.
FIELDS = ("text", *_WORD_FIELDS)

Node = Span | Token


class Found(NamedTuple):
    """A sentence as plain data, with its matches: each a node and the named nodes."""

    sentence: conllu.Sentence | ConstituencyTree
    tree: WordGraph | PhraseTree
    words: Sequence[str]
    matches: list[tuple[int, Named]]
    #: For a sentence of a Doc: each word's token, and for a tree of phrases its lemma.
    tokens: Sequence[int] = ()
    lemmas: Sequence[str] = ()

    def span(self, node: int) -> tuple[int, int]:
        return self.tree.spans[node] if isinstance(self.tree, PhraseTree) else (node, node + 1)

    def fields(self, node: int) -> dict[str, str]:
        """Return those of `FIELDS` that a node has. A phrase has the lemma and tag of its head."""
        fields = {"text": " ".join(self.words[slice(*self.span(node))])}
        if isinstance(self.tree, WordGraph):
            row = self.tree.rows[node]
            return fields | {name: row[at] for name, at in _WORD_FIELDS.items() if row[at] != "_"}
        assert isinstance(self.sentence, ConstituencyTree)
        head = self.tree.head_word(node)
        lemma = self.lemmas[head] if self.lemmas else ""
        own = {"lemma": lemma, "tag": self.sentence.tags[head], "label": self.tree.labels[node]}
        return fields | {name: value for name, value in own.items() if value}


class Searcher:
    """One pattern: Semgrex if its first node opens with `{`, and else Tregex."""

    def __init__(self, pattern: str, head_rules: PathLike | None = None) -> None:
        is_semgrex = re.match(r"[\s!(\[]*(\?\w+:)?\{", pattern)
        self.pattern = Semgrex(pattern) if is_semgrex else Tregex(pattern)
        self.layer = DEPENDENCIES if is_semgrex else SPANS_KEY
        if is_semgrex and head_rules is not None:
            raise ParsekitError(f"{setting('head_rules')} is for Tregex, and this is Semgrex.")
        self._rules = read_head_rules(head_rules)

    def in_record(self, record: Doc | conllu.Sentence | ConstituencyTree) -> Iterator[Found]:
        """Yield each sentence of a Doc or of a file's record, whether it has a match or not."""
        if isinstance(record, conllu.Sentence):
            yield self._in_sentence(record)
        elif isinstance(record, ConstituencyTree):
            yield self._in_tree(record, unescape_words(record.words))
        elif self.layer == DEPENDENCIES:
            if not record.has_annotation("DEP") and record.text.strip():
                raise ParsekitError(f"{record.text[:40]!r} has no dependencies to search.")
            for exported in export_sentences(record, confidence=False):
                yield self._in_sentence(exported.sentence)._replace(tokens=exported.tokens)
        else:
            key = tree_key_of(record) or (CCG if CCG in record.spans else SPANS_KEY)
            words, end = [token for token in record if not token.is_space], 0
            for tree in sentence_trees(record, key, allow_cut=True):
                found, start, end = self._in_tree(tree, tree.words), end, end + len(tree.words)
                own = words[start:end] if found.matches else ()
                yield found._replace(tokens=[t.i for t in own], lemmas=[t.lemma_ for t in own])

    def _in_sentence(self, sentence: conllu.Sentence) -> Found:
        assert isinstance(self.pattern, Semgrex)
        graph, words = WordGraph(sentence), [row[conllu.FORM] for row in sentence.words]
        return Found(sentence, graph, words, list(self.pattern.matches(graph, graph.nodes)))

    def _in_tree(self, tree: ConstituencyTree, words: Sequence[str]) -> Found:
        assert isinstance(self.pattern, Tregex)
        has_root = ROOT in self.pattern.text
        nodes = PhraseTree(replace(tree, words=words), self._rules, has_root=has_root)
        return Found(tree, nodes, words, list(self.pattern.matches(nodes, nodes.nodes)))


def search(
    docs: Doc | Iterable[Doc],
    pattern: str,
    *,
    named: bool = False,
    head_rules: PathLike | None = None,
) -> Iterator[Node | dict[str, Node]]:
    """Yield each node that matches a pattern: a word as a Token, and a phrase or tag as a Span.

    docs: a parsed Doc, or any number of them, which are read one at a time.
    pattern: Semgrex, for dependencies, if it opens with `{`; else Tregex, for constituents.
    named: yield a dictionary of the named nodes instead, for each way in which they match.
    head_rules: a file of head rules for Tregex's `<#`, in place of the Penn Treebank's.
    """
    searcher = Searcher(pattern, head_rules)
    if named and not searcher.pattern.names:
        raise ParsekitError("The pattern names no node. Name one as in NP=subject or {}=subject.")
    docs = [docs] if isinstance(docs, Doc | Span | str) else docs
    return (match for doc in docs for match in _matches(searcher, doc, named))


def _matches(searcher: Searcher, doc: Doc, named: bool) -> Iterator[Node | dict[str, Node]]:
    if not isinstance(doc, Doc):
        raise ParsekitError(f"search takes parsed Docs, not {type(doc).__name__}.")
    for found in searcher.in_record(doc):
        if named:
            for _, nodes in found.matches:
                yield {name: _on_doc(doc, found, node) for name, node in nodes.items()}
        else:
            yield from (_on_doc(doc, found, node) for node in dict(found.matches))


def _on_doc(doc: Doc, found: Found, node: int) -> Node:
    start, end = found.span(node)
    if isinstance(found.tree, WordGraph) or not found.tree.children[node]:
        return doc[found.tokens[start]]
    return Span(doc, found.tokens[start], found.tokens[end - 1] + 1, found.tree.labels[node])
