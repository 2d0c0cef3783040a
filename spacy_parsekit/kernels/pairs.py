"""Scores and features for the pairs of positions in each sentence: its arcs or its spans.

Sentence `s` is the words from `bounds[s]` up to `bounds[s + 1]`. With n words it has n + 1
positions: its root and its words, or its fenceposts. `views` holds several views of each word or
fencepost side by side, and a kernel reads those from `column` on. It writes to its last argument.
"""

from __future__ import annotations

import numpy as np

from ..array_types import Floats, Ints
from .compiled import callee, kernel, vector_kernel


@vector_kernel
def pair_scores(
    left: Floats, views: Floats, root: Floats, bounds: Ints, bias: Floats, scores: Floats
) -> None:
    """Write each sentence's square of `left[i] @ right[j] + bias[j - i]`, end to end.

    `right` is the second of the `views`. With a `root`, which is position 0 on the right, rows are
    words. With an empty one they are fenceposts, and only cells with i < j are scored. The middle
    of `bias` is for distance 0 and for the root, and its ends serve all greater distances.
    """
    width, reach, has_root, cell = left.shape[1], len(bias) // 2, len(root) > 0, 0
    for sentence in range(len(bounds) - 1):
        size = bounds[sentence + 1] - bounds[sentence] + 1
        first = bounds[sentence] + (-1 if has_root else sentence)
        for i in range(1 if has_root else 0, size):
            total = np.float32(0)
            for k in range(len(root)):
                total += left[first + i, k] * root[k]
            if has_root:
                scores[cell + i * size] = total + bias[reach]
            for j in range(1 if has_root else i + 1, size):
                total = np.float32(0)
                for k in range(width):
                    # An unsigned index spares the check for a negative one, which prevents SIMD.
                    total += left[first + i, k] * views[first + j, np.uint64(width + k)]
                distance = j - i if -reach <= j - i <= reach else reach if j > i else -reach
                scores[cell + i * size + j] = total + bias[reach + distance]
        cell += size * size


@kernel
def arc_features(
    views: Floats, column: int, root: Floats, heads: Ints, bounds: Ints, features: Floats
) -> None:
    """[words, 3 * width]: each word's view, its head's, and their product."""
    width = len(root)
    for sentence in range(len(bounds) - 1):
        for word in range(bounds[sentence], bounds[sentence + 1]):
            head = views[bounds[sentence] + heads[word] - 1, column + width :]
            _join(views[word, column:], head if heads[word] else root, features[word])


@kernel
def span_features(views: Floats, column: int, nodes: Ints, bounds: Ints, features: Floats) -> None:
    """[nodes, 3 * width], for rows of (sentence, start, end): the two ends, and their product."""
    width = (views.shape[1] - column) // 2
    for node in range(len(nodes)):
        first = bounds[nodes[node, 0]] + nodes[node, 0]
        start, end = first + nodes[node, 1], first + nodes[node, 2]
        _join(views[start, column:], views[end, column + width :], features[node])


@callee
def _join(first: Floats, second: Floats, joined: Floats) -> None:
    width = len(joined) // 3
    seconds, products = joined[width:], joined[2 * width :]
    for i in range(width):
        joined[i], seconds[i], products[i] = first[i], second[i], first[i] * second[i]


@kernel
def fenceposts(vectors: Floats, edge: Floats, bounds: Ints, posts: Floats) -> None:
    """[positions, width]: the start of the word before each fencepost, and the end of the next."""
    width, half = posts.shape[1], posts.shape[1] // 2
    for sentence in range(len(bounds) - 1):
        for word in range(bounds[sentence], bounds[sentence + 1] + 1):
            before = vectors[word - 1] if word > bounds[sentence] else edge
            after = (vectors[word] if word < bounds[sentence + 1] else edge)[half - width :]
            first, second = posts[word + sentence], posts[word + sentence, half:]
            for i in range(half):
                first[i] = before[i]
            for i in range(len(after)):
                second[i] = after[i]
