"""Projective trees of the third and the fourth order, exact over the arcs that are not -inf.

The chart is Model 1 of Koo and Collins (2010), with the span over two dependents that Ma and Zhao
(2012) add. Every span knows the word outside it that it hangs from. For a head on the left:

    complete        g → [h ....... e]   =   g → [h → m]       +   h → [m ... e]
    incomplete      g → [h → m]         =   g → [h → s, m]
    grand-sibling   g → [h → s, m]      =   g → [h → s]       +   h → [s ... m]    third order
                                        =   g → [h → t, s]    +   h → [s ... m]    fourth order
    sibling         h → [s ....... m]   =   h → [s ... r]     +   h → [r + 1 ... m]

With every arc, that takes O(n⁴) and O(n⁵) time. Only the items over the given arcs are stored or
visited, and parts are scored as they are needed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Ints
from ...kernels.compiled import kernel
from ..arrays import constants
from ..semiring import IMPROBABLE, combine
from .eisner import TreeSums, each_sentence
from .parts import TRI_SIBLING, add_gradient, score_parts

COMPLETE, INCOMPLETE, GRAND_SIBLING, SIBLING = constants(0, 1, 2, 3)
# No word; the root; and the place of a span without words, whose score stays 0.
NONE, ROOT, EMPTY = constants(0, 0, 0)

_Item = tuple[int, int, int, int, int]  # its kind, g, h, s, and m or e


class _Layout(NamedTuple):
    """The candidate arcs, and where the items over each one lie in the flat chart."""

    heads: Ints  # [m, i]: the i-th candidate head of m, from 1; at 0, how many there are
    head_number: Ints  # [h, m]: that i, or 0 if h is no candidate
    dependents: Ints  # [h, h ± i]: the i-th candidate dependent on that side; NONE for i = 0
    dependent_number: Ints  # [h, e]: how many of those lie up to e
    start: Ints  # [h, m]


def inside_outside(
    scores: Floats, lengths: Ints, factors: Floats, *, best_only: bool = False
) -> TreeSums:
    """Return what `eisner.inside_outside` does, and the gradient of `factors[B, T + 1, roles, R]`.

    Four roles make the third order, and five the fourth: see `parts`.
    """
    if factors.shape[2] not in (4, 5):
        raise ValueError(f"The chart needs factors for 4 or 5 roles, not {factors.shape[2]}.")
    return each_sentence(_higher_order, scores, lengths, factors, best_only)


@kernel
def _ways(at: _Layout, item: _Item, fourth_order: bool, ways: Ints) -> int:
    """List the ways to build an item, each as two items and the word `t`. Return how many."""
    kind, g, h, s, m = item
    step, count = 1 if h < m else -1, NONE
    if kind == COMPLETE:
        # C(g, h, e) = ⊕ over m of I(g, h, m) + C(h, m, e)
        e = m
        for i in range(1, at.dependent_number[h, e] + 1):
            m = at.dependents[h, h + i * step]
            count = _add(ways, count, _incomplete(at, g, h, m), _complete(at, h, m, e), NONE)
    elif kind == INCOMPLETE:
        # I(g, h, m) = ⊕ over s of G(g, h, s, m)
        for i in range(at.dependent_number[h, m]):
            s = at.dependents[h, h + i * step]
            count = _add(ways, count, _grand_sibling(at, g, h, s, m), EMPTY, NONE)
    elif kind == GRAND_SIBLING:
        # Each way also adds score(h → m).
        sibling = _sibling(at, h, s, m)
        if s == NONE:
            # G(g, h, -, m) = S(h, -, m) + parts(g, h, -, -, m)
            count = _add(ways, count, EMPTY, sibling, NONE)
        elif not fourth_order:
            # G(g, h, s, m) = I(g, h, s) + S(h, s, m) + parts(g, h, s, m)
            count = _add(ways, count, _incomplete(at, g, h, s), sibling, NONE)
        else:
            # G(g, h, s, m) = ⊕ over t of G(g, h, t, s) + S(h, s, m) + parts(g, h, t, s, m)
            for i in range(at.dependent_number[h, s]):
                t = at.dependents[h, h + i * step]
                count = _add(ways, count, _grand_sibling(at, g, h, t, s), sibling, t)
    elif s == NONE:
        # S(h, -, m) = C(h, m, the word next to h)
        count = _add(ways, count, EMPTY, _complete(at, h, m, h + step), NONE)
    else:
        # S(h, s, m) = ⊕ over r of C(h, s, r) + C(h, m, the word after r)
        for r in range(s, m, step):
            count = _add(ways, count, _complete(at, h, s, r), _complete(at, h, m, r + step), NONE)
    return count


@kernel
def _items(at: _Layout, h: int, m: int) -> list[_Item]:
    """Return the items that reach from the head `h` to `m`, each after those that it needs."""
    step, items = 1 if h < m else -1, []
    siblings = at.dependent_number[h, m] if at.head_number[h, m] else 0
    for i in range(siblings):
        items.append((SIBLING, NONE, h, at.dependents[h, h + i * step], m))
    for g in at.heads[h, 1 : at.heads[h, 0] + 1]:
        if not min(h, m) <= g <= max(h, m):
            for i in range(siblings):
                items.append((GRAND_SIBLING, g, h, at.dependents[h, h + i * step], m))
            if siblings:
                items.append((INCOMPLETE, g, h, m, m))
            items.append((COMPLETE, g, h, NONE, m))
    return items


@kernel
def _higher_order(
    scores: Floats, factors: Floats, n: int, marginals: Floats, gradients: Floats, best_only: bool
) -> float:
    at, size = _lay_out(scores, n)
    inside, probability = np.zeros(size), np.zeros(size)  # C(g, h, h) = 0
    ways, terms = np.zeros((n, 3), np.int64), np.zeros(n)
    # The spans that have a head at one end, from narrow to wide.
    spans = [(h, h + w * d) for w in range(1, n) for d in (1, -1) for h in range(1, n + 1)]
    spans = [(h, m) for h, m in spans if 1 <= m <= n]
    for h, m in spans:
        for item in _items(at, h, m):
            count = _weigh(at, inside, scores, factors, item, ways, terms)
            inside[_place(at, item)] = combine(terms, count, best_only)

    # The sentence is ⊕ over r of C(root, r, 1) + C(root, r, n) + score(root → r).
    for r in range(1, n + 1):
        terms[r - 1] = scores[r, ROOT]
        if at.head_number[ROOT, r]:
            terms[r - 1] += inside[_complete(at, ROOT, r, 1)] + inside[_complete(at, ROOT, r, n)]
    total = combine(terms, n, best_only)
    if total == -np.inf:
        return total
    for r in range(1, n + 1):
        marginals[r, ROOT] = terms[r - 1]
        for e in (1, n):
            probability[_complete(at, ROOT, r, e) if terms[r - 1] else EMPTY] += terms[r - 1]

    for h, m in spans[::-1]:
        for item in _items(at, h, m)[::-1]:
            own = probability[_place(at, item)]
            if own < IMPROBABLE:
                continue
            kind, g, _, s, _ = item
            count = _weigh(at, inside, scores, factors, item, ways, terms)
            combine(terms, count, best_only)
            for way in range(count):
                flow = own * terms[way]
                probability[ways[way, 0]] += flow
                probability[ways[way, 1]] += flow
                if kind == GRAND_SIBLING and flow >= IMPROBABLE:
                    add_gradient(factors, (g, h, ways[way, 2], s, m), flow, gradients)
            if kind == GRAND_SIBLING:
                marginals[m, h] += own
    return total


@kernel
def _weigh(
    at: _Layout,
    inside: Floats,
    scores: Floats,
    factors: Floats,
    item: _Item,
    ways: Ints,
    terms: Floats,
) -> int:
    """Write each of an item's `ways`, and its score to `terms`. Return how many there are."""
    kind, g, h, s, m = item
    count = _ways(at, item, factors.shape[1] > TRI_SIBLING, ways)
    for way in range(count):
        terms[way] = inside[ways[way, 0]] + inside[ways[way, 1]]
        if kind == GRAND_SIBLING and terms[way] > -np.inf:
            terms[way] += scores[m, h] + score_parts(factors, (g, h, ways[way, 2], s, m))
    return count


@kernel
def _add(ways: Ints, count: int, first: int, second: int, t: int) -> int:
    ways[count, 0], ways[count, 1], ways[count, 2] = first, second, t
    return count + 1


@kernel
def _lay_out(scores: Floats, n: int) -> tuple[_Layout, int]:
    """Give each arc h → m a block: C(h, m, e) before its `start`, and from there a table.

    The table has a row for S(h, s, m), then one for each head g: G(g, h, s, m), then I(g, h, m).
    """
    tables = np.zeros((5, n + 1, n + 1), np.int64)
    at, size = _Layout(tables[0], tables[1], tables[2], tables[3], tables[4]), 1
    for m in range(1, n + 1):
        for h in range(n + 1):
            if h != m and scores[m, h] > -np.inf:
                at.heads[m, 0] += 1
                at.heads[m, at.heads[m, 0]], at.head_number[h, m] = h, at.heads[m, 0]
    for h in range(n + 1):
        for step, end in ((-1, 0), (1, n + 1)):
            count = 0
            for m in range(h + step, end, step):
                if at.head_number[h, m]:
                    count += 1
                    at.dependents[h, h + count * step], at.start[h, m] = m, size + n
                    size += n + (at.heads[h, 0] + 1) * (count + 1)
                at.dependent_number[h, m] = count
    return at, size


@kernel
def _complete(at: _Layout, g: int, h: int, e: int) -> int:
    return at.start[g, h] - e


@kernel
def _grand_sibling(at: _Layout, g: int, h: int, s: int, m: int) -> int:
    row = at.head_number[g, h] * (at.dependent_number[h, m] + 1)
    return at.start[h, m] + row + at.dependent_number[h, s]


@kernel
def _incomplete(at: _Layout, g: int, h: int, m: int) -> int:
    return _grand_sibling(at, g, h, m, m)


@kernel
def _sibling(at: _Layout, h: int, s: int, m: int) -> int:
    return at.start[h, m] + at.dependent_number[h, s]


@kernel
def _place(at: _Layout, item: _Item) -> int:
    kind, g, h, s, m = item
    if kind == COMPLETE:
        return _complete(at, g, h, m)
    return _sibling(at, h, s, m) if kind == SIBLING else _grand_sibling(at, g, h, s, m)
