"""Scores for the pairs of positions in each sentence, which are its arcs or its spans."""

from __future__ import annotations

import numpy as np

from ..array_types import Floats, Ints
from .compiled import vector_kernel


def pair_scores(
    left: Floats, right: Floats, bounds: Ints, bias: Floats, *, ordered: bool
) -> Floats:
    """Return each sentence's square of `left[i] @ right[j] + bias[j - i]`, end to end.

    Sentence `s` has the rows from `bounds[s]` up to `bounds[s + 1]`. The middle of `bias` is for
    distance 0, which also stands for the distance to a sentence's first position, and its ends
    serve all greater distances. If `ordered`, only cells with i < j are scored; the rest are 0.
    """
    sizes = bounds[1:] - bounds[:-1]
    scores = np.zeros(sizes @ sizes, dtype=np.float32)
    _score(np.ascontiguousarray(left), np.ascontiguousarray(right), bounds, bias, ordered, scores)
    return scores


@vector_kernel
def _score(
    left: Floats, right: Floats, bounds: Ints, bias: Floats, ordered: bool, scores: Floats
) -> None:
    reach, cell = len(bias) // 2, 0
    for sentence in range(len(bounds) - 1):
        first, size = bounds[sentence], bounds[sentence + 1] - bounds[sentence]
        for i in range(size):
            for j in range(i + 1 if ordered else 0, size):
                total = np.float32(0)
                for k in range(left.shape[1]):
                    total += left[first + i, k] * right[first + j, k]
                distance = j - i if j else 0
                if not -reach <= distance <= reach:
                    distance = reach if distance > 0 else -reach
                scores[cell + j] = total + bias[reach + distance]
            cell += size
