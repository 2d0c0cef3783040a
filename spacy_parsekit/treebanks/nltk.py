"""NLTK's trees to and from Docs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

from ..annotations.constituents import SPANS_KEY, span_tree
from ..annotations.getters import register_getters
from ..errors import ParsekitError
from ..formats.ptb import NO_TAG, TOP, bare_label, unwrap
from ..trees import ConstituencyTree, Constituent
from .ptb import tree_to_doc

if TYPE_CHECKING:
    import nltk


def to_nltk(span: Span, *, spans_key: str | None = None) -> nltk.Tree:
    """Return a sentence or constituent as an `nltk.Tree`, whose leaves are the tokens' texts.

    span: a sentence, or a span that is a node of its tree.
    spans_key: the span group that holds the trees, if it is not the one that the getters read.
    """
    try:
        from nltk import Tree
    except ImportError as error:
        raise ImportError("NLTK trees need: pip install 'spacy-parsekit[nltk]'") from error

    tree = span_tree(span, spans_key)
    root = Tree(TOP, [])
    stack = [(root, len(tree.words) + 1)]
    phrases = list(reversed(tree.constituents))
    for place, (word, tag) in enumerate(zip(tree.words, tree.tags, strict=True)):
        while stack[-1][1] <= place:
            stack.pop()
        while phrases and phrases[-1].start == place:
            _, end, label = phrases.pop()
            node = Tree(label, [])
            stack[-1][0].append(node)
            stack.append((node, end))
        stack[-1][0].append(Tree(tag or NO_TAG, [word]))
    return root[0] if len(root) == 1 else root


def from_nltk(
    tree: nltk.Tree, vocab: Vocab, *, spans_key: str = SPANS_KEY, function_tags: bool = False
) -> Doc:
    """Return a Doc of one sentence, read as `read_ptb` would read the tree.

    tree: a leaf of it is a word under its tag, a word without one, or a chunker's (word, tag) pair.
    vocab: the Doc's vocabulary, usually `nlp.vocab`.
    spans_key: the span group that gets the constituents.
    function_tags: keep labels such as NP-SBJ whole.
    """
    register_getters(spans_key)
    leaves: list[tuple[str, str]] = []
    phrases: list[Constituent] = []
    stack: list = [tree]
    while stack:
        node = stack.pop()
        if isinstance(node, _Close):
            phrases[node] = phrases[node]._replace(end=len(leaves))
        elif isinstance(node, list) and not (len(node) == 1 and isinstance(node[0], str)):
            label = str(node.label())  # type: ignore[attr-defined]
            stack.extend([_Close(len(phrases)), *reversed(node)])
            phrases.append(
                Constituent(len(leaves), 0, label if function_tags else bare_label(label))
            )
        else:
            word, tag = _leaf(node)
            if tag != "-NONE-" and word.strip():
                leaves.append((word, tag))
    phrases = unwrap([phrase for phrase in phrases if phrase.start < phrase.end], len(leaves))
    words, tags = [word for word, _ in leaves], [tag for _, tag in leaves]
    return tree_to_doc(ConstituencyTree(words, tags, phrases), vocab, spans_key=spans_key)


class _Close(int):
    """On the stack of `from_nltk`: the end of the phrase with this number."""


def _leaf(node: nltk.Tree | str | tuple[str, str]) -> tuple[str, str]:
    if isinstance(node, str):
        return node, ""
    if isinstance(node, tuple) and len(node) == 2:
        return str(node[0]), str(node[1])
    if hasattr(node, "label"):
        return node[0], str(node.label())
    raise ParsekitError(f"A tree's leaf must be a word or a (word, tag) pair, not {node!r}.")
