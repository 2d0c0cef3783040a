"""What all constituency parsers share: their phrases, and how those are written onto a Doc."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from spacy.tokens import Doc, Span
from spacy.training import Example

from ...annotations.getters import register_tree_getters
from ...array_types import Floats, Ints
from ...compat.deferred_spans import defer_spans
from ...text.labels import CHAIN, Labels
from ...text.sentences import Sentences
from ..base import ScorerBuilder, Scores, Task


class Phrases(NamedTuple):
    """Rows of (start, end, label) in pre-order, over words that lie end to end.

    A sentence without a row has no tree. A parser that tags its words gives a tag for each.
    """

    rows: Ints
    probabilities: Floats | None = None
    tags: Ints | None = None


def write_phrases(
    sentences: Sentences, rows: Ints, labels: Labels, spans_key: str, *, join_pieces: bool = True
) -> None:
    """Give each Doc its trees, whose spans are made when `doc.spans[spans_key]` is first read.

    labels: the labels' names, of which a chain becomes several spans.
    join_pieces: whether to add a node over the pieces of a split sentence.
    """
    text = sentences.text
    if join_pieces and len(sentences.continues.nonzero()[0]):
        rows = _joined(sentences, rows, rows[:, 0].searchsorted(sentences.bounds))
    bounds = rows[:, 0].searchsorted(text.word_bounds).tolist()
    table = rows.astype(np.int64)
    if len(text.whitespace):
        table[:, 0], table[:, 1] = text.tokens[rows[:, 0]], text.tokens[rows[:, 1] - 1] + 1
    # When the spans are made it is too late: a memory zone that met a label as a word frees it.
    labels.keys(text.vocabs)
    offsets = text.token_bounds.tolist()
    for doc, offset, (start, end) in zip(text.docs, offsets, pairwise(bounds), strict=False):
        # A view would keep the rows of the whole batch alive for as long as any one Doc.
        own = table[start:end].copy()
        defer_spans(doc, spans_key, partial(_make_spans, own, offset, labels.names))


def _make_spans(rows: Ints, offset: int, names: Sequence[str], doc: Doc) -> list[Span]:
    """`rows` are over the tokens of a text in which the Doc starts at `offset`."""
    starts, ends, numbers = (rows - (offset, offset, 0)).T.tolist()
    # The Doc may outlive a memory zone in which it is first read.
    add: Callable[..., int] = doc.vocab.strings.add
    chains = {
        number: [add(name, allow_transient=False) for name in names[number].split(CHAIN)]
        for number in set(numbers)
    }
    return [
        Span(doc, start, end, label)
        for start, end, number in zip(starts, ends, numbers, strict=True)
        for label in chains[number]
    ]


def _joined(sentences: Sentences, rows: Ints, row_bounds: Ints) -> Ints:
    """Add a node over each split sentence; if a piece has no tree, the sentence has none."""
    parts, done = [], 0
    for piece in np.flatnonzero(sentences.continues[1:] & ~sentences.continues[:-1]).tolist():
        end = piece + 1
        while end < len(sentences) and sentences.continues[end]:
            end += 1
        parts.append(rows[done : row_bounds[piece]])
        if np.diff(row_bounds[piece : end + 1]).all():
            done = row_bounds[piece]
            parts.append(np.array([[*sentences.bounds[[piece, end]], rows[done, 2]]]))
        else:
            done = row_bounds[end]
    return np.concatenate([*parts, rows[done:]])


class PhraseTask(Task[Phrases]):
    """A task whose parses are `Phrases`."""

    empty = Phrases(np.zeros((0, 3), dtype=np.int64), None, np.zeros(0, dtype=np.int64))

    def join(self, parses: Sequence[Phrases], words: Sequence[Ints]) -> Phrases:
        rows = np.concatenate(
            [
                np.column_stack([own[rows[:, 0]], own[rows[:, 1] - 1] + 1, rows[:, 2]])
                for (rows, _, _), own in zip(parses, words, strict=True)
            ]
        )
        _, probabilities, tags = zip(*parses, strict=True)
        order = rows[:, 0].argsort(kind="stable")
        return Phrases(
            rows[order],
            None if probabilities[0] is None else np.concatenate(probabilities)[order],
            None if tags[0] is None else np.concatenate(tags)[np.concatenate(words).argsort()],
        )


class ConstituencyTask(PhraseTask):
    """A task that writes constituents to the span group `spans_key`."""

    name = "constituents"
    needs = "constituency trees"

    def __init__(self, kind: str, scorer: ScorerBuilder | None, *, spans_key: str) -> None:
        super().__init__(kind, scorer)
        self.spans_key = spans_key
        self._has_getters = False

    def register_getters(self) -> None:
        """Add the attributes that read the trees. A task that is only carried along adds none."""
        register_tree_getters(self.spans_key)
        self._has_getters = True

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update(state)
        if self._has_getters:
            self.register_getters()

    @property
    def label_names(self) -> list[str]:
        return list(dict.fromkeys(name for chain in self.labels for name in chain.split(CHAIN)))

    def annotate(self, sentences: Sentences, parse: Phrases) -> None:
        write_phrases(sentences, parse.rows, self.labels, self.spans_key)

    def score(self, examples: Sequence[Example]) -> Scores:
        from ...treebanks.ptb import score_constituents

        return score_constituents(examples, self.spans_key)
