"""Viterbi CKY for a weighted grammar without empty rules, in O(n³) time and O(n²) memory.

Right-hand sides share a trie. Its nodes are the symbols and, numbered after them, the pairs of a
node and one more symbol. The chart is filled by rows, from the last start to the first. A pair is
only ever a left child, so it is needed in its own row alone: the chart keeps just the symbols,
and a row is filled again when the way down the tree passes through it.

`lexical_scores[i, symbol]` is the log weight of a symbol directly over word `i`. No log weight is
above 0.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Ints
from ...kernels.compiled import kernel


class Trie(NamedTuple):
    """Node `v` extends to the nodes from `extensions[v]` up to `extensions[v + 1]`, and is the
    whole right-hand side of the rules from `rules[v]` up to `rules[v + 1]`."""

    symbols: int
    left: Ints
    right: Ints
    extensions: Ints
    rules: Ints
    parent: Ints
    child: Ints
    weight: Floats


class Chart(NamedTuple):
    """Symbol `s` from `i` to `j` scores `scores[offset[i, s] + j]`, for `j` up to `last[i, s]`."""

    offset: Ints
    last: Ints
    scores: Floats


class _Row(NamedTuple):
    """The spans with one start: `scores[slot[node], end]`. Slots are given out as nodes are met."""

    slot: Ints
    nodes: Ints
    scores: Floats
    rule: Ints  # [end, symbol]: the best rule, or -1 directly over a word


def build_trie(symbols: int, rules: Iterable[tuple[int, Sequence[int], float]]) -> Trie:
    """Index rules given as parent, children and log weight."""
    children: dict[int, dict[int, int]] = {}
    rows, weights, size = [], [], symbols
    for parent, rhs, weight in rules:
        node = rhs[0]
        for symbol in rhs[1:]:
            node = children.setdefault(node, {}).setdefault(symbol, size)
            size += node == size
        rows.append((parent, node))
        weights.append(weight)
    # Breadth-first numbers put each node's extensions side by side.
    order, left, right, extensions = list(range(symbols)), [-1] * symbols, [-1] * symbols, []
    for number, node in enumerate(order):
        extensions.append(len(order))
        for symbol, pair in children.get(node, {}).items():
            order.append(pair)
            left.append(number)
            right.append(symbol)
    parents, nodes = np.array(rows, dtype=np.int64).reshape(-1, 2).T
    nodes = np.argsort(order)[nodes]
    by_node = np.argsort(nodes, kind="stable")
    first_rules = nodes[by_node].searchsorted(np.arange(size + 1))
    columns = left, right, [*extensions, size], first_rules, parents[by_node], nodes[by_node]
    arrays = [np.array(column, dtype=np.int64) for column in columns]
    return Trie(symbols, *arrays, np.array(weights, dtype=np.float64)[by_node])  # type: ignore[call-arg, arg-type]


@kernel
def _new_row(trie: Trie, length: int) -> _Row:
    size = len(trie.left)
    scores = np.empty((size, length + 1))
    return _Row(
        np.arange(size), np.arange(size), scores, np.empty((length + 1, trie.symbols), np.int64)
    )


@kernel
def _fill_row(
    trie: Trie, lexical_scores: Floats, chart: Chart, row: _Row, start: int, limit: int
) -> int:
    """Score the spans from `start` to each end up to `limit`, and return the slots in use."""
    symbols, _, right, extensions, rules, parent, _, weight = trie
    offset, last, stored = chart
    slot, nodes, scores, best_rule = row
    for node in range(symbols, len(slot)):
        slot[node] = -1
    used = symbols
    cell, queued = np.empty(symbols), np.zeros(symbols, np.bool_)
    alive = np.empty(len(slot), np.int64)
    queue = np.empty(symbols, np.int64)
    for end in range(start + 1, limit + 1):
        for symbol in range(symbols):
            cell[symbol] = lexical_scores[start, symbol] if end == start + 1 else -np.inf
            best_rule[end, symbol] = -1
        count = 0
        for place in range(symbols, used):
            score = scores[place, end]
            if score > -np.inf:
                alive[count] = place
                count += 1
                for rule in range(rules[nodes[place]], rules[nodes[place] + 1]):
                    if score + weight[rule] > cell[parent[rule]]:
                        cell[parent[rule]] = score + weight[rule]
                        best_rule[end, parent[rule]] = rule
        # Unary rules, by Bellman and Ford: `queue` is a ring that holds a symbol at most once.
        front = waiting = 0
        for symbol in range(symbols):
            if cell[symbol] > -np.inf:
                queue[waiting], queued[symbol] = symbol, True
                waiting += 1
        while waiting:
            symbol = queue[front]
            front, waiting, queued[symbol] = (front + 1) % symbols, waiting - 1, False
            for rule in range(rules[symbol], rules[symbol + 1]):
                above = parent[rule]
                if cell[symbol] + weight[rule] > cell[above]:
                    cell[above] = cell[symbol] + weight[rule]
                    best_rule[end, above] = rule
                    if not queued[above]:
                        queue[(front + waiting) % symbols], queued[above] = above, True
                        waiting += 1
        for symbol in range(symbols):
            scores[symbol, end] = cell[symbol]
            if cell[symbol] > -np.inf:
                alive[count] = symbol
                count += 1
        # Each node that ends here is offered to every longer span that it can begin.
        for index in range(count if end < limit else 0):
            score, node = scores[alive[index], end], nodes[alive[index]]
            for pair in range(extensions[node], extensions[node + 1]):
                reach = min(last[end, right[pair]], limit)
                if reach <= end:
                    continue
                if slot[pair] < 0:
                    slot[pair], nodes[used] = used, pair
                    for other in range(start, limit + 1):
                        scores[used, other] = -np.inf
                    used += 1
                # Unsigned indices need no test for wrapping, so the loop vectorises.
                place, to = slot[pair], np.uint64(end + 1)
                source = np.uint64(offset[end, right[pair]] + end + 1)
                for step in range(np.uint64(reach - end)):
                    joined = score + stored[source + step]
                    scores[place, to + step] = max(scores[place, to + step], joined)
    return used


@kernel
def inside(trie: Trie, lexical_scores: Floats, max_size: int) -> tuple[Chart, bool]:
    """Return each symbol's best score over each span, and whether `max_size` scores held them."""
    length, symbols = lexical_scores.shape
    offset = np.zeros((length + 1, symbols), np.int64)
    last = np.zeros((length + 1, symbols), np.int64)
    stored, size = np.empty(length * symbols), 0
    row = _new_row(trie, length)
    for start in range(length - 1, -1, -1):
        _fill_row(trie, lexical_scores, Chart(offset, last, stored), row, start, length)
        for symbol in range(symbols):
            end = length
            while end > start and row.scores[symbol, end] == -np.inf:
                end -= 1
            if size + end - start > len(stored):
                if size + end - start > max_size:
                    return Chart(offset, last, stored), False
                grown = np.empty(min(2 * size + length, max_size))
                for index in range(size):
                    grown[index] = stored[index]
                stored = grown
            offset[start, symbol], last[start, symbol] = size - start - 1, end
            for other in range(start + 1, end + 1):
                stored[size] = row.scores[symbol, other]
                size += 1
    return Chart(offset, last, stored), True


@kernel
def span_score(chart: Chart, start: int, end: int, symbol: int) -> float:
    if end > chart.last[start, symbol]:
        return -np.inf
    return chart.scores[chart.offset[start, symbol] + end]


@kernel
def best_trees(trie: Trie, lexical_scores: Floats, chart: Chart, roots: Ints) -> tuple[Ints, Ints]:
    """Return the best trees under `roots`: their phrases in pre-order, and each word's tag.

    Roots and phrases are rows of (start, end, symbol). The roots cover the words, left to right.
    """
    row, row_start = _new_row(trie, len(lexical_scores)), -1
    tags = np.zeros(len(lexical_scores), np.int64)
    pending = [(roots[i, 0], roots[i, 1], roots[i, 2]) for i in range(len(roots) - 1, -1, -1)]
    phrases = pending[:0]
    while pending:
        start, end, symbol = pending.pop()
        if start != row_start:  # in pre-order, starts never fall, and the widest span comes first
            _fill_row(trie, lexical_scores, chart, row, start, end)
            row_start = start
        if row.rule[end, symbol] < 0:
            tags[start] = symbol
            continue
        phrases.append((start, end, symbol))
        node = trie.child[row.rule[end, symbol]]
        while node >= trie.symbols:
            left, right, best, split = trie.left[node], trie.right[node], -np.inf, 0
            for middle in range(start + 1, end):
                score = row.scores[row.slot[left], middle] + span_score(chart, middle, end, right)
                if score > best:
                    best, split = score, middle
            pending.append((split, end, right))
            node, end = left, split
        pending.append((start, end, node))
    rows = np.empty((len(phrases), 3), np.int64)
    for index in range(len(phrases)):
        rows[index, 0], rows[index, 1], rows[index, 2] = phrases[index]
    return rows, tags


def best_cover(chart: Chart, weights: Floats) -> Ints:
    """Return the roots, side by side, with the best sum of their scores and `weights[symbol]`."""
    length = len(chart.last) - 1
    best = np.append(0.0, np.full(length, -np.inf))
    choice = np.zeros((length + 1, 3), dtype=np.int64)
    for start in range(length):
        ends = np.arange(start + 1, chart.last[start].max() + 1)[:, None]
        scores = chart.scores.take(chart.offset[start] + ends, mode="clip")
        scores = np.where(ends <= chart.last[start], scores, -np.inf) + weights + best[start]
        for end, symbol in enumerate(scores.argmax(axis=1), start + 1):
            if scores[end - start - 1, symbol] > best[end]:
                best[end], choice[end] = scores[end - start - 1, symbol], (start, end, symbol)
    roots = [choice[length]]
    while roots[-1][0]:
        roots.append(choice[roots[-1][0]])
    return np.array(roots[::-1])


@kernel
def max_marginal_gaps(
    trie: Trie, lexical_scores: Floats, chart: Chart, root: int, beam: float
) -> Floats:
    """Return [start, end, symbol]: how far below the best tree is the best one with that node.

    This is the outside pass. It follows only what is within `beam`; the rest is infinite.
    """
    length, symbols = lexical_scores.shape
    _, left, right, _, rules, parent, _, weight = trie
    offset, last, stored = chart
    best = span_score(chart, 0, length, root)
    floor = best - beam
    gaps = np.full((length, length + 1, symbols), np.inf, np.float32)
    # The outside scores of right children, laid out as the chart is, and each row's widest.
    from_above, limits = np.full(len(stored), -np.inf), np.zeros(length, np.int64)
    from_above[offset[0, root] + length], limits[0] = 0.0, length
    row = _new_row(trie, length)
    slot, nodes, scores, _ = row
    outside = np.empty((length + 1, len(slot)))
    for start in range(length):
        used = _fill_row(trie, lexical_scores, chart, row, start, limits[start])
        for end in range(start + 1, limits[start] + 1):
            for place in range(used):
                outside[end, place] = -np.inf
            for symbol in range(symbols):
                if end <= last[start, symbol]:
                    outside[end, symbol] = from_above[offset[start, symbol] + end]
        for end in range(limits[start], start, -1):
            changed = False
            for symbol in range(symbols):
                changed |= outside[end, symbol] > -np.inf
            has_symbols = changed
            while changed:
                changed = False
                for symbol in range(symbols):
                    for rule in range(rules[symbol], rules[symbol + 1]):
                        score = outside[end, parent[rule]] + weight[rule]
                        if score > outside[end, symbol] and score + scores[symbol, end] >= floor:
                            outside[end, symbol], changed = score, True
            for symbol in range(symbols):
                gaps[start, end, symbol] = best - outside[end, symbol] - scores[symbol, end]
            for place in range(symbols, used):
                around, pair = outside[end, place], nodes[place]
                if has_symbols:
                    for rule in range(rules[pair], rules[pair + 1]):
                        around = max(around, outside[end, parent[rule]] + weight[rule])
                if around == -np.inf or around + scores[place, end] < floor:
                    continue
                first, symbol = slot[left[pair]], right[pair]
                for middle in range(start + 1, end):
                    if end <= last[middle, symbol]:
                        at, before = offset[middle, symbol] + end, scores[first, middle]
                        if around + before + stored[at] >= floor:
                            outside[middle, first] = max(
                                outside[middle, first], around + stored[at]
                            )
                            from_above[at] = max(from_above[at], around + before)
                            limits[middle] = max(limits[middle], end)
    return gaps
