"""The sum over all non-projective trees with a single root, by the Matrix-Tree theorem.

Its use in parsing is due to Koo, Globerson, Carreras and Collins (2007), among others.

The Laplacian's determinant is found by eliminating one word at a time: whatever hung from that word
is reattached to the word's own possible heads. Each pivot is the sum of the word's remaining arcs,
as in Grassmann, Taksar and Heyman's method, so nothing is subtracted and no digit is lost, however
nearly singular the matrix is. Leaving the root's arc out of each pivot but the last counts only the
trees with one root. The marginals come from running the elimination backwards.
"""

from __future__ import annotations

import numpy as np

from ...array_types import Floats, Ints
from ...kernels.compiled import kernel
from ..arrays import no_tree, padded_batch
from ..semiring import NEGLIGIBLE, log_add
from .mst import TREE, chu_liu_edmonds

# While the pivots' product stays above this, weights that underflow cannot affect the result.
_SAFE = 1e-100


def matrix_tree(scores: Floats, lengths: Ints) -> tuple[Floats, Floats]:
    """Return the log partition function `[B]` and the arc marginals `[B, T + 1, T + 1]`, in O(n³).

    A sentence with no tree gets -inf and zeros.
    """
    scores, lengths = padded_batch(scores, lengths, np.float64)
    log_partition, marginals = np.zeros(len(scores)), np.zeros_like(scores)
    _with_weights(scores, lengths, log_partition, marginals)
    for row in np.flatnonzero(np.isnan(log_partition)).tolist():
        size = lengths[row] + 1
        matrix = scores[row, :size, :size].copy()
        matrix[0] = matrix[np.diag_indices(size)] = -np.inf
        if not (matrix < np.inf).all():
            raise no_tree(TREE, row)
        heads = np.zeros(size - 1, dtype=np.int64)
        if not chu_liu_edmonds(matrix.copy(), heads):
            log_partition[row] = -np.inf
            continue
        # Every word can reach this tree's root, so no pivot is zero if that word goes last.
        order, root = np.arange(size), heads.argmin() + 1
        order[1], order[root] = root, 1
        swap, swapped = np.ix_(order, order), np.zeros_like(matrix)
        log_partition[row] = _with_logarithms(np.ascontiguousarray(matrix[swap]), swapped)
        marginals[row, :size, :size] = swapped[swap]
    return log_partition, marginals.clip(0.0, 1.0, out=marginals)


@kernel
def _with_weights(scores: Floats, lengths: Ints, log_partition: Floats, marginals: Floats) -> None:
    """Eliminate with plain weights. The total is NaN where their range is not enough."""
    for row in range(len(lengths)):
        size = lengths[row] + 1
        if size == 1:
            continue
        local = np.zeros((size, size))  # each word's softmax over its heads
        total, root = 0.0, 1
        for word in range(1, size):
            top, normaliser = -np.inf, 0.0
            for head in range(size):
                if head != word and scores[row, word, head] > top:
                    top = scores[row, word, head]
            for head in range(size):
                if head != word:
                    local[word, head] = np.exp(scores[row, word, head] - top)
                    normaliser += local[word, head]
            for head in range(size):
                local[word, head] /= normaliser
            total += top + np.log(normaliser)
            if local[word, 0] > local[root, 0]:
                root = word

        # Word 1 goes last, so the likeliest root takes its place.
        order = np.zeros(size, np.int64)
        for word in range(size):
            order[word] = root if word == 1 else 1 if word == root else word
        weights, gradient = np.zeros((size, size)), np.zeros((size, size))
        for word in range(size):
            for head in range(size):
                weights[word, head] = local[order[word], order[head]]

        product = 1.0
        for last in range(size - 1, 0, -1):
            pivot = weights[1, 0] if last == 1 else 0.0
            for head in range(1, last):
                pivot += weights[last, head]
            product *= pivot
            if not product > _SAFE:
                break
            weights[last, last] = pivot
            for head in range(last):
                weights[last, head] /= pivot
            for word in range(1, last):
                through = weights[word, last]
                for head in range(last):
                    weights[word, head] += through * weights[last, head]
        if not product > _SAFE:
            log_partition[row] = np.nan
            continue
        log_partition[row] = total + np.log(product)

        gradient[1, 0] = 1.0 / weights[1, 1]
        for last in range(2, size):
            dependents = 0.0
            for word in range(1, last):
                through, onward = weights[word, last], 0.0
                for head in range(last):
                    onward += gradient[word, head] * weights[last, head]
                    gradient[last, head] += gradient[word, head] * through
                gradient[word, last] = onward
                dependents += onward * through
            for head in range(last):
                own = 1.0 - dependents if head else 0.0
                gradient[last, head] = (gradient[last, head] + own) / weights[last, last]
        for word in range(1, size):
            for head in range(size):
                marginals[row, word, head] = local[word, head] * gradient[order[word], order[head]]


@kernel
def _with_logarithms(scores: Floats, marginals: Floats) -> float:
    """Eliminate in log space: ten times slower, but for scores of any range."""
    size = len(scores)
    reduced = scores.copy()
    total = 0.0
    for last in range(size - 1, 1, -1):
        pivot = -np.inf
        for head in range(1, last):
            pivot = log_add(pivot, reduced[last, head])
        total += pivot
        reduced[last, last] = pivot
        for word in range(1, last):
            through = reduced[word, last] - pivot
            for head in range(last):
                reduced[word, head] = log_add(reduced[word, head], through + reduced[last, head])

    # marginals[d, h] is first the probability of the reduced arc, which stands for the arc itself
    # and for each detour through a word that was eliminated before both d and h.
    marginals[1, 0] = 1.0
    for last in range(2, size):
        pivot, dependents = reduced[last, last], 0.0
        for word in range(1, last):
            through = reduced[word, last] - pivot
            for head in range(last):
                if marginals[word, head] != 0.0 and reduced[word, head] > -np.inf:
                    gap = through + reduced[last, head] - reduced[word, head]
                    if gap > NEGLIGIBLE:
                        detour = marginals[word, head] * np.exp(gap)
                        marginals[word, last] += detour
                        marginals[last, head] += detour
                        dependents += detour
        for head in range(1, last):
            marginals[last, head] += (1.0 - dependents) * np.exp(reduced[last, head] - pivot)
    for word in range(1, size):
        for head in range(size):
            if scores[word, head] == -np.inf:
                marginals[word, head] = 0.0
            else:
                marginals[word, head] *= np.exp(scores[word, head] - reduced[word, head])
    return total + reduced[1, 0]
