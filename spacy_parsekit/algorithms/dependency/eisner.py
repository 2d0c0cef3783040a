"""Projective trees with a single root, scored by their arcs: Eisner's (1996) chart, in O(n³).

With ⊕ the maximum or the log-sum-exp, its items are spans of three kinds:

    complete    C(h, e)   h and all its descendants on one side, the furthest of which is e
    incomplete  I(h, m)   the arc from h to m, and all the words beneath it
    between     B(i, j)   for i < j: the right half of i and the left half of j, side by side

The inside pass fills them from narrow to wide. The outside pass goes back, and divides each item's
probability among the ways of building it; an arc's marginal is that of its incomplete span.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...array_types import Floats, Ints
from ...kernels.compiled import kernel
from ..arrays import arc_matrix, no_tree, padded_batch
from ..semiring import IMPROBABLE, combine

PROJECTIVE_TREE = "projective tree with a single root"

# The first index of a chart.
COMPLETE, INCOMPLETE, BETWEEN = range(3)


class TreeSums(NamedTuple):
    """Each sentence's log partition function and its gradients; -inf and 0 without a tree.

    In the max semiring they are the best tree's score, and 1 for each of its arcs.
    """

    log_partition: Floats  # [B]
    marginals: Floats  # [B, T + 1, T + 1]
    factor_gradients: Floats  # [B, T + 1, roles, rank]; empty in the first order


def eisner(scores: ArrayLike) -> Ints:
    """Return the heads of words 1..n in the best projective tree with a single root, in O(n³).

    The algorithm is Eisner's (1996). The root word has the head 0.

    scores: [n + 1, n + 1]. `scores[d, h]` scores word `h` as the head of word `d`, and index 0 is
        the root. A score of -inf forbids an arc. Row 0 and the diagonal are ignored.
    """
    matrix = arc_matrix(scores)
    best = inside_outside(matrix[None], np.array([len(matrix) - 1]), best_only=True)
    if best.log_partition[0] == -np.inf:
        raise no_tree(PROJECTIVE_TREE)
    return best.marginals[0, 1:].argmax(axis=-1)


def inside_outside(scores: Floats, lengths: Ints, *, best_only: bool = False) -> TreeSums:
    """Return the log partition function over projective trees, and the arc marginals.

    With `best_only`, return the best tree's score instead, and 1 for each of its arcs.
    """
    return each_sentence(
        _first_order, scores, lengths, np.empty((*np.shape(scores)[:2], 0, 0)), best_only
    )


def each_sentence(
    chart: Callable[[Floats, Floats, int, Floats, Floats, bool], float],
    scores: Floats,
    lengths: Ints,
    factors: Floats,
    best_only: bool,
) -> TreeSums:
    """Check a batch, and run the chart of any order on each sentence.

    `chart(scores, factors, n, marginals, gradients, best_only)` returns the log partition function,
    and writes its gradients to `marginals` and `gradients`.
    """
    scores, lengths = padded_batch(scores, lengths, np.float64)
    factors = np.ascontiguousarray(factors, dtype=np.float64)
    if factors.shape[:-2] != scores.shape[:2]:
        raise ValueError(f"Factors of shape {factors.shape} do not fit the scores {scores.shape}.")
    totals, marginals, gradients = np.zeros(len(scores)), *map(np.zeros_like, (scores, factors))
    for row, n in enumerate(lengths.tolist()):
        if not _are_numbers(scores[row], factors[row], n):
            raise no_tree(PROJECTIVE_TREE, row)
        if n:
            totals[row] = chart(
                scores[row], factors[row], n, marginals[row], gradients[row], best_only
            )
        if not totals[row] < np.inf:
            raise no_tree(PROJECTIVE_TREE, row)
    return TreeSums(totals, marginals, gradients)


@kernel
def _are_numbers(scores: Floats, factors: Floats, n: int) -> bool:
    """Look for NaN and +inf beforehand, since a maximum would pass over a NaN."""
    for m in range(1, n + 1):
        for h in range(n + 1):
            if h != m and not scores[m, h] < np.inf:
                return False
    return abs(factors[: n + 1].sum()) < np.inf


@kernel
def _first_order(
    scores: Floats, factors: Floats, n: int, marginals: Floats, gradients: Floats, best_only: bool
) -> float:
    chart, terms = np.zeros((3, n + 1, n + 1)), np.zeros(n)  # C(h, h) = 0
    for width in range(1, n):
        for i in range(1, n - width + 1):
            j = i + width
            chart[BETWEEN, i, j] = between(chart, i, j, terms, best_only)
            for h, m in ((i, j), (j, i)):
                # I(h, m) = B(i, j) + score(h → m)
                chart[INCOMPLETE, h, m] = chart[BETWEEN, i, j] + scores[m, h]
                chart[COMPLETE, h, m] = complete(chart, h, m, terms, best_only)
    total = sentence(chart, scores, terms, best_only)
    if total == -np.inf:
        return total

    probability = sentence_outside(terms, marginals)
    for width in range(n - 1, 0, -1):
        for i in range(1, n - width + 1):
            j = i + width
            for h, m in ((i, j), (j, i)):
                if probability[COMPLETE, h, m] >= IMPROBABLE:
                    complete_outside(chart, probability, h, m, terms, best_only)
                if probability[INCOMPLETE, h, m] >= IMPROBABLE:
                    marginals[m, h] = probability[INCOMPLETE, h, m]
                    probability[BETWEEN, i, j] += marginals[m, h]
            if probability[BETWEEN, i, j] >= IMPROBABLE:
                between_outside(chart, probability, i, j, terms, best_only)
    return total


# The recurrences that the second order has too. Each leaves the weights of its ways in `terms`.


@kernel
def between(chart: Floats, i: int, j: int, terms: Floats, best_only: bool) -> float:
    """B(i, j) = ⊕ C(i, r) + C(j, r + 1), for i ≤ r < j."""
    for way, r in enumerate(range(i, j)):
        terms[way] = chart[COMPLETE, i, r] + chart[COMPLETE, j, r + 1]
    return combine(terms, j - i, best_only)


@kernel
def complete(chart: Floats, h: int, e: int, terms: Floats, best_only: bool) -> float:
    """C(h, e) = ⊕ I(h, m) + C(m, e), for m after h and up to e."""
    step = 1 if h < e else -1
    for way in range(abs(e - h)):
        m = h + (way + 1) * step
        terms[way] = chart[INCOMPLETE, h, m] + chart[COMPLETE, m, e]
    return combine(terms, abs(e - h), best_only)


@kernel
def sentence(chart: Floats, scores: Floats, terms: Floats, best_only: bool) -> float:
    """⊕ C(r, 1) + C(r, n) + score(root → r), for 1 ≤ r ≤ n."""
    n = len(terms)
    for r in range(1, n + 1):
        terms[r - 1] = chart[COMPLETE, r, 1] + chart[COMPLETE, r, n] + scores[r, 0]
    return combine(terms, n, best_only)


@kernel
def between_outside(
    chart: Floats, probability: Floats, i: int, j: int, terms: Floats, best_only: bool
) -> None:
    between(chart, i, j, terms, best_only)
    for way, r in enumerate(range(i, j)):
        flow = probability[BETWEEN, i, j] * terms[way]
        probability[COMPLETE, i, r] += flow
        probability[COMPLETE, j, r + 1] += flow


@kernel
def complete_outside(
    chart: Floats, probability: Floats, h: int, e: int, terms: Floats, best_only: bool
) -> None:
    complete(chart, h, e, terms, best_only)
    step = 1 if h < e else -1
    for way in range(abs(e - h)):
        m = h + (way + 1) * step
        flow = probability[COMPLETE, h, e] * terms[way]
        probability[INCOMPLETE, h, m] += flow
        probability[COMPLETE, m, e] += flow


@kernel
def sentence_outside(terms: Floats, marginals: Floats) -> Floats:
    """Start a chart of probabilities from the weights that `sentence` left."""
    n = len(terms)
    probability = np.zeros((3, n + 1, n + 1))
    for r in range(1, n + 1):
        marginals[r, 0] = terms[r - 1]
        probability[COMPLETE, r, 1] += terms[r - 1]
        probability[COMPLETE, r, n] += terms[r - 1]
    return probability
