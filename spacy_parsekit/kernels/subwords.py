"""Cutting words into subwords, by Viterbi search over a trie of their characters.

Texts come as one array of code points, with text `i` between `bounds[i]` and `bounds[i + 1]`.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..array_types import Floats, Int32s, Ints
from .compiled import kernel

_SPACE = 32
# The log probabilities of passing over a space, and over a character that no subword covers.
SPACE_SCORE = -4.0
UNKNOWN_SCORE = -40.0


@kernel
def _find_edge(edges: Ints, node: int, point: int) -> tuple[int, int]:
    """Return the key of an edge, and the slot that holds it or else the free one that would."""
    key = (node << 21) + point + 1
    slot = (node * 40_503 + point * 2_654_435_761) % len(edges)
    while edges[slot] != key and edges[slot] != 0:
        slot = (slot + 1) % len(edges)
    return key, slot


@kernel
def build_trie(points: Int32s, bounds: Ints) -> tuple[Ints, Int32s]:
    """Return a hash table of edges, and for each slot the subword that ends there, from 1.

    The root is node 0, and the edge in slot `s` leads to node `s + 1`.
    """
    edges = np.zeros(2 * len(points) + 1, dtype=np.int64)
    subwords = np.zeros(len(edges), dtype=np.int32)
    for number in range(len(bounds) - 1):
        node = 0
        for position in range(bounds[number], bounds[number + 1]):
            key, slot = _find_edge(edges, node, int(points[position]))
            edges[slot] = key
            node = slot + 1
        subwords[node - 1] = number + 1
    return edges, subwords


@kernel
def split_words(
    points: Int32s, bounds: Ints, edges: Ints, subwords: Int32s, scores: Floats, greedy: bool
) -> tuple[Ints, Ints]:
    """Return each word's likeliest subwords, last first, and the bounds of the words among them.

    `scores[s]` is the log probability of subword `s` under a unigram model. If `greedy`, each
    subword is the longest that fits instead, as in WordPiece.
    """
    found, found_bounds, count = np.zeros(len(points), dtype=np.int64), np.zeros_like(bounds), 0
    best = np.full(len(points) + 1, -np.inf)
    # For each position, where the best path's last step starts, and its subword or 0.
    back = np.zeros((len(points) + 1, 2), dtype=np.int64)
    for word in range(len(bounds) - 1):
        first, end = bounds[word], bounds[word + 1]
        best[first], reached = 0.0, first
        for start in range(first, end):
            if greedy and start < reached:
                continue
            score = best[start] + (SPACE_SCORE if points[start] == _SPACE else UNKNOWN_SCORE)
            if score > best[start + 1]:
                best[start + 1], back[start + 1, 0], back[start + 1, 1] = score, start, 0
            node = 0
            for last in range(start, end):
                slot = _find_edge(edges, node, int(points[last]))[1]
                if edges[slot] == 0:
                    break
                node, subword = slot + 1, subwords[slot]
                score, reached = best[start] + scores[subword], last + 1 if subword else reached
                if subword and score > best[last + 1]:
                    best[last + 1], back[last + 1, 0], back[last + 1, 1] = score, start, subword
        while end > first:
            if back[end, 1]:
                found[count] = back[end, 1]
                count += 1
            end = back[end, 0]
        found_bounds[word + 1] = count
    return found[:count], found_bounds


@kernel
def pool_subwords(table: NDArray[np.int8], rows: Ints, bounds: Ints) -> Floats:
    """[words, 2 * dimensions]: each word's sum over the root of its count, and its first row."""
    size = table.shape[1]
    pooled = np.zeros((len(bounds) - 1, 2 * size), dtype=np.float32)
    for word in range(len(pooled)):
        first, end = bounds[word], bounds[word + 1]
        if first < end:
            total, own = pooled[word, :size], pooled[word, size:]
            scale = np.float32(1 / np.sqrt(end - first))
            for position in range(first, end):
                vector = table[rows[position]]
                for dimension in range(size):
                    total[dimension] += scale * np.float32(vector[dimension])
            vector = table[rows[first]]
            for dimension in range(size):
                own[dimension] = vector[dimension]
    return pooled
