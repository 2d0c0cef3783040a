"""The k best dependency trees, by Lawler's (1972) partitioning around any exact decoder."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Ints

# Takes scores[dependent, head]; returns the best tree's score and heads, or -inf if there is none.
Decoder = Callable[[Floats], tuple[float, Ints]]


class _Subset(NamedTuple):
    """The trees within `parent` that agree with `heads` on all of `words` but the last."""

    parent: _Subset | None
    heads: Ints
    words: Ints


def trees_by_score(
    scores: Floats, decode: Decoder, *, first_order: bool = True
) -> Iterator[tuple[float, Ints]]:
    """Yield the score and heads of every tree, from the best down.

    The trees that remain after each are split into n subsets. Where a tree's score is the sum of
    its arcs (`first_order`), a subset is decoded only once its upper bound leads the agenda, which
    for a trained model's scores takes a few decodings a tree instead of n.
    """
    scores = np.array(scores, dtype=np.float64)
    np.fill_diagonal(scores, -np.inf)
    rows = np.arange(len(scores) - 1)
    age = count(0, -1)  # among equals the newest goes first, so that ties don't decode every subset
    agenda: list[tuple[float, int, _Subset | None, Ints | None]] = [(0.0, 0, None, None)]
    while agenda:
        cost, _, subset, heads = heapq.heappop(agenda)
        allowed = _restrict(scores, subset)
        if heads is None:
            score, heads = decode(allowed)
            if score > -np.inf:
                heapq.heappush(agenda, (-score, next(age), subset, heads))
            continue
        yield -cost, heads

        arcs = allowed[1:]
        chosen = arcs[rows, heads]
        arcs[rows, heads] = -np.inf
        gain = arcs.max(axis=1) - chosen  # from each word's best other head, tree or not
        # Words that could gain come first: later subsets fix them, and so have tight bounds.
        words = np.argsort(-gain, kind="stable")
        still_to_gain = np.append(gain[words].clip(min=0)[:0:-1].cumsum()[::-1], 0.0)
        for index, word in enumerate(words):
            if gain[word] > -np.inf:
                bound = min(gain[word] + still_to_gain[index], 0.0) if first_order else 0.0
                smaller = _Subset(subset, heads, words[: index + 1])
                heapq.heappush(agenda, (cost - bound, next(age), smaller, None))


def _restrict(scores: Floats, subset: _Subset | None) -> Floats:
    allowed = scores.copy()
    arcs = allowed[1:]
    while subset is not None:
        fixed, changed = subset.words[:-1], subset.words[-1]
        kept = arcs[fixed, subset.heads[fixed]]
        arcs[fixed] = arcs[changed, subset.heads[changed]] = -np.inf
        arcs[fixed, subset.heads[fixed]] = kept
        subset = subset.parent
    return allowed
