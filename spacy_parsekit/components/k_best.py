"""Several best trees for each sentence, as Docs."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ..annotations.own_labels import forget_tree_marks
from ..compat.sentence_starts import write_sentence_starts
from ..errors import ParsekitError, check_choice
from ..parsers.dependency.marks import MarkScores
from ..parsers.structured import StructuredTask
from ..text.doc_batch import DocBatch
from ..text.sentences import Sentences
from .parser import Parser
from .pipeline import structured_tasks

LAYERS = ("dependencies", "constituents")

# One parse for each part of a sentence, and their joint probability.
_Ranking = list[tuple[list[Any], float]]


class Alternative(NamedTuple):
    """One sentence with one of its trees, and the probability of that tree's heads or brackets."""

    doc: Doc
    probability: float


def k_best(
    nlp: Language, text: str | Doc, k: int, *, layer: str | None = None
) -> list[list[Alternative]]:
    """Run `nlp` on `text`, and return the `k` best trees of each sentence, best first.

    The trees differ in their heads or brackets, and each has its best labels. A short or
    constrained sentence may have fewer than `k`.

    nlp: a pipeline with a graph-based or a span parser.
    text: a string, or a Doc that may carry sentence boundaries and constraints.
    k: the most trees to give for each sentence.
    layer: "dependencies" or "constituents"; by default the first of these that `nlp` has.
    """
    if isinstance(k, bool) or not isinstance(k, int | np.integer) or k < 1:
        raise ParsekitError(f"The number of trees is {k!r}, but must be a whole number from 1 up.")
    parser, task = _find(nlp, layer)
    doc, runtime = nlp(text), parser.runtime
    sentences, scorer = parser.segment([doc], runtime), runtime.scorers[task.name]
    constraints = task.read_constraints(sentences) or [None] * len(sentences)
    parts: list[list[tuple[object, float]]] = [[]] * len(sentences)
    marks = {
        own: np.empty((len(sentences.text), len(own.labels)), dtype=np.float32)
        for own in parser.mark_tasks.values()
        if own.is_ready and task.name == "dependencies"
    }
    for block, _, tags in parser.encode(sentences, runtime):
        for own, scores in marks.items():
            scores[block.words] = own.predict(runtime.scorers[own.name], block).scores
        for one, words in block.each():
            (index,) = one.numbers
            parts[index] = task.k_best(scorer, one, constraints[index], tags.of_words(words), k)
    firsts = [*np.flatnonzero(~sentences.continues).tolist(), len(sentences)]
    results = []
    for (first, end), sentence in zip(pairwise(firsts), _sentence_docs(sentences), strict=True):
        bounds = sentences.bounds[first : end + 1] - sentences.bounds[first]
        alternatives = []
        for parses, probability in _combine(parts[first:end], k):
            copy = Sentences(DocBatch([sentence.copy()]), bounds, sentences.continues[first:end])
            task.annotate(copy, task.join(parses, copy.split(np.arange(bounds[-1]))))
            if marks:
                forget_tree_marks(copy.text.docs)
            for own, scores in marks.items():
                own.annotate(copy, MarkScores(scores[sentences.bounds[first] :]))
            copy.text.write(copy.token_starts())
            alternatives.append(Alternative(copy.text.docs[0], probability))
        results.append(alternatives)
    return results


def _find(nlp: Language, layer: str | None) -> tuple[Parser, StructuredTask]:
    """Return the last parser that can rank the layer's trees, and its task."""
    if layer is not None:
        check_choice("layer", layer, LAYERS)
    for name in LAYERS if layer is None else [layer]:
        for parser, task in reversed(structured_tasks(nlp)):
            if task.name == name:
                return parser, task
    raise ParsekitError(
        f"No component of this pipeline gives several best trees of {layer or 'either kind'}. Use "
        "parsekit_biaffine for dependencies, parsekit_constituency for constituents, or "
        "parsekit_joint or parsekit_english for both."
    )


def _sentence_docs(sentences: Sentences) -> Iterator[Doc]:
    """Yield a Doc for each sentence that has a word."""
    text = sentences.text
    (doc,) = text.docs
    starts = sentences.token_starts()
    bounds = [*np.flatnonzero(starts).tolist(), len(doc)]
    # Given these, `as_doc` does not read the whole Doc again for each sentence.
    attributes: Any = doc._get_array_attrs()
    array = doc.to_array(attributes)
    for start, end in pairwise(bounds):
        if text.tokens.searchsorted(start) == text.tokens.searchsorted(end):
            continue
        if end - start == len(doc):
            yield doc
        else:
            sentence = doc[start:end].as_doc(array_head=attributes, array=array)  # type: ignore[call-arg]
            yield write_sentence_starts(sentence, starts[start:end])


def _combine(parts: list[list[tuple[object, float]]], k: int) -> _Ranking:
    """Return the best choices of a tree for each part. Only a split sentence has several."""
    ranking: _Ranking = [([], 1.0)]
    for trees in parts:
        joined = (([*parses, parse], p * q) for parses, p in ranking for parse, q in trees)
        ranking = heapq.nlargest(k, joined, key=lambda choice: choice[1])
    return ranking
