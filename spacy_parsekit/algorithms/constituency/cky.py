"""The best binary bracketing of a sentence, from a score for each span."""

from __future__ import annotations

import numpy as np

from ...array_types import Floats, Ints
from ...kernels.compiled import kernel
from ..arrays import no_tree, padded_batch

BRACKETING = "bracketing"


def cky_batch(scores: Floats, lengths: Ints) -> Ints:
    """Return the rows (sentence, start, end) of each sentence's best bracketing, in O(n³).

    `scores[b, start, end]` scores the span between two fenceposts, and -inf forbids it. A sentence
    of n words has 2n - 1 rows, in pre-order. Ties branch to the right.
    """
    scores, lengths = padded_batch(scores, lengths)
    return best_phrases(scores.ravel(), lengths, np.full_like(lengths, scores.shape[1]))


def best_phrases(scores: Floats, lengths: Ints, sides: Ints | None = None) -> Ints:
    """Like `cky_batch`, for squares that lie end to end.

    Unless they are padded to given `sides`, a span may be left out for a score of 0. It then only
    binarises the tree, and has no row. That over a whole sentence always has one.
    """
    spans, optional = np.empty((2 * np.add.reduce(lengths), 3), np.int64), sides is None
    count = _decode_all(scores, lengths, lengths + 1 if sides is None else sides, optional, spans)
    if count < 0:
        raise no_tree(BRACKETING, ~count)
    return spans[:count]


@kernel
def _decode_all(scores: Floats, lengths: Ints, sides: Ints, optional: bool, spans: Ints) -> int:
    """Return the number of rows written, or `~sentence` for the first that has no bracketing."""
    longest = 0
    for length in lengths:
        longest = length if length > longest else longest
    # chart[width, start] puts all the spans of one width side by side, so that the innermost loop
    # runs over adjacent cells in SIMD. Splits are found again on the way down, not stored.
    chart = np.empty((longest + 1, longest + 1), np.float64)
    kept = next_corner = 0
    for sentence in range(len(lengths)):
        length, side = lengths[sentence], sides[sentence]
        corner, next_corner = next_corner, next_corner + side * side
        if length == 0:
            continue
        for width in range(1, length + 1):
            count = length - width + 1
            for start in range(count):
                chart[width, start] = 0.0 if width == 1 else -np.inf
            for left in range(1, width):
                for start in range(count):
                    # An unsigned index spares the check for a negative one, which prevents SIMD.
                    both = chart[left, start] + chart[width - left, np.uint64(start + left)]
                    chart[width, start] = (
                        both if both > chart[width, start] else chart[width, start]
                    )
            for start in range(count):
                score = scores[corner + start * side + start + width]
                if not score < np.inf:
                    return ~sentence
                chart[width, start] += 0.0 if optional and score < 0 else score
        if chart[length, 0] == -np.inf:
            return ~sentence

        # A subtree of w words takes 2w - 1 rows, so each child's row is known: no stack is needed.
        spans[kept, 1], spans[kept, 2] = 0, length
        for row in range(kept, kept + 2 * length - 1):
            start, end = spans[row, 1], spans[row, 2]
            best, split = -np.inf, 0
            for middle in range(start + 1, end):
                both = chart[middle - start, start] + chart[end - middle, middle]
                if both > best:
                    best, split = both, middle
            if split:
                right = row + 2 * (split - start)
                spans[row + 1, 1], spans[row + 1, 2] = start, split
                spans[right, 1], spans[right, 2] = split, end
            if not optional or end - start == length or scores[corner + start * side + end] > 0:
                spans[kept, 0], spans[kept, 1], spans[kept, 2] = sentence, start, end
                kept += 1
    return kept
