"""Bracket files to and from Docs, and bracket scores for training."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TextIO

import numpy
from spacy.tokens import Doc, Span
from spacy.training import Example
from spacy.vocab import Vocab

from ..annotations.constituents import SPANS_KEY, sentence_trees
from ..annotations.getters import register_getters
from ..compat.sentence_starts import write_sentence_starts
from ..errors import InputError
from ..formats.files import PathLike
from ..formats.ptb import MAX_DEPTH, format_tree, read_trees
from ..formats.spelling import natural_spaces, unescape_words
from ..scoring.evalb import BracketScorer
from ..trees import ConstituencyTree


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

    Traces are dropped. A faulty tree raises `InputError`.

    path: a file, a folder, or "-" for standard input.
    vocab: the Docs' vocabulary, usually `nlp.vocab`.
    spans_key: the span group that gets the constituents.
    function_tags: keep labels such as NP-SBJ whole.
    max_depth: the most levels that a tree may have.
    encoding: the file's encoding, if it is neither UTF-8 nor UTF-16.
    on_fault: gets each `InputError` instead, and reading goes on.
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
    """Write each sentence's tree on a line. A sentence without a tree is written flat.

    docs: Docs that have constituents.
    file: an open text file.
    spans_key: the span group that holds the trees.
    """
    for doc in docs:
        file.writelines(f"{format_tree(tree)}\n" for tree in sentence_trees(doc, spans_key))


def tree_to_doc(tree: ConstituencyTree, vocab: Vocab, *, spans_key: str = SPANS_KEY) -> Doc:
    """Return a Doc of one sentence. The tree's words may be spelled as in a treebank."""
    doc = Doc(vocab, words=unescape_words(tree.words), spaces=natural_spaces(tree.words))
    if len(doc):
        tags = numpy.array([*map(vocab.strings.add, tree.tags)], dtype=numpy.uint64)
        doc.from_array(["TAG"], tags)  # type: ignore[arg-type]
        write_sentence_starts(doc, numpy.arange(len(doc)) == 0)
    doc.spans[spans_key] = [Span(doc, *constituent) for constituent in tree.constituents]
    return doc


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
            system = sentence_trees(example.predicted, spans_key, allow_cut=True) if parsed else []
            scorer.add_text(sentence_trees(example.reference, spans_key, allow_cut=True), system)
    summary = scorer.evaluation.summary()
    return {
        f"parsekit_bracket_{name[0]}": summary[name] if summary["valid"] else None
        for name in ("precision", "recall", "f1")
    }
