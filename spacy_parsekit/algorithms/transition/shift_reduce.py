"""Shift-reduce constituency parsing (Sagae and Lavie, 2005) on the stack machine.

A stack item is a subtree, known by its first word. SHIFT makes a one-word node and REDUCE a
binary one, so the machine's four positions are the edges of the top three subtrees. Phrases of
more than two children are binarised from the left.

Each node carries a chain of labels. Over a binary node, the innermost label is that of its
REDUCE, and an empty chain marks a part of a phrase. The other labels are the run of unary
reductions that follows. A run is one choice among known chains, so it cannot go on for ever.
The machine's last move, which joins ROOT, makes no node.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...array_types import Ints
from ...kernels.compiled import kernel
from .stack_machine import KEEP_SECOND, SHIFT

REDUCE = KEEP_SECOND


def oracle(spans: Iterable[tuple[int, int]], length: int) -> list[int] | None:
    """Return the 2n moves that build a binary tree with all of `spans`; None if two cross.

    A span is `(start, end)` over the words `start` to `end - 1`, counted from 0.
    """
    ends: list[list[int]] = [[] for _ in range(length)]
    for start, end in sorted({(0, length), *spans}, reverse=True):
        if end - start > 1:
            ends[start].append(end)
    moves = []
    phrases: list[tuple[int, int]] = []  # those begun and not finished, outermost first
    for word in range(length):
        for end in ends[word]:
            if phrases and end > phrases[-1][1]:
                return None
            phrases.append((word, end))
        moves.append(SHIFT)
        child = word
        while phrases:
            start, end = phrases[-1]
            if child > start:
                moves.append(REDUCE)
            if end > word + 1:
                break
            child = phrases.pop()[0]
    return [*moves, REDUCE]


@kernel
def build_nodes(moves: Ints, lengths: Ints) -> Ints:
    """Return the 2n - 1 nodes of each run in pre-order, as rows of sentence, start and end."""
    nodes = np.empty((2 * lengths.sum() - len(lengths), 3), np.int64)
    made = np.empty((moves.shape[1], 2), np.int64)
    stack = np.empty(moves.shape[1], np.int64)
    places = np.empty(moves.shape[1], np.int64)
    first = 0
    for sentence in range(len(lengths)):
        length, depth, end = lengths[sentence], 0, 0
        for word in range(length):
            places[word] = 0
        for step in range(2 * length - 1):
            if moves[sentence, step] == SHIFT:
                stack[depth] = end
                depth, end = depth + 1, end + 1
            else:
                depth -= 1
            made[step, 0], made[step, 1] = stack[depth - 1], end
            places[stack[depth - 1]] += 1
        # A counting sort by start. Of the nodes with one start, the widest was made last.
        for word in range(length):
            first += places[word]
            places[word] = first
        for step in range(2 * length - 1):
            start, end = made[step, 0], made[step, 1]
            places[start] -= 1
            place = places[start]
            nodes[place, 0], nodes[place, 1], nodes[place, 2] = sentence, start, end
    return nodes
