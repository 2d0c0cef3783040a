"""The sum over all constituency trees, and the k best of them.

A tree is a set of spans that do not cross, and its score is the sum of theirs. Each tree has one
derivation here, its right-branching binarisation: only a right child or a single word may take the
empty label. Summing over all binarisations instead would favour flat trees, which have many.

`scores[b, start, end]` scores a span as a constituent, and `empty[b, start, end]` is 0 where it may
be a node with the empty label, or else -inf. To require a span, forbid its empty label, and both
labels of each span that crosses it.
"""

from __future__ import annotations

import heapq

import numpy as np

from ...array_types import Floats, Ints
from ...kernels.compiled import kernel, vector_kernel
from ..arrays import no_tree, padded_batch
from ..semiring import IMPROBABLE, combine, log_add
from .cky import BRACKETING

# The chart's items. Right children are stored by their end, so that a split reads two rows.
CHILDREN = 0  # [start, end]: what is below the node
LEFT = 1  # [start, end]: a constituent or a single word
RIGHT = 2  # [end, start]: a node with any label

Spans = list[tuple[int, int]]


def span_marginals(scores: Floats, empty: Floats, lengths: Ints) -> tuple[Floats, Floats]:
    """Return the log partition function `[B]` and each span's probability, in O(n³).

    A sentence with no tree gets -inf and zeros.
    """
    scores, lengths = padded_batch(scores, lengths)
    empty, _ = padded_batch(np.broadcast_to(empty, scores.shape).copy(), lengths)
    log_partition, marginals = np.zeros(len(scores)), np.zeros_like(scores)
    _with_weights(scores, empty, lengths, log_partition, marginals)
    for row in np.flatnonzero(np.isnan(log_partition)).tolist():
        chart = _inside(scores[row], empty[row], int(lengths[row]), False)
        log_partition[row] = chart[RIGHT, lengths[row], 0]
        if not log_partition[row] < np.inf:
            raise no_tree(BRACKETING, row)
        if log_partition[row] > -np.inf:
            _outside(scores[row], chart, marginals[row])
    return log_partition, marginals


def best_bracketings(scores: Floats, empty: Floats, count: int) -> list[tuple[float, Spans]]:
    """Return one sentence's `count` best trees, each as its score and its spans in pre-order.

    A tree is the best derivation but for a few detours: choices of a label or a split other than
    the best. The chart gives each detour's exact cost, so this takes O(n³ + count · n²).
    """
    length = len(scores) - 1
    scores, empty = padded_batch(np.stack([scores, empty]), [length, length])[0]
    chart = _inside(scores, empty, length, True)
    if not np.isfinite(chart[RIGHT, length, 0]):
        raise no_tree(BRACKETING)
    trees: list[tuple[float, Spans]] = []
    agenda: list[tuple[float, tuple[tuple[int, int], ...]]] = [(-chart[RIGHT, length, 0], ())]
    while agenda and len(trees) < count:
        cost, detours = heapq.heappop(agenda)
        spans, choices = _derive(scores, empty, chart, dict(detours))
        trees.append((-float(cost), spans))
        # Detours are added in the order of the choices, so no tree is reached twice.
        wanted = count - len(trees)
        for step in range(detours[-1][0] + 1 if detours else 0, len(choices)):
            options = choices[step]
            best, *others = np.argsort(-options, kind="stable")[: wanted + 1].tolist()
            for option in others:
                if options[option] > -np.inf:
                    loss = options[best] - options[option]
                    agenda.append((cost + loss, (*detours, (step, option))))
        agenda = heapq.nsmallest(wanted, agenda)
    return trees


def _derive(
    scores: Floats, empty: Floats, chart: Floats, detours: dict[int, int]
) -> tuple[Spans, list[Floats]]:
    """Return the spans of a derivation, and the scores of the options at each of its choices."""
    spans: Spans = []
    choices: list[Floats] = []

    def choose(options: Floats) -> int:
        choices.append(options)
        return detours.get(len(choices) - 1, int(options.argmax()))

    stack = [(0, len(scores) - 1, RIGHT)]
    while stack:
        start, end, side = stack.pop()
        labels = np.array([empty[start, end], scores[start, end]], dtype=np.float64)
        if (side == LEFT and end - start > 1) or choose(labels):
            spans.append((start, end))
        if end - start > 1:
            inner = slice(start + 1, end)
            split = start + 1 + choose(chart[LEFT, start, inner] + chart[RIGHT, end, inner])
            stack += [(split, end, RIGHT), (start, split, LEFT)]
    return spans, choices


@vector_kernel
def _with_weights(
    scores: Floats, empty: Floats, lengths: Ints, log_partition: Floats, marginals: Floats
) -> None:
    """Sum plain weights, ten times faster than logarithms. The total is NaN if they leave range."""
    for row in range(len(lengths)):
        length, shift = lengths[row], 0.0
        if not length:
            continue
        # Every tree has each word once, so the words can offset what a good tree's spans score.
        for end in range(1, length + 1):
            for start in range(end):
                shift += scores[row, start, end] / length if scores[row, start, end] > 0 else 0.0
        charts = np.zeros((6, length + 1, length + 1))
        labelled, either, left, right, d_left, d_right = (
            charts[0], charts[1], charts[2], charts[3], charts[4], charts[5]
        )  # fmt: skip
        for end in range(1, length + 1):
            for start in range(end - 1, -1, -1):
                children = 0.0 if end - start > 1 else np.exp(-shift)
                for split in range(np.uint64(start + 1), np.uint64(end)):
                    children += left[start, split] * right[end, split]
                weight = labelled[start, end] = np.exp(np.float64(scores[row, start, end]))
                either[start, end] = weight + (empty[row, start, end] == 0)
                right[end, start] = children * either[start, end]
                left[start, end] = children * weight if end - start > 1 else right[end, start]
        if not 1e-150 < right[length, 0] < 1e150:
            log_partition[row] = np.nan
            continue
        log_partition[row] = np.log(right[length, 0]) + shift * length
        d_right[length, 0] = 1 / right[length, 0]
        for end in range(length, 0, -1):
            for start in range(end):
                both = d_left[start, end] + d_right[end, start]
                own = left[start, end] if end - start > 1 else np.exp(-shift) * labelled[start, end]
                marginals[row, start, end] = both * own
                down = (
                    d_left[start, end] * labelled[start, end]
                    + d_right[end, start] * either[start, end]
                )
                for split in range(np.uint64(start + 1), np.uint64(end)):
                    d_left[start, split] += down * right[end, split]
                    d_right[end, split] += down * left[start, split]


@kernel
def _inside(scores: Floats, empty: Floats, length: int, best_only: bool) -> Floats:
    chart = np.zeros((3, length + 1, length + 1))
    terms = np.zeros(length)
    for end in range(1, length + 1):
        for start in range(end - 1, -1, -1):
            splits = end - start - 1
            for way in range(splits):
                split = np.uint64(start + 1 + way)
                terms[way] = chart[LEFT, start, split] + chart[RIGHT, end, split]
            children = combine(terms, splits, best_only) if splits else 0.0
            labelled, bare = children + scores[start, end], children + empty[start, end]
            if not labelled < np.inf:
                chart[RIGHT, length, 0] = np.nan
                return chart
            either = max(labelled, bare) if best_only else log_add(labelled, bare)
            chart[CHILDREN, start, end] = children
            chart[LEFT, start, end] = labelled if splits else either
            chart[RIGHT, end, start] = either
    return chart


@kernel
def _outside(scores: Floats, chart: Floats, marginals: Floats) -> None:
    """Pass each item's probability down to its parts."""
    length = chart.shape[1] - 1
    probability = np.zeros((3, length + 1, length + 1))
    probability[RIGHT, length, 0] = 1.0
    for end in range(length, 0, -1):
        for start in range(end):
            left, right = probability[LEFT, start, end], probability[RIGHT, end, start]
            if left + right < IMPROBABLE:
                continue
            children = chart[CHILDREN, start, end]
            labelled = np.exp(children + scores[start, end] - chart[RIGHT, end, start])
            marginals[start, end] = right * labelled + left * (
                labelled if end - start == 1 else 1.0
            )
            for split in range(start + 1, end):
                weight = np.exp(chart[LEFT, start, split] + chart[RIGHT, end, split] - children)
                probability[LEFT, start, split] += (left + right) * weight
                probability[RIGHT, end, split] += (left + right) * weight
