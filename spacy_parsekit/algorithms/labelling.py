"""Choosing the labels of a tree's arcs and phrases, and a word's tags, so that they go together."""

from __future__ import annotations

import numpy as np

from ..array_types import Flags, Floats, Ints
from ..kernels.compiled import brief_kernel
from ..kernels.tables import place_among

# A word's tags make one code, with this many bits for each layer.
LABEL_BITS = 20


@brief_kernel
def find_clashes(labels: Ints, heads: Ints, bounds: Ints, pairs: Flags, families: Ints) -> int:
    """Find the heads that have two dependents with labels among the `pairs`.

    All their dependents get a number for that head in `families`. Return how many pairs clash.
    """
    count = 0
    for sentence in range(len(bounds) - 1):
        first, end = bounds[sentence], bounds[sentence + 1]
        for word in range(first, end):
            for other in range(word + 1, end if heads[word] else 0):
                if heads[other] == heads[word] and pairs[labels[word], labels[other]]:
                    count += 1
                    for sibling in range(first, end):
                        if heads[sibling] == heads[word]:
                            families[sibling] = first + heads[word]
    return count


@brief_kernel
def penalise_phrases(
    scores: Floats, nodes: Ints, bounds: Ints, tags: Ints, penalties: Floats, rows: Ints
) -> None:
    """Lower the [phrases, labels] `scores` of `nodes`, and write their starts and ends to `rows`.

    nodes: rows of (sentence, start, end) in pre-order. `rows` count all the words.
    tags: a row of `penalties` for each word, for a phrase of that word alone; or none at all.
    penalties: its last row is for a phrase whose children are one phrase and a last word.
    """
    for node in range(len(nodes) - 1, -1, -1):
        start = bounds[nodes[node, 0]] + nodes[node, 1]
        end = bounds[nodes[node, 0]] + nodes[node, 2]
        rows[node, 0], rows[node, 1] = start, end
        is_word = end - start == 1 and len(tags) > 0
        if is_word or (
            node + 1 < len(nodes) and (rows[node + 1, 0], rows[node + 1, 1]) == (start, end - 1)
        ):
            penalty = penalties[tags[start] if is_word else -1]
            for label in range(len(penalty)):
                scores[node, label] -= penalty[label]


@brief_kernel
def code_tags(tags: Ints, known: Ints, found: Ints) -> int:
    """Write two rows: the code of each word of [layers, words], and the words whose code is not
    among the `known`, if any are. Return how many of those there are.
    """
    count = 0
    for word in range(found.shape[1]):
        found[0, word] = 0
        for layer in range(len(tags)):
            found[0, word] += tags[layer, word] + 1 << LABEL_BITS * layer
        if len(known) and not place_among(known, found[0, word]):
            found[1, count] = word
            count += 1
    return count


@brief_kernel
def best_combinations(scores: Floats, combinations: Ints) -> Ints:
    """Return for each word the combination with the highest sum of `scores`, as [layers, words].

    `scores` is [layers, words, labels], and `combinations` [layers, combinations]. A label of -1
    stands for the layer's best, if it has any above -inf.
    """
    tags = np.empty((len(scores), scores.shape[1]), np.int64)
    totals = np.empty((1, combinations.shape[1]), np.float32)[0]
    for word in range(scores.shape[1]):
        for row in range(len(totals)):
            totals[row] = 0
        for layer in range(len(tags)):
            own, top, tags[layer, word] = scores[layer, word], np.float32(-np.inf), -1
            for label in range(len(own)):
                if own[label] > top:
                    top, tags[layer, word] = own[label], label
            for row in range(len(totals) if top > -np.inf else 0):
                totals[row] += (
                    own[combinations[layer, row]] if combinations[layer, row] >= 0 else top
                )
        chosen = 0
        for row in range(len(totals)):
            chosen = row if totals[row] > totals[chosen] else chosen
        for layer in range(len(tags)):
            if combinations[layer, chosen] >= 0:
                tags[layer, word] = combinations[layer, chosen]
    return tags
