"""A* parsing over the words' categories (Lewis and Steedman, 2014).

A constituent's priority is its inside score plus an estimate for the words outside it: the sum
of their best scores. Taking that from the sum of all the words' best scores, a constant, leaves
what the words inside lose against their own best categories. That loss is the `cost` here, and
the agenda gives the cheapest constituent first.
"""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...array_types import Int32s, Ints
from ...kernels.compiled import kernel

Costs = NDArray[np.float64]

# A rule's columns. A unary rule has RIGHT = NONE. Its result gets the bit MARK, and its children
# must have none of the REFUSED bits. A word's mark is 1.
LEFT, RIGHT, PARENT, MARK, REFUSED_LEFT, REFUSED_RIGHT = range(6)
NONE = -1
# A constituent's columns. NEXT + side links those that have a category and an edge in common.
_START, _END, _CATEGORY, _MARK, _FIRST, _SECOND, _DONE, _COLLISION, _NEXT = range(9)
# Steps for each word, after which the length bonus has its full size.
_RAMP_STEPS = 3000


class RuleTable(NamedTuple):
    """Rules sorted by LEFT and RIGHT; those with LEFT = c are `offsets[c]` to `offsets[c + 1]`.

    `root_costs[c]` is infinite if category c may not span the sentence.
    """

    rules: Int32s
    rule_costs: Costs
    offsets: Int32s
    root_costs: Costs


def rule_table(rules: Int32s, rule_costs: Costs, root_costs: Costs) -> RuleTable:
    order = np.lexsort((rules[:, RIGHT], rules[:, LEFT]))
    offsets = np.searchsorted(rules[order, LEFT], np.arange(len(root_costs) + 1))
    return RuleTable(rules[order], rule_costs[order], offsets.astype(np.int32), root_costs)


def astar(
    scores: NDArray[np.floating],
    span_costs: Costs,
    table: RuleTable,
    *,
    margin: float,
    length_bonus: float,
    max_steps: int,
) -> Int32s:
    """Return the best derivation as rows of (start, end, category), in pre-order.

    `scores[w, c]` is the log-probability of category `c` for word `w`. It is ruled out if that is
    -inf, or more than `margin` below the word's best. The table's costs are subtracted, and
    `span_costs[first word, last word]` for each binary node. There are no rows if there is no
    derivation, or none within `max_steps`. A step proposes one constituent.

    As the steps mount, a constituent's priority gains up to `length_bonus` a word, so that a
    vast number of ties need not all be tried. The result can miss the best score by at most that
    and the negative costs.
    """
    best = scores.max(axis=1, initial=-np.inf)
    floor = np.maximum(best - margin, np.finfo(scores.dtype).min)
    words, categories = np.divmod(np.flatnonzero(scores >= floor[:, None]), scores.shape[1])
    costs = best[words].astype(np.float64) - scores[words, categories]
    return _search(
        len(scores), words, categories, costs, span_costs, *table, length_bonus, max_steps
    )


@kernel
def _search(
    length: int,
    words: Ints,
    tags: Ints,
    tag_costs: Costs,
    span_costs: Costs,
    rules: Int32s,
    rule_costs: Costs,
    offsets: Int32s,
    root_costs: Costs,
    length_bonus: float,
    max_steps: int,
) -> Int32s:
    # These are only reserved: the system provides the pages that the search gets to.
    items = np.empty((max_steps, _NEXT + 2), np.int32)
    costs = np.empty(max_steps, np.float64)
    buckets = np.full(min(64 * length * length, max_steps) | 1, NONE, np.int32)
    # The finished constituents that start (side 0) or end (side 1) at each position: the
    # categories among them, and the latest constituent of each.
    present = np.empty((2, length + 1, len(root_costs)), np.int32)
    present_count = np.zeros((2, length + 1), np.int32)
    latest = np.zeros((2, length + 1, len(root_costs)), np.int32)
    agenda = [(np.inf, 0)]
    # How many constituents and steps there have been. Constituent 0 stands for none.
    used = np.zeros(2, np.int64)

    def bonus(size):  # type: ignore[no-untyped-def]
        return length_bonus * size * min(used[1] / (_RAMP_STEPS * length), 1.0) ** 2

    def propose(start, end, category, mark, first, second, cost):  # type: ignore[no-untyped-def]
        used[1] += 1
        bucket = (((start * 1009 + end) * 10007 + category) * 131 + mark) % len(buckets)
        item = np.int64(buckets[bucket])
        while item != NONE and not (
            items[item, _CATEGORY] == category
            and items[item, _START] == start
            and items[item, _END] == end
            and items[item, _MARK] == mark
        ):
            item = np.int64(items[item, _COLLISION])
        if item == NONE and used[0] + 1 < max_steps:
            used[0] += 1
            item = used[0]
            items[item, _START], items[item, _END] = start, end
            items[item, _CATEGORY], items[item, _MARK], items[item, _DONE] = category, mark, 0
            items[item, _COLLISION], buckets[bucket] = buckets[bucket], item
            costs[item] = np.inf
        if item != NONE and cost < costs[item] and not items[item, _DONE]:
            items[item, _FIRST], items[item, _SECOND], costs[item] = first, second, cost
            heapq.heappush(agenda, (cost - bonus(end - start), item))

    for tag in range(len(tags)):
        propose(words[tag], words[tag] + 1, tags[tag], 1, 0, 0, tag_costs[tag])
    while used[1] < max_steps:
        item = heapq.heappop(agenda)[1]
        if item <= 0:
            return _derivation(items, -item)
        if items[item, _DONE]:
            continue
        items[item, _DONE], cost = 1, costs[item]
        start, end, category = items[item, _START], items[item, _END], items[item, _CATEGORY]
        if end - start == length and root_costs[category] < np.inf:
            heapq.heappush(agenda, (cost + root_costs[category] - bonus(length), -item))
        rule = offsets[category]
        while rule < offsets[category + 1] and rules[rule, RIGHT] == NONE:
            if not items[item, _MARK] & rules[rule, REFUSED_LEFT]:
                total = cost + rule_costs[rule]
                propose(start, end, rules[rule, PARENT], rules[rule, MARK], item, 0, total)
            rule += 1
        for side in range(2):
            edge, far_edge = (end, start) if side == 0 else (start, end)
            if not latest[side, far_edge, category]:
                present[side, far_edge, present_count[side, far_edge]] = category
                present_count[side, far_edge] += 1
            items[item, _NEXT + side] = latest[side, far_edge, category]
            latest[side, far_edge, category] = item
            for index in range(present_count[side, edge]):
                other = present[side, edge, index]
                left, right = (category, other) if side == 0 else (other, category)
                rule, stop = offsets[left], offsets[left + 1]
                while rule < stop:
                    middle = (rule + stop) >> 1
                    if rules[middle, RIGHT] < right:
                        rule = middle + 1
                    else:
                        stop = middle
                while rule < offsets[left + 1] and rules[rule, RIGHT] == right:
                    neighbour = np.int64(latest[side, edge, other])
                    while neighbour:
                        first, second = (item, neighbour) if side == 0 else (neighbour, item)
                        if not (
                            items[first, _MARK] & rules[rule, REFUSED_LEFT]
                            or items[second, _MARK] & rules[rule, REFUSED_RIGHT]
                        ):
                            i, j = items[first, _START], items[second, _END]
                            parent, mark = rules[rule, PARENT], rules[rule, MARK]
                            total = cost + costs[neighbour] + rule_costs[rule]
                            propose(i, j, parent, mark, first, second, total + span_costs[i, j - 1])
                        neighbour = np.int64(items[neighbour, _NEXT + side])
                    rule += 1
    return _derivation(items, 0)


@kernel
def _derivation(items: Int32s, root: int) -> Int32s:
    order, stack = [], [np.int64(root)]
    while stack:
        item = stack.pop()
        if item:
            order.append(item)
            stack.append(np.int64(items[item, _SECOND]))
            stack.append(np.int64(items[item, _FIRST]))
    rows = np.empty((len(order), 3), np.int32)
    for row in range(len(order)):
        for column in (_START, _END, _CATEGORY):
            rows[row, column] = items[order[row], column]
    return rows
