"""The arc-standard system (Nivre, 2004): the stack machine, with an arc for each join."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from copy import copy

import numpy as np

from ...array_types import Flags, Floats, Ints
from ...kernels.compiled import kernel
from ...trees import NO_HEAD
from .stack_machine import KEEP_SECOND, KEEP_TOP, SHIFT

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


def partial_oracle(
    heads: Sequence[int], score: Callable[[int, int, int, int], Floats]
) -> tuple[list[int], Flags]:
    """Return a run that builds the given arcs, and at each step all moves that would, in O(n²).

    `heads` may hold `NO_HEAD`, and must be part of a projective tree. Where the arcs leave a
    choice, the run follows `score`, which scores the moves from the state's four positions. So the
    parser is trained in the states that it will really reach (Nivre, Goldberg and McDonald, 2014).
    """
    state, moves = _PartialState([NO_HEAD, *heads]), []
    consistent = np.zeros((2 * len(heads), len(MOVES)), dtype=bool)
    for allowed in consistent:
        allowed[state.safe_arcs()] = True
        allowed[SHIFT] = state.front <= len(heads) and state.after(SHIFT).can_finish()
        third, second, top = [0, 0, *state.stack][-3:]
        scores = score(third, second, top, state.front)
        moves.append(int(np.where(allowed, scores, -np.inf).argmax()))
        state = state.after(moves[-1])
    return moves, consistent


class _PartialState:
    """A stack and a buffer, and how many of each word's given dependents are still unattached."""

    def __init__(self, head_of: list[int]) -> None:
        self.head_of, self.stack, self.front = head_of, [0], 1
        self.missing = Counter(head for head in head_of if head != NO_HEAD)

    def safe_arcs(self) -> list[int]:
        """Return the arcs that break no given one. Making one never prevents a tree."""
        second, top = [0, *self.stack][-2:]
        arcs = [(RIGHT_ARC, top, second), (LEFT_ARC, second, top)]
        if not second:
            arcs = arcs[: top > 0 and self.front == len(self.head_of)]
        return [
            move
            for move, word, head in arcs
            if self.head_of[word] in (head, NO_HEAD) and not self.missing[word]
        ]

    def after(self, move: int) -> _PartialState:
        state = copy(self)
        state.stack, state.missing = self.stack.copy(), self.missing.copy()
        state._make(move)
        return state

    def can_finish(self) -> bool:
        """Say whether a tree with the given arcs can still be built. This uses the state up."""
        while (arcs := self.safe_arcs()) or self.front < len(self.head_of):
            self._make(arcs[0] if arcs else SHIFT)
        return self.stack == [0]

    def _make(self, move: int) -> None:
        if move == SHIFT:
            self.stack.append(self.front)
            self.front += 1
        else:
            self.missing[self.head_of[self.stack.pop(-1 if move == RIGHT_ARC else -2)]] -= 1
