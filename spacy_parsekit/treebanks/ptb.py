"""Bracket files and NLTK trees to and from Docs, and bracket scores for training."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, TextIO

import numpy
from spacy.tokens import Doc, Span
from spacy.training import Example
from spacy.vocab import Vocab

from ..annotations.constituents import SPANS_KEY, register_getters, sentence_trees, span_tree
from ..compat.sentence_starts import write_sentence_starts
from ..errors import InputError, ParsekitError
from ..formats.files import PathLike
from ..formats.ptb import MAX_DEPTH, NO_TAG, TOP, bare_label, format_tree, read_trees, unwrap
from ..formats.spelling import natural_spaces, unescape_words
from ..scoring.evalb import BracketScorer
from ..trees import ConstituencyTree, Constituent

if TYPE_CHECKING:
    import nltk


def read_ptb(
    path: PathLike,
    vocab: Vocab,
    *,
    spans_key: str = SPANS_KEY,
    function_tags: bool = False,
    max_depth: int = MAX_DEPTH,
    encoding: str | None = None,
    on_fault: Callable[[InputError], None] | None = None,
) -> Iterator[Doc]:
    """Yield a Doc for each tree in a bracket file, or in the bracket files under a folder.

    Traces are dropped, and so are function tags unless `function_tags` is set. A faulty tree
    raises `InputError`; with `on_fault` it is passed there, and reading goes on.
    """
    register_getters(spans_key)
    trees = read_trees(
        path,
        function_tags=function_tags,
        verbatim=True,
        max_depth=max_depth,
        encoding=encoding,
        on_fault=on_fault,
    )
    return (tree_to_doc(tree, vocab, spans_key=spans_key) for tree in trees)


def write_ptb(docs: Iterable[Doc], file: TextIO, *, spans_key: str = SPANS_KEY) -> None:
    """Write each sentence's tree on a line. A sentence without a tree is written flat."""
    for doc in docs:
        file.writelines(f"{format_tree(tree)}\n" for tree in sentence_trees(doc, spans_key))


def tree_to_doc(tree: ConstituencyTree, vocab: Vocab, *, spans_key: str = SPANS_KEY) -> Doc:
    """Return a Doc of one sentence. The tree's words may be spelled as in a treebank."""
    doc = Doc(vocab, words=unescape_words(tree.words), spaces=natural_spaces(tree.words))
    if len(doc):
        tags: Any = numpy.array([*map(vocab.strings.add, tree.tags)], dtype=numpy.uint64)
        write_sentence_starts(doc.from_array(["TAG"], tags), numpy.arange(len(doc)) == 0)
    doc.spans[spans_key] = [Span(doc, *constituent) for constituent in tree.constituents]
    return doc


def to_nltk(span: Span, *, spans_key: str | None = None) -> nltk.Tree:
    """Return a sentence or constituent as an `nltk.Tree`, whose leaves are the tokens' texts."""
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

    A leaf is a word under its tag, a word without one, or a chunker's (word, tag) pair.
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


def score_constituents(
    examples: Iterable[Example], spans_key: str = SPANS_KEY
) -> dict[str, float | None]:
    """Return labelled bracket scores under Collins's parameters, aligned by character.

    References without the span group are left out; if all are, the scores are None.
    """
    scorer = BracketScorer()
    for example in examples:
        if example.reference.spans.get(spans_key):
            parsed = spans_key in example.predicted.spans
            system = sentence_trees(example.predicted, spans_key) if parsed else []
            scorer.add_text(sentence_trees(example.reference, spans_key), system)
    summary = scorer.evaluation.summary()
    return {
        f"parsekit_bracket_{name[0]}": summary[name] if summary["valid"] else None
        for name in ("precision", "recall", "f1")
    }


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
