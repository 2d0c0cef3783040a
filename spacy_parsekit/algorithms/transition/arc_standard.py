"""The arc-standard system (Nivre, 2004): the stack machine, with an arc for each join."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...array_types import Flags, Ints
from ...kernels.compiled import kernel
from ...trees import NO_HEAD
from .stack_machine import KEEP_SECOND, KEEP_TOP, SHIFT, States

RIGHT_ARC = KEEP_SECOND  # the second word of the stack heads the top one
LEFT_ARC = KEEP_TOP  # the top word heads the second one
MOVES = ("SHIFT", "RIGHT-ARC", "LEFT-ARC")


def oracle(heads: Sequence[int]) -> list[int] | None:
    """Return the 2n moves that build a tree, each arc as early as it can be made, in O(n).

    Return None if no moves build it, because it is not a projective tree with a single root.
    """
    head_of = [NO_HEAD, *heads]
    missing = [0] * len(head_of)
    for head in heads:
        missing[head] += 1
    if missing[0] != 1:
        return None
    moves, stack = [], [0]
    for front in range(1, len(head_of)):
        moves.append(SHIFT)
        top = front
        while stack:
            second = stack[-1]
            if head_of[second] == top and not missing[second]:
                moves.append(LEFT_ARC)
            elif head_of[top] == second and not missing[top]:
                moves.append(RIGHT_ARC)
                top = second
            else:
                break
            missing[top] -= 1
            stack.pop()
        stack.append(top)
    return moves if stack == [0] else None


@kernel
def build_heads(moves: Ints, longest: int) -> Ints:
    """Return `heads[sentence, word - 1]` for a batch of complete runs, padded with 0."""
    heads = np.zeros((len(moves), longest), np.int64)
    stack = np.zeros(longest + 1, np.int64)
    for sentence in range(len(moves)):
        depth, front = 0, 1
        for move in moves[sentence]:
            if move == SHIFT:
                stack[depth + 1] = front
                depth, front = depth + 1, front + 1
            elif move == RIGHT_ARC:
                heads[sentence, stack[depth] - 1] = stack[depth - 1]
                depth -= 1
            elif move == LEFT_ARC:
                heads[sentence, stack[depth - 1] - 1] = stack[depth]
                stack[depth - 1] = stack[depth]
                depth -= 1
    return heads


def supervised(states: States, annotated: Flags) -> Flags:
    """Return which of the oracle's moves follow from the annotated heads, not from guessed ones.

    `annotated[sentence, position]` is true for ROOT and for each word whose head is given.
    """
    second = annotated[states.sentences, states.positions[:, 1]]
    top = annotated[states.sentences, states.positions[:, 2]]
    return (second | (states.moves == RIGHT_ARC)) & (top | (states.moves == LEFT_ARC))
