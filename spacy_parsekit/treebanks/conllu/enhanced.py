"""Enhanced dependencies on Docs, and `token._.enhanced_heads`.

A Doc holds only a mark on each enhanced sentence. The graph is derived as it is read or written,
so it does not go stale when the tree or the tokens change.
"""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

from spacy.tokens import Doc, Span, Token

from ...annotations.ccg import register_getter
from ...compat.user_data import extension_key, user_data
from ...errors import ParsekitError
from ...grammar.enhanced import Heads, graph_of, read_graph
from .words import ENHANCED, DocWords
from .writing import export_sentences


def enhance_doc(doc: Doc) -> Doc:
    """Give each sentence of a parsed Doc the graph that its tree gives, in place of any other."""
    words = DocWords(doc)
    if words.texts and not doc.has_annotation("DEP"):
        raise ParsekitError(
            f"{doc.text[:40]!r} has no dependencies to enhance. Run a dependency parser first."
        )
    for start in words.boundaries()[:-1]:
        user_data(doc)[extension_key(ENHANCED, words.offsets[start])] = True
    _graphs.pop(doc, None)
    return doc


def token_heads(doc: Doc, *, derive: bool = False) -> dict[int, Heads]:
    """Return the enhanced heads of each token that is a word, as indices. A root is its own.

    With `derive`, a sentence without a graph gets the one that its tree gives.
    """
    graph = graph_of if derive else read_graph
    heads: dict[int, Heads] = {}
    for exported in export_sentences(doc, confidence=False):
        tokens = exported.tokens
        for token, own in zip(tokens, graph(exported.sentence), strict=True):
            heads.setdefault(token, []).extend(
                (tokens[head - 1] if head else token, label)
                for head, label in own
                if not head or tokens[head - 1] != token  # words may share a token
            )
    return heads


def register_enhanced_heads() -> None:
    register_getter(Token, "enhanced_heads", _enhanced_heads)


class _Graph(NamedTuple):
    """A Doc's `token_heads`, and the `_state` of its tokens when those were read."""

    heads: dict[int, Heads]
    state: list[object]


# Without this, reading all tokens of a Doc would take quadratic time.
_graphs: WeakKeyDictionary[Doc, _Graph] = WeakKeyDictionary()


def _enhanced_heads(token: Token) -> list[tuple[Token, str]]:
    doc = token.doc
    if not token.dep:
        return []
    graph, sentence = _graphs.get(doc), token.sent
    if graph is None or graph.state[sentence.start : sentence.end] != _state(sentence):
        graph = _graphs[doc] = _Graph(token_heads(doc), _state(doc))
    return [(doc[head], label) for head, label in graph.heads.get(token.i, ())]


def _state(tokens: Doc | Span) -> list[object]:
    """Return what the rules read of each token."""
    return [(t.idx, t.orth, t.head.i, t.dep, t.lemma, t.pos, t.tag, hash(t.morph)) for t in tokens]
