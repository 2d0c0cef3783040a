"""What all constituency parsers share: gold phrases from a Doc, and predicted ones onto one."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise, repeat

import numpy as np
from spacy.tokens import Span
from spacy.training import Example

from ...annotations.constituents import register_getters
from ...array_types import Ints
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
    """Write each sentence's rows of (start, end, label) as spans, a chain as several.

    The rows are in pre-order. A sentence without any has no tree.
    """
    text = sentences.text
    rows = _all_rows(sentences, parses, join_pieces)
    used = np.flatnonzero(np.bincount(rows[:, 2]))
    names = Labels()
    chains = [[*map(names.add, labels.names[number].split(CHAIN))] for number in used.tolist()]
    sizes = np.array([*map(len, chains)], dtype=np.int64)
    chain = used.searchsorted(rows[:, 2])
    row = np.repeat(np.arange(len(rows)), sizes[chain])
    depth = np.arange(len(row)) - row.searchsorted(row)
    links = np.array([number for numbers in chains for number in numbers], dtype=np.int64)
    first, last = text.tokens[rows[row, 0]], text.tokens[rows[row, 1] - 1]
    owners = text.token_bounds.searchsorted(first, side="right") - 1
    keys = names.hashes(links[(np.cumsum(sizes) - sizes)[chain[row]] + depth], text.vocabs)
    offsets = text.token_bounds[owners]
    columns = [column.tolist() for column in (first - offsets, last + 1 - offsets, keys)]
    bounds = owners.searchsorted(np.arange(len(text.docs) + 1)).tolist()
    for doc, (start, end) in zip(text.docs, pairwise(bounds), strict=True):
        own = (column[start:end] for column in columns)
        doc.spans[spans_key] = [*map(Span, repeat(doc), *own)]


def _all_rows(sentences: Sentences, parses: Sequence[Ints], join_pieces: bool) -> Ints:
    """Return all rows over the text's words. `join_pieces` adds a node over a split sentence."""
    parts = list(parses)
    for piece in np.flatnonzero(sentences.continues[1:] & ~sentences.continues[:-1] & join_pieces):
        end = piece + 1
        while end < len(sentences) and sentences.continues[end]:
            end += 1
        if all(len(part) for part in parts[piece:end]):
            whole = (0, sentences.bounds[end] - sentences.bounds[piece], parts[piece][0, 2])
            parts[piece] = np.vstack([whole, parts[piece]])
        else:
            parts[piece:end] = [part[:0] for part in parts[piece:end]]
    rows = np.concatenate([np.zeros((0, 3), dtype=np.int64), *parts])
    rows[:, :2] += np.repeat(sentences.bounds[:-1], [len(part) for part in parts])[:, None]
    return rows


class ConstituencyTask(Task[Gold, Parse, Scorer]):
    """A task that writes constituents to the span group `spans_key`."""

    name = "constituents"
    needs = "constituency trees"

    def __init__(self, build_scorer: ScorerBuilder | None, *, spans_key: str) -> None:
        super().__init__(build_scorer)
        self.spans_key = spans_key
        register_getters(spans_key)

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update(state)
        register_getters(self.spans_key)

    @property
    def label_names(self) -> list[str]:
        return list(dict.fromkeys(name for chain in self.labels for name in chain.split(CHAIN)))

    def score(self, examples: Sequence[Example]) -> Scores:
        from ...treebanks.ptb import score_constituents

        return score_constituents(examples, self.spans_key)
