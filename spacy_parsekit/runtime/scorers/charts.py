"""Scores for every arc or span of a sentence, from which a decoder finds the best tree."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Ints
from ...kernels.pairs import arc_features, fenceposts, pair_scores, span_features
from ...text.sentences import PackedSentences
from ..layers import Parameters, in_turn

RANK = 16
# In the chart's order: head, inner sibling, dependent, grandparent, and the sibling before that.
ROLES = "hsmgt"
# Sibling, grandparent, grand-sibling, tri-sibling, grand-tri-sibling. Saved weights depend on this.
PARTS = {3: ("hsm", "ghm", "ghsm"), 4: ("hsm", "ghm", "ghsm", "htsm", "ghtsm")}

_NO_ROOT = np.zeros(0, dtype=np.float32)


class ArcScores(NamedTuple):
    """Squares of [dependent, head], and a function from each word's head to [words, labels].

    `factors` is for the parts that are larger than an arc: [words, roles, rank], then the root's.
    """

    cells: Floats
    labels: Callable[[Ints], Floats]
    factors: Floats | None = None


class SpanScores(NamedTuple):
    """Squares of [start, end] with log odds, and a function from spans to [spans, labels].

    The spans are rows of (sentence, start, end).
    """

    cells: Floats
    labels: Callable[[Ints], Floats]


# Beside the block it gets the words' predicted parts of speech, if the component has any.
ArcScorer = Callable[[PackedSentences, Ints | None], ArcScores]


class Biaffine:
    """A bilinear form over two views of each word, and a distance bias."""

    def __init__(self, weights: Parameters) -> None:
        self.views, self.arc_form = weights.views(), weights.dense("arc_form")
        self.arc_root, self.label_root = weights["arc_root"], weights["label_root"]
        self.distance, self.labels = weights["distance"], weights.dense("labels")
        self.label_forms = weights.dense("label_forms") if "label_forms.bias" in weights else None

    def __call__(self, block: PackedSentences, tags: Ints | None = None) -> ArcScores:
        views, forms = in_turn(self.views, self.arc_form, block.vectors)
        width = len(self.label_root)

        def score_labels(heads: Ints) -> Floats:
            pairs = np.empty((len(heads), 3 * width), np.float32)
            scores = np.empty((len(heads), self.labels.outputs), np.float32)
            arc_features(views, 2 * len(self.arc_root), self.label_root, heads, block.bounds, pairs)
            self.labels.write(pairs, 0, scores)
            if self.label_forms is not None:
                full = self.label_forms(pairs).reshape(len(pairs), -1, width)
                scores += np.einsum("wlk,wk->wl", full, pairs[:, width:-width])
            return scores

        cells = np.zeros(block.cells, np.float32)
        pair_scores(forms, views, self.arc_root, block.bounds, self.distance, cells)
        return ArcScores(cells, score_labels)


class WithFactors:
    """Any arc scorer, and beside it the factors from which a chart scores its larger parts."""

    def __init__(
        self, arcs: Callable[[Parameters], ArcScorer], order: int, weights: Parameters
    ) -> None:
        self.arcs, self.order = arcs(weights.under("arcs")), order
        self.projection = weights.dense("factors" if order == 2 else "projection")
        self.root = np.zeros((3, RANK), dtype=np.float32) if order == 2 else weights["root"]

    def __call__(self, block: PackedSentences, tags: Ints | None = None) -> ArcScores:
        values = self.projection(block.vectors).reshape(-1, *self.root.shape)
        factors = values = np.concatenate([values, self.root[None]])
        if self.order > 2:
            factors = np.ones(
                (len(values), self.order + 1, len(PARTS[self.order]), RANK), np.float32
            )
            roles, parts = part_slots(self.order)
            factors[:, roles, parts] = np.tanh(values)
        factors = factors.reshape(len(values), self.order + 1, -1)
        return self.arcs(block, tags)._replace(factors=factors)


def part_slots(order: int) -> tuple[list[int], list[int]]:
    """Return the role and the part of each of a word's factors."""
    slots = [(ROLES.index(role), i) for i, part in enumerate(PARTS[order]) for role in part]
    return [role for role, _ in slots], [part for _, part in slots]


class Spans:
    """A bilinear form over a span's two fenceposts, and a length bias."""

    def __init__(self, weights: Parameters) -> None:
        self.views, self.span_form = weights.views(), weights.dense("span_form")
        self.edge, self.labels = weights["edge"], weights.dense("labels")
        self.length = np.pad(weights["length"], (len(weights["length"]) - 1, 0))

    def __call__(self, block: PackedSentences) -> SpanScores:
        posts = np.empty((len(block.vectors) + len(block.lengths), self.views.inputs), np.float32)
        fenceposts(block.vectors, self.edge, block.bounds, posts)
        views, forms = in_turn(self.views, self.span_form, posts)
        cells = np.zeros(block.cells, np.float32)

        def score_labels(nodes: Ints) -> Floats:
            pairs = np.empty((len(nodes), self.labels.inputs), np.float32)
            scores = np.empty((len(nodes), self.labels.outputs), np.float32)
            span_features(views, 2 * self.span_form.inputs, nodes, block.bounds, pairs)
            self.labels.write(pairs, 0, scores)
            return scores

        pair_scores(forms, views, _NO_ROOT, block.bounds, self.length, cells)
        return SpanScores(cells, score_labels)


class Supertagger:
    """A linear layer for CCG's categories, and a bilinear form with a length bias for spans."""

    def __init__(self, weights: Parameters) -> None:
        self.views, self.span_form = weights.views(), weights.dense("span_form")
        self.supertags, self.length = weights.dense("supertags"), weights["length"]

    def __call__(self, block: PackedSentences) -> list[tuple[Floats, Floats]]:
        """Return each sentence's [words, supertags], and its log odds [first word, last word]."""
        views, firsts = in_turn(self.views, self.span_form, block.vectors)
        supertags, lasts = self.supertags(block.vectors), views[:, self.span_form.inputs :]
        words = np.arange(block.lengths.max())
        bias = self.length.take(words - words[:, None], mode="clip")
        return [
            (supertags[a:b], firsts[a:b] @ lasts[a:b].T + bias[: b - a, : b - a])
            for a, b in pairwise(block.bounds.tolist())
        ]
