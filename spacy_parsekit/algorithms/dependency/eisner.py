"""Projective trees with a single root: Eisner's chart, of the first or the second order.

In the second order (McDonald and Pereira 2006), two neighbouring dependents on the same side of
their head add `sum(siblings[head, 0] * siblings[inner, 1] * siblings[outer, 2])`. Scoring triples
from these factors as they are needed keeps the memory at O(n²).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...array_types import Floats, Ints
from ...kernels.compiled import kernel
from ..arrays import arc_matrix, no_tree, padded_batch
from ..semiring import IMPROBABLE, combine

PROJECTIVE_TREE = "projective tree with a single root"

# The chart's items over the words a to b, which may run either way:
BETWEEN = 0  # a's right half and b's left half, side by side; only for a < b
INCOMPLETE = 1  # the arc from a to b, and everything beneath it
COMPLETE = 2  # a and all its descendants on one side, the last of which is b
SENTENCE = 3  # from the root to the last word


class TreeSums(NamedTuple):
    """Each sentence's log partition function and its gradients; -inf and 0 without a tree.

    In the max semiring they are the best tree's score, and 1 for each of its arcs.
    """

    log_partition: Floats  # [B]
    marginals: Floats  # [B, T + 1, T + 1]
    sibling_gradients: Floats  # [B, T + 1, 3, rank]


def eisner(scores: ArrayLike) -> Ints:
    """Return the heads of words 1..n in the best projective tree with a single root, in O(n³).

    `scores[d, h]` scores word `h` as the head of word `d`; index 0 is the root. A score of -inf
    forbids an arc. Row 0 and the diagonal are ignored.
    """
    matrix = arc_matrix(scores)
    best = inside_outside(matrix[None], np.array([len(matrix) - 1]), best_only=True)
    if best.log_partition[0] == -np.inf:
        raise no_tree(PROJECTIVE_TREE)
    return best.marginals[0, 1:].argmax(axis=-1)


def inside_outside(
    scores: Floats, lengths: Ints, siblings: Floats | None = None, *, best_only: bool = False
) -> TreeSums:
    """Return the log partition function over projective trees and the arc marginals, in O(n³).

    With `best_only`, return the best tree's score instead, and 1 for each of its arcs.
    """
    scores, lengths = padded_batch(scores, lengths, np.float64)
    if siblings is None:
        siblings = np.empty((*scores.shape[:2], 3, 0))
    siblings = np.ascontiguousarray(siblings, dtype=np.float64)
    if siblings.shape[:-1] != (*scores.shape[:2], 3):
        raise ValueError(f"Sibling factors {siblings.shape} do not fit the scores {scores.shape}.")
    result = TreeSums(np.zeros(len(scores)), np.zeros_like(scores), np.zeros_like(siblings))
    for row, length in enumerate(lengths.tolist()):
        if length:
            result.log_partition[row] = _sentence(
                scores[row],
                siblings[row],
                length,
                best_only,
                result.marginals[row],
                result.sibling_gradients[row],
            )
    if not (result.log_partition < np.inf).all():
        raise no_tree(PROJECTIVE_TREE, int(np.argmin(result.log_partition < np.inf)))
    return result


@kernel
def _parts(
    kind: int, a: int, b: int, way: int, second_order: bool
) -> tuple[tuple[int, int, int], tuple[int, int, int]]:
    """Return the two items from which an item is built, in one of its |b - a| ways."""
    step = 1 if a < b else -1
    word = a + way * step
    if kind == BETWEEN:
        return (COMPLETE, a, word), (COMPLETE, b, word + 1)
    if kind == COMPLETE:
        return (INCOMPLETE, a, word + step), (COMPLETE, word + step, b)
    if kind == SENTENCE:
        return (COMPLETE, word + 1, 1), (COMPLETE, word + 1, b)
    if not second_order:
        return (COMPLETE, a, a), (BETWEEN, min(a, b), max(a, b))
    if way == 0:  # b is a's first dependent on this side
        return (COMPLETE, a, a), (COMPLETE, b, a + step)
    return (INCOMPLETE, a, word), (BETWEEN, min(word, b), max(word, b))


@kernel
def _sentence(
    scores: Floats,
    siblings: Floats,
    length: int,
    best_only: bool,
    arc_gradient: Floats,
    sibling_gradient: Floats,
) -> float:
    """Fill the chart from narrow items to wide, then pass each item's probability to its parts."""
    rank = siblings.shape[2]
    chart = np.zeros((3, length + 1, length + 1))
    mass = np.zeros((3, length + 1, length + 1))
    terms = np.zeros(length)
    total = 0.0
    for turn in range(2 * length):
        upward = turn < length
        width = turn + 1 if upward else 2 * length - turn
        whole = width == length
        for start in range(0 if whole else 1, length - width + 1):
            for position in range(1 if whole else 5):
                # An item needs those before it: between, both incomplete, both complete.
                order = position if upward else 4 - position
                kind = SENTENCE if whole else (order + 1) // 2
                a, b = start, start + width
                if kind != BETWEEN and not whole and order % 2:
                    a, b = b, a
                probability = 1.0 if whole else mass[kind, a, b]
                if not upward and probability < IMPROBABLE:
                    continue

                step = 1 if a < b else -1
                ways = 1 if kind == INCOMPLETE and rank == 0 else width
                for way in range(ways):
                    first, second = _parts(kind, a, b, way, rank > 0)
                    term = chart[first] + chart[second]
                    if kind == SENTENCE:
                        term += scores[way + 1, 0]
                    elif kind == INCOMPLETE:
                        term += scores[b, a]
                        inner = a + way * step
                        for k in range(rank if way else 0):
                            term += siblings[a, 0, k] * siblings[inner, 1, k] * siblings[b, 2, k]
                    if not term < np.inf:
                        return np.nan
                    terms[way] = term
                value = combine(terms, ways, best_only)
                if whole:
                    total = value
                    if total == -np.inf:
                        return total
                elif upward:
                    chart[kind, a, b] = value
                if upward:
                    continue

                for way in range(ways):
                    share = probability * terms[way]
                    first, second = _parts(kind, a, b, way, rank > 0)
                    mass[first] += share
                    mass[second] += share
                    if kind == SENTENCE:
                        arc_gradient[way + 1, 0] = share
                    elif kind == INCOMPLETE:
                        arc_gradient[b, a] += share
                        inner = a + way * step
                        for k in range(rank if way and share > IMPROBABLE else 0):
                            x, y, z = siblings[a, 0, k], siblings[inner, 1, k], siblings[b, 2, k]
                            sibling_gradient[a, 0, k] += share * y * z
                            sibling_gradient[inner, 1, k] += share * x * z
                            sibling_gradient[b, 2, k] += share * x * y
    return total
