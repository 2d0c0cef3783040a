"""The k best dependency trees, by Lawler's partitioning around any exact decoder."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Ints

# Takes scores[dependent, head]; returns the best tree's score and heads, or -inf if there is none.
Decoder = Callable[[Floats], tuple[float, Ints]]


class _Part(NamedTuple):
    """The trees within `whole` that agree with `heads` on all of `words` but the last."""

    whole: _Part | None
    heads: Ints
    words: Ints


def trees_by_score(
    scores: Floats, decode: Decoder, *, first_order: bool = True
) -> Iterator[tuple[float, Ints]]:
    """Yield the score and heads of every tree, from the best down.

    The trees that remain after each are split into n parts. Where a tree's score is the sum of its
    arcs (`first_order`), a part is decoded only once its upper bound leads the agenda, which for a
    trained model's scores takes a few decodings a tree instead of n.
    """
    scores = np.array(scores, dtype=np.float64)
    np.fill_diagonal(scores, -np.inf)
    rows = np.arange(len(scores) - 1)
    age = count(0, -1)  # among equals the newest goes first, so that ties don't decode every part
    agenda: list[tuple[float, int, _Part | None, Ints | None]] = [(0.0, 0, None, None)]
    while agenda:
        cost, _, part, heads = heapq.heappop(agenda)
        allowed = _restrict(scores, part)
        if heads is None:
            score, heads = decode(allowed)
            if score > -np.inf:
                heapq.heappush(agenda, (-score, next(age), part, heads))
            continue
        yield -cost, heads

        arcs = allowed[1:]
        chosen = arcs[rows, heads]
        arcs[rows, heads] = -np.inf
        gain = arcs.max(axis=1) - chosen  # from each word's best other head, tree or not
        # Words that could gain come first: later parts fix them, and so have tight bounds.
        words = np.argsort(-gain, kind="stable")
        still_to_gain = np.append(gain[words].clip(min=0)[:0:-1].cumsum()[::-1], 0.0)
        for index, word in enumerate(words):
            if gain[word] > -np.inf:
                bound = min(gain[word] + still_to_gain[index], 0.0) if first_order else 0.0
                smaller = _Part(part, heads, words[: index + 1])
                heapq.heappush(agenda, (cost - bound, next(age), smaller, None))


def _restrict(scores: Floats, part: _Part | None) -> Floats:
    allowed = scores.copy()
    arcs = allowed[1:]
    while part is not None:
        fixed, changed = part.words[:-1], part.words[-1]
        kept = arcs[fixed, part.heads[fixed]]
        arcs[fixed] = arcs[changed, part.heads[changed]] = -np.inf
        arcs[fixed, part.heads[fixed]] = kept
        part = part.whole
    return allowed
