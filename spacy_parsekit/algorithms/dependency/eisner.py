"""Projective single-root trees of the first or second order: Eisner's (1996) chart, in O(n³).

With ⊕ the maximum or the log-sum-exp, its items are spans of three kinds:

    complete    C(h, e)   h and all its descendants on one side, the furthest of which is e
    incomplete  I(h, m)   the arc from h to m, and all the words beneath it
    between     B(i, j)   for i < j: the right half of i and the left half of j, side by side

The inside pass fills them from narrow to wide. The outside pass goes back, and divides each item's
probability among the ways of building it; an arc's marginal is that of its incomplete span.

The second order (McDonald and Pereira, 2006) differs only in the incomplete span. Two neighbouring
dependents `s` and `m` on the same side of their head `h`, with `s` the inner one, add

    sibling(h, s, m) = Σ factors[h, HEAD] · factors[s, SIBLING] · factors[m, DEPENDENT].

Scoring triples from these factors as they are needed keeps the memory at O(n²).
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
# The roles that a word has a factor for.
HEAD, SIBLING, DEPENDENT = range(3)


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


def inside_outside(
    scores: Floats, lengths: Ints, factors: Floats | None = None, *, best_only: bool = False
) -> TreeSums:
    """Return the log partition function over projective trees, and its gradients.

    With `best_only`, return the best tree's score instead, and 1 for each of its arcs.
    `factors[B, T + 1, 3, R]` make it the second order.
    """
    if factors is None:
        factors = np.empty((*np.shape(scores)[:2], 0, 0))
    elif factors.shape[2] != 3:
        raise ValueError(f"The second order needs factors for 3 roles, not {factors.shape[2]}.")
    return each_sentence(_chart, scores, lengths, factors, best_only)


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
def _chart(
    scores: Floats, factors: Floats, n: int, marginals: Floats, gradients: Floats, best_only: bool
) -> float:
    chart, terms = np.zeros((3, n + 1, n + 1)), np.zeros(n)  # C(h, h) = 0
    has_siblings = factors.shape[1] > 0
    for width in range(1, n):
        for i in range(1, n - width + 1):
            j = i + width
            chart[BETWEEN, i, j] = _between(chart, i, j, terms, best_only)
            for h, m in ((i, j), (j, i)):
                if has_siblings:
                    score = _incomplete(chart, scores[m, h], factors, h, m, terms, best_only)
                else:  # I(h, m) = B(i, j) + score(h → m)
                    score = chart[BETWEEN, i, j] + scores[m, h]
                chart[INCOMPLETE, h, m] = score
                chart[COMPLETE, h, m] = _complete(chart, h, m, terms, best_only)

    # The sentence is ⊕ C(r, 1) + C(r, n) + score(root → r), for 1 ≤ r ≤ n.
    for r in range(1, n + 1):
        terms[r - 1] = chart[COMPLETE, r, 1] + chart[COMPLETE, r, n] + scores[r, 0]
    total = combine(terms, n, best_only)
    if total == -np.inf:
        return total
    probability = np.zeros((3, n + 1, n + 1))
    for r in range(1, n + 1):
        marginals[r, 0] = terms[r - 1]
        probability[COMPLETE, r, 1] += terms[r - 1]
        probability[COMPLETE, r, n] += terms[r - 1]

    for width in range(n - 1, 0, -1):
        for i in range(1, n - width + 1):
            j = i + width
            for h, m in ((i, j), (j, i)):
                if probability[COMPLETE, h, m] >= IMPROBABLE:
                    _complete(chart, h, m, terms, best_only)
                    _complete_outside(probability, h, m, terms)
                if probability[INCOMPLETE, h, m] >= IMPROBABLE:
                    marginals[m, h] = probability[INCOMPLETE, h, m]
                    if has_siblings:
                        _incomplete(chart, scores[m, h], factors, h, m, terms, best_only)
                        _incomplete_outside(probability, factors, gradients, h, m, terms)
                    else:
                        probability[BETWEEN, i, j] += marginals[m, h]
            if probability[BETWEEN, i, j] >= IMPROBABLE:
                _between(chart, i, j, terms, best_only)
                _between_outside(probability, i, j, terms)
    return total


# Each recurrence leaves the weights of its ways in `terms`, for its step of the outside pass.


@kernel
def _between(chart: Floats, i: int, j: int, terms: Floats, best_only: bool) -> float:
    """B(i, j) = ⊕ C(i, r) + C(j, r + 1), for i ≤ r < j."""
    for way, r in enumerate(range(i, j)):
        terms[way] = chart[COMPLETE, i, r] + chart[COMPLETE, j, r + 1]
    return combine(terms, j - i, best_only)


@kernel
def _complete(chart: Floats, h: int, e: int, terms: Floats, best_only: bool) -> float:
    """C(h, e) = ⊕ I(h, m) + C(m, e), for m after h and up to e."""
    step = 1 if h < e else -1
    for way in range(abs(e - h)):
        m = h + (way + 1) * step
        terms[way] = chart[INCOMPLETE, h, m] + chart[COMPLETE, m, e]
    return combine(terms, abs(e - h), best_only)


@kernel
def _incomplete(
    chart: Floats, arc: float, factors: Floats, h: int, m: int, terms: Floats, best_only: bool
) -> float:
    """I(h, m), as the ⊕ over the dependent `s` that comes before `m`, if there is one."""
    step = 1 if h < m else -1
    # C(m, the word next to h) + score(h → m)
    terms[0] = chart[COMPLETE, m, h + step] + arc
    for way in range(1, abs(m - h)):
        s = h + way * step
        # I(h, s) + B(s, m) + score(h → m) + sibling(h, s, m)
        term = chart[INCOMPLETE, h, s] + chart[BETWEEN, min(s, m), max(s, m)] + arc
        for k in range(factors.shape[2]):
            term += factors[h, HEAD, k] * factors[s, SIBLING, k] * factors[m, DEPENDENT, k]
        terms[way] = term
    return combine(terms, abs(m - h), best_only)


@kernel
def _between_outside(probability: Floats, i: int, j: int, terms: Floats) -> None:
    for way, r in enumerate(range(i, j)):
        flow = probability[BETWEEN, i, j] * terms[way]
        probability[COMPLETE, i, r] += flow
        probability[COMPLETE, j, r + 1] += flow


@kernel
def _complete_outside(probability: Floats, h: int, e: int, terms: Floats) -> None:
    step = 1 if h < e else -1
    for way in range(abs(e - h)):
        m = h + (way + 1) * step
        flow = probability[COMPLETE, h, e] * terms[way]
        probability[INCOMPLETE, h, m] += flow
        probability[COMPLETE, m, e] += flow


@kernel
def _incomplete_outside(
    probability: Floats, factors: Floats, gradients: Floats, h: int, m: int, terms: Floats
) -> None:
    step = 1 if h < m else -1
    probability[COMPLETE, m, h + step] += probability[INCOMPLETE, h, m] * terms[0]
    for way in range(1, abs(m - h)):
        s = h + way * step
        flow = probability[INCOMPLETE, h, m] * terms[way]
        probability[INCOMPLETE, h, s] += flow
        probability[BETWEEN, min(s, m), max(s, m)] += flow
        for k in range(factors.shape[2] if flow > IMPROBABLE else 0):
            x, y, z = factors[h, HEAD, k], factors[s, SIBLING, k], factors[m, DEPENDENT, k]
            gradients[h, HEAD, k] += flow * y * z
            gradients[s, SIBLING, k] += flow * x * z
            gradients[m, DEPENDENT, k] += flow * x * y
