"""All the trees of a batch of sentences, packed as scores, and what can be asked of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..array_types import Flags, Floats, Ints
from .arrays import no_tree, padded_batch
from .constituency.cky import cky_batch
from .constituency.span_crf import span_marginals
from .dependency import higher_order
from .dependency.eisner import TreeSums, inside_outside
from .dependency.k_best import trees_by_score
from .dependency.matrix_tree import matrix_tree
from .dependency.mst import TREE, chu_liu_edmonds


@dataclass
class ArcForest:
    """Single-root dependency trees. A sentence with none has the log partition function -inf."""

    scores: Floats  # [B, dependent, head], with the root at index 0
    lengths: Ints
    projective: bool
    factors: Floats | None = None  # [B, word, role, rank]: for the parts larger than an arc

    def best(self) -> TreeSums:
        """Return each best tree's score, and 1 for each of its arcs."""
        if self.projective:
            return self._chart(best_only=True)
        scores, lengths = padded_batch(self.scores, self.lengths, np.float64)
        totals, arcs = np.full(len(scores), -np.inf), np.zeros_like(scores)
        for row, length in enumerate(lengths.tolist()):
            matrix = scores[row, : length + 1, : length + 1].copy()
            if not (matrix < np.inf).all():
                raise no_tree(TREE, row)
            words, heads = np.arange(1, length + 1), np.zeros(length, dtype=np.int64)
            if chu_liu_edmonds(matrix, heads):
                totals[row], arcs[row, words, heads] = scores[row, words, heads].sum(), 1.0
        return TreeSums(totals, arcs, np.empty(0))

    def inside_outside(self) -> TreeSums:
        """Return each log partition function, and each arc's probability."""
        if self.projective:
            return self._chart(best_only=False)
        return TreeSums(*matrix_tree(self.scores, self.lengths), np.empty(0))

    def _chart(self, *, best_only: bool) -> TreeSums:
        is_higher = self.factors is not None and self.factors.shape[2] > 3
        chart: Callable = higher_order.inside_outside if is_higher else inside_outside
        return chart(self.scores, self.lengths, self.factors, best_only=best_only)

    def ranked(self, row: int) -> Iterator[tuple[float, Ints]]:
        """Yield the score and heads of each tree of one sentence, from the best down."""
        size = self.lengths[row] + 1
        factors = None if self.factors is None else self.factors[row : row + 1, :size]

        def decode(scores: Floats) -> tuple[float, Ints]:
            best = ArcForest(scores[None], np.array([size - 1]), self.projective, factors).best()
            return float(best.log_partition[0]), best.marginals[0, 1:].argmax(axis=-1)

        return trees_by_score(self.scores[row, :size, :size], decode, first_order=factors is None)

    def at_temperature(self, temperature: float) -> ArcForest:
        factors = self.factors
        if factors is not None:  # a part's score is a product of one factor for each role
            factors = np.divide(factors, temperature ** (1 / factors.shape[2]), dtype=np.float64)
        scores = np.divide(self.scores, temperature, dtype=np.float64)
        return replace(self, scores=scores, factors=factors)

    def with_heads(self, heads: Ints) -> ArcForest:
        """Keep the trees that agree with `heads[B, T]` wherever it is not negative."""
        other = (heads[..., None] >= 0) & (heads[..., None] != np.arange(heads.shape[1] + 1))
        scores = self.scores.copy()
        scores[:, 1:][other] = -np.inf
        return replace(self, scores=scores)

    def prefer_subtrees(self, row: int, spans: list[tuple[int, int]]) -> None:
        """Outweigh every tree in which the words of a span, counted from 0, are not connected.

        Every tree has an arc into each span, and has no second one just when the span is a subtree.
        So a penalty on each such arc, larger than any two trees differ by, is exact for every
        decoder and for the marginals.
        """
        size = self.lengths[row] + 1
        scores = self.scores[row, :size, :size]
        largest = np.abs(scores[np.isfinite(scores)]).max(initial=0.0)
        if self.factors is not None:
            largest += np.abs(self.factors[row, :size]).max(axis=0).prod(axis=0).sum()
        penalty = 2.0 * size * (largest + 20.0)
        for start, end in spans:
            scores[start + 1 : end + 1, : start + 1] -= penalty
            scores[start + 1 : end + 1, end + 1 :] -= penalty


def is_subtree(heads: Ints, start: int, end: int) -> bool:
    """Say whether just one of the words `start` to `end - 1` has its head outside them."""
    inner = heads[start:end]
    return np.count_nonzero((inner <= start) | (inner > end)) == 1


@dataclass
class SpanForest:
    """Sets of spans that do not cross and include the whole sentence. See `span_crf`."""

    scores: Floats  # [B, start, end]
    empty: Floats
    lengths: Ints

    @classmethod
    def of(cls, scores: Floats, lengths: Ints, temperature: float = 1.0) -> SpanForest:
        empty = np.zeros_like(scores)
        empty[np.arange(len(scores)), 0, lengths] = -np.inf
        return cls(scores / np.float32(temperature), empty, lengths)

    def require(self, row: int, spans: Ints) -> None:
        """Keep the trees of one sentence that hold these rows of (start, end)."""
        crossing = crossing_spans(spans, self.scores.shape[1])
        self.scores[row, crossing] = self.empty[row, crossing] = -np.inf
        self.empty[row, spans[:, 0], spans[:, 1]] = -np.inf

    def best(self) -> Ints:
        """Return the rows (sentence, start, end) of each best tree, in pre-order."""
        nodes = cky_batch(np.maximum(self.scores, self.empty), self.lengths)
        cells = tuple(nodes.T)
        return nodes[self.scores[cells] > self.empty[cells]]

    def inside_outside(self) -> tuple[Floats, Floats]:
        """Return each log partition function, and each span's probability."""
        return span_marginals(self.scores, self.empty, self.lengths)


def crossing_spans(spans: Ints, fenceposts: int) -> Flags:
    """Return [start, end]: whether that span crosses one of the rows (start, end) of `spans`."""
    posts = np.arange(fenceposts)
    starts, ends = spans[:, :1], spans[:, 1:2]
    within = (starts < posts) & (posts < ends)
    furthest_end = np.where(within, ends, fenceposts).min(axis=0, initial=fenceposts)
    earliest_start = np.where(within, starts, 0).max(axis=0, initial=0)
    return (posts > furthest_end[:, None]) | (posts[:, None] < earliest_start)
