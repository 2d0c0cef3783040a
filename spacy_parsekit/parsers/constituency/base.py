"""What all constituency parsers share: gold phrases from a Doc, and predicted ones onto one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from spacy.tokens import Doc, Span
from spacy.training import Example

from ...annotations.getters import register_tree_getters
from ...array_types import Ints
from ...compat.deferred_spans import defer_spans, intern_labels
from ...trees import unary_chains
from ..base import Gold, Labels, Parse, Scorer, ScorerBuilder, Scores, Task
from ..gold import Reference
from ..sentences import Sentences

# Joins the labels of a unary chain, outermost first, into one label.
CHAIN = "\t"


def read_phrases(reference: Reference, spans_key: str, labels: Labels) -> list[Ints | None]:
    """Return each sentence's rows of (start, end, chain's label) in pre-order, or None."""
    return [
        np.array(
            [(*span, labels.add(CHAIN.join(chain))) for span, chain in unary_chains(spans).items()],
            dtype=np.int64,
        )
        if spans
        else None
        for spans in reference.spans(spans_key)
    ]


def write_phrases(
    sentences: Sentences,
    parses: Sequence[Ints],
    labels: Labels,
    spans_key: str,
    *,
    join_pieces: bool = True,
) -> None:
    """Write each sentence's rows of (start, end, label), which are over its own words."""
    counts = [*map(len, parses)]
    rows = np.concatenate([np.zeros((0, 3), dtype=np.int64), *parses])
    rows[:, :2] += np.repeat(sentences.bounds[:-1], counts)[:, None]
    row_bounds = np.cumsum([0, *counts])
    write_flat_phrases(sentences, rows, row_bounds, labels, spans_key, join_pieces=join_pieces)


def write_flat_phrases(
    sentences: Sentences,
    rows: Ints,
    row_bounds: Ints,
    labels: Labels,
    spans_key: str,
    *,
    join_pieces: bool = True,
) -> None:
    """Give each Doc its trees, whose spans are made when `doc.spans[spans_key]` is first read.

    rows: [phrases, 3], each a start, an end and a label, over the words of the whole text. They are
        in pre-order, sentence after sentence, and are not changed or kept.
    row_bounds: [sentences + 1], where each sentence's rows start. One without any has no tree.
    labels: the labels' names, of which a chain becomes several spans.
    join_pieces: whether to add a node over the pieces of a split sentence.
    """
    text = sentences.text
    if join_pieces and sentences.continues.any():
        rows = _joined(sentences, rows, row_bounds)
    bounds = rows[:, 0].searchsorted(text.word_bounds).tolist()
    table = rows.astype(np.int64)
    if len(text.whitespace):
        table[:, 0], table[:, 1] = text.tokens[rows[:, 0]], text.tokens[rows[:, 1] - 1] + 1
    intern_labels(text.docs, CHAIN.join(labels.names).split(CHAIN))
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


class ConstituencyTask(Task[Gold, Parse, Scorer]):
    """A task that writes constituents to the span group `spans_key`."""

    name = "constituents"
    needs = "constituency trees"

    def __init__(self, build_scorer: ScorerBuilder | None, *, spans_key: str) -> None:
        super().__init__(build_scorer)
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

    def score(self, examples: Sequence[Example]) -> Scores:
        from ...treebanks.ptb import score_constituents

        return score_constituents(examples, self.spans_key)
