"""The stack machine that the arc-standard and shift-reduce parsers share, and its searches.

Words count from 1 and ROOT is 0. The stack starts with ROOT alone. A move pushes the buffer's
first word, or joins the top two items into one. ROOT is joined last and only once, so a run over
n words has 2n moves. A state is seen as four positions: the top three of the stack (0 where it is
shallower) and the front of the buffer (n + 1 once it is empty).

A batch of runs is `moves[sentence, step]`, padded with `NO_MOVE`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...array_types import Flags, Floats, Ints
from ...kernels.compiled import kernel, vector_kernel

NO_MOVE = -1
SHIFT = 0
KEEP_SECOND = 1  # join the top two items; the lower one stands for both
KEEP_TOP = 2  # the same, but the upper one stands for both

SLOTS = 4
DISTANCES = 24


class Classifier(NamedTuple):
    """A gated hidden layer, split into each position's terms of it, and the output layer.

    Summing four terms and two distances gives a gate and a value for each hidden unit, so a
    state costs no matrix product but the last. A system with two moves has no `KEEP_TOP`.
    """

    precomputed: Floats  # [row, SLOTS, gate or value, unit]
    firsts: Ints  # [sentence]: the row of position 0, which those up to n + 1 follow
    distances: Floats  # [2 * DISTANCES, gate or value, unit]
    weights: Floats  # [move, unit]
    bias: Floats  # [move]


class States(NamedTuple):
    """The states that a batch of runs goes through, run after run."""

    sentences: Ints  # [state]
    positions: Ints  # [state, SLOTS]: third, second and top of the stack, front of the buffer
    distances: Ints  # [state, 2]: rows of `Classifier.distances`
    legal: Flags  # [state, move]
    moves: Ints  # [state]: the move made there


def pad_runs(runs: Sequence[Sequence[int]]) -> Ints:
    moves = np.full((len(runs), max(map(len, runs))), NO_MOVE, np.int64)
    for row, run in zip(moves, runs, strict=True):
        row[: len(run)] = run
    return moves


def replay(moves: Ints, lengths: Ints) -> States:
    """Return the state before each move. A run may stop early; an illegal move is an error."""
    return States(*_replay(moves, lengths), moves[moves != NO_MOVE])


def score_state(classifier: Classifier, sentence: int, *positions: int) -> Floats:
    """Return the score of each move in the state with these four positions."""
    hidden, scores = (np.empty(size, np.float32) for size in classifier.weights.shape[::-1])
    _score(classifier, sentence, positions, hidden, scores)
    return scores


def search(classifier: Classifier, lengths: Ints, *, width: int, normalize: bool) -> Ints:
    """Return a run for each sentence: the greedy one, or the best that a wider beam finds."""
    if width == 1:
        return greedy(classifier, lengths)
    return beam(classifier, lengths, width=width, normalize=normalize)


def beam(classifier: Classifier, lengths: Ints, *, width: int, normalize: bool) -> Ints:
    """Return the best run for each sentence under beam search, in O(n · width²).

    A run scores the sum over its moves: of their log probabilities among the legal moves if
    `normalize`, else of their raw scores.
    """
    moves = np.full((len(lengths), 2 * lengths.max()), NO_MOVE, np.int64)
    _beam(classifier, lengths, width, normalize, moves[:0], 0.0, moves)
    return moves


def violations(
    classifier: Classifier, lengths: Ints, gold: Ints, *, width: int, margin: float
) -> Ints:
    """Return the prefix in each beam that most outscores the gold prefix of the same length.

    This is the max-violation update of Huang, Fayong and Guo (2012), over raw scores. A run is
    empty where gold leads every competitor by `margin` at every step. `gold` may hold prefixes.
    """
    moves = np.full_like(gold, NO_MOVE)
    _beam(classifier, lengths, width, False, gold, float(margin), moves)
    return moves


@kernel
def greedy(classifier: Classifier, lengths: Ints) -> Ints:
    """Return the run that always makes the best legal move, for each sentence, in O(n)."""
    longest = lengths.max()
    moves = np.full((len(lengths), 2 * longest), NO_MOVE, np.int64)
    # Two more zeros lie under ROOT, so that there are always three items to look at.
    stack = np.zeros(longest + 3, np.int64)
    hidden = np.empty(classifier.weights.shape[1], np.float32)
    scores = np.zeros(len(classifier.bias), np.float32)
    for sentence in range(len(lengths)):
        length, depth, front = lengths[sentence], 2, 1
        for step in range(2 * length):
            third, second, top = stack[depth - 2], stack[depth - 1], stack[depth]
            if second > 0:  # otherwise only one move is legal
                _score(classifier, sentence, (third, second, top, front), hidden, scores)
            best = NO_MOVE
            for move in range(len(scores)):
                if _is_legal(move, second, front, length) and (
                    best == NO_MOVE or scores[move] > scores[best]
                ):
                    best = move
            moves[sentence, step] = best
            depth, front = _apply(best, stack, depth, front)
    return moves


@kernel
def _is_legal(move: int, second: int, front: int, length: int) -> bool:
    if move == SHIFT:
        return front <= length
    return second > 0 or (move == KEEP_SECOND and front > length)


@kernel
def _apply(move: int, stack: Ints, depth: int, front: int) -> tuple[int, int]:
    if move == SHIFT:
        stack[depth + 1] = front
        return depth + 1, front + 1
    if move == KEEP_TOP:
        stack[depth - 1] = stack[depth]
    return depth - 1, front


@kernel
def _distance_rows(second: int, top: int, front: int) -> tuple[int, int]:
    below = min(top - second, DISTANCES - 1) if second > 0 else 0
    return below, DISTANCES + min(front - top, DISTANCES) - 1


@vector_kernel
def _score(
    classifier: Classifier, sentence: int, state: tuple[int, ...], hidden: Floats, scores: Floats
) -> None:
    third, second, top, front = state
    precomputed, firsts, distances, weights, bias = classifier
    first = firsts[sentence]
    below, ahead = _distance_rows(second, top, front)
    for unit in range(len(hidden)):
        gate = (
            precomputed[first + third, 0, 0, unit]
            + precomputed[first + second, 1, 0, unit]
            + precomputed[first + top, 2, 0, unit]
            + precomputed[first + front, 3, 0, unit]
            + distances[below, 0, unit]
            + distances[ahead, 0, unit]
        )
        value = (
            precomputed[first + third, 0, 1, unit]
            + precomputed[first + second, 1, 1, unit]
            + precomputed[first + top, 2, 1, unit]
            + precomputed[first + front, 3, 1, unit]
            + distances[below, 1, unit]
            + distances[ahead, 1, unit]
        )
        hidden[unit] = max(gate, np.float32(0)) * value
    for move in range(len(scores)):
        total = bias[move]
        for unit in range(len(hidden)):
            total += weights[move, unit] * hidden[unit]
        scores[move] = total


@kernel
def _replay(moves: Ints, lengths: Ints) -> tuple[Ints, Ints, Ints, Flags]:
    count = 0
    for entry in moves.flat:
        count += entry != NO_MOVE
    sentences = np.empty(count, np.int64)
    positions = np.empty((count, SLOTS), np.int64)
    distances = np.empty((count, 2), np.int64)
    legal = np.empty((count, 3), np.bool_)
    stack = np.zeros(moves.shape[1] + 3, np.int64)
    state = 0
    for sentence in range(len(lengths)):
        length, depth, front = lengths[sentence], 2, 1
        for step in range(moves.shape[1]):
            made = moves[sentence, step]
            if made == NO_MOVE:
                continue
            second, top = stack[depth - 1], stack[depth]
            for move in range(3):
                legal[state, move] = _is_legal(move, second, front, length)
                positions[state, move] = stack[depth - 2 + move]
            if step >= 2 * length or not 0 <= made < 3 or not legal[state, made]:
                raise ValueError("the run makes an illegal move")
            sentences[state], positions[state, 3] = sentence, front
            distances[state, 0], distances[state, 1] = _distance_rows(second, top, front)
            depth, front = _apply(made, stack, depth, front)
            state += 1
    return sentences, positions, distances, legal


# A beam item's fields. Its stack is its top word and the item whose stack lies under that word,
# so extending an item copies nothing, however deep the stack is.
_TOP, _UNDER, _FRONT, _PARENT, _MOVE = range(5)


@kernel
def _extend(items: Ints, parent: int, move: int, item: int) -> None:
    under = items[parent, _UNDER]
    if move == SHIFT:
        items[item, _TOP], items[item, _UNDER] = items[parent, _FRONT], parent
    else:
        items[item, _TOP] = items[parent if move == KEEP_TOP else under, _TOP]
        items[item, _UNDER] = items[under, _UNDER]
    items[item, _FRONT] = items[parent, _FRONT] + (move == SHIFT)
    items[item, _PARENT], items[item, _MOVE] = parent, move


@kernel
def _normalize(scores: Floats, second: int, front: int, length: int) -> None:
    total = -np.inf
    for move in range(len(scores)):
        if _is_legal(move, second, front, length):
            total = np.logaddexp(total, scores[move])
    for move in range(len(scores)):
        scores[move] -= total


@kernel
def _beam(
    classifier: Classifier,
    lengths: Ints,
    width: int,
    normalize: bool,
    gold: Ints,
    margin: float,
    moves: Ints,
) -> None:
    """Write each sentence's best run to `moves`; if `gold` has rows, its worst violation."""
    items = np.zeros((moves.shape[1] * (width + 1) + 1, 5), np.int64)
    totals = np.zeros(len(items), np.float64)
    hidden = np.empty(classifier.weights.shape[1], np.float32)
    scores = np.empty(len(classifier.bias), np.float32)
    choices = np.zeros((width + 1, 2), np.int64)
    items[0, _FRONT] = 1
    for sentence in range(len(lengths)):
        length = lengths[sentence]
        # The beam is the items from `first` to `end - 1`, best first.
        first, end, free = 0, 1, 1
        gold_item, worst, chosen, steps = 0, 0.0, 0, 0
        for step in range(2 * length):
            gold_move = gold[sentence, step] if len(gold) and step < gold.shape[1] else NO_MOVE
            if len(gold) and gold_move == NO_MOVE:
                break
            size, gold_total = 0, 0.0
            # A gold item that has fallen off the beam lies just after it, to be scored only.
            for parent in range(first, free):
                under = items[parent, _UNDER]
                third, second = items[items[under, _UNDER], _TOP], items[under, _TOP]
                top, front = items[parent, _TOP], items[parent, _FRONT]
                _score(classifier, sentence, (third, second, top, front), hidden, scores)
                if normalize:
                    _normalize(scores, second, front, length)
                if len(gold) and parent == gold_item:
                    gold_total = totals[parent] + scores[gold_move]
                for move in range(len(scores) if parent < end else 0):
                    if not _is_legal(move, second, front, length):
                        continue
                    total, rank = totals[parent] + scores[move], size
                    while rank > 0 and total > totals[free + rank - 1]:
                        totals[free + rank] = totals[free + rank - 1]
                        choices[rank, 0] = choices[rank - 1, 0]
                        choices[rank, 1] = choices[rank - 1, 1]
                        rank -= 1
                    totals[free + rank], choices[rank, 0], choices[rank, 1] = total, parent, move
                    size = min(size + 1, width)
            first, end, free = free, free + size, free + size
            next_gold = end
            for item in range(first, end):
                parent, move = choices[item - first, 0], choices[item - first, 1]
                _extend(items, parent, move, item)
                if parent == gold_item and move == gold_move:
                    next_gold = item
                elif len(gold) and totals[item] + margin - gold_total > worst:
                    worst, chosen, steps = totals[item] + margin - gold_total, item, step + 1
            if not len(gold):
                chosen, steps = first, step + 1
            elif next_gold == end:
                _extend(items, gold_item, gold_move, end)
                totals[end] = gold_total
                free += 1
            gold_item = next_gold
        for step in range(steps - 1, -1, -1):
            moves[sentence, step], chosen = items[chosen, _MOVE], items[chosen, _PARENT]
