"""The stack-pointer system (Ma and others, 2018): a tree is built top-down and depth-first.

At each step the word on top of the stack points at its next child, which is pushed, or at itself
to be popped. ROOT points once, and its child is never popped, so every word finds a head and a
run over n words has 2n - 1 steps. Arcs may cross.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...array_types import Flags, Floats, Ints
from ...kernels.compiled import kernel
from ...trees import NO_HEAD


def oracle(heads: Sequence[int]) -> list[tuple[int, int, int, int]]:
    """Return each step's top word, that word's head and latest child, and the word pointed at.

    Children come inside-out: those on the left from the nearest, then those on the right. A word
    with no child yet has 0 for it.
    """
    head_of = [0, *heads]
    waiting: list[list[int]] = [[] for _ in head_of]  # each word's children, the next one last
    arcs = [(word > head, abs(word - head), word, head) for word, head in enumerate(heads, 1)]
    for _, _, word, head in sorted(arcs, reverse=True):
        waiting[head].append(word)
    steps, top, sibling = [], 0, 0
    for _ in range(2 * len(heads) - 1):
        target = waiting[top].pop() if waiting[top] else top
        steps.append((top, head_of[top], sibling, target))
        top, sibling = (head_of[top], top) if target == top else (target, 0)
    return steps


def right_targets(heads: Ints, tops: Ints, unattached: Flags) -> Flags:
    """Say which words each sentence's top word may point at, when only some heads are given.

    These are its next given child in the oracle's order, or else itself, and any word whose head
    is `NO_HEAD`. `heads`, `unattached` and the result are [sentences, ROOT and words].
    """
    tops, words = tops[:, None], np.arange(heads.shape[1])
    children = unattached & (heads == tops)
    order = np.where(children, np.where(words < tops, tops - words, len(words) + words), np.inf)
    has_child = children.any(axis=1, keepdims=True)
    given = words == np.where(has_child, order.argmin(axis=1, keepdims=True), tops)
    free = unattached & (heads == NO_HEAD) & ~(has_child & (tops == 0))
    return (given | free) & (words > 0)


class PointerBeam:
    """The `width` best runs for each sentence of a batch, all advanced by one step at a time.

    `context[sentence, run]` holds the top word, its head and its latest child, as in `oracle`.
    """

    def __init__(self, lengths: Ints, *, width: int) -> None:
        self._lengths = lengths
        self._step = 0
        self._sizes = np.ones(len(lengths), np.int64)
        self._heads = np.full((len(lengths), width, lengths.max() + 1), NO_HEAD, np.int64)
        self._heads[:, :, 0] = 0
        self.totals = np.zeros((len(lengths), width), np.float64)
        self.context = np.zeros((len(lengths), width, 3), np.int64)

    @property
    def heads(self) -> Ints:
        """`heads[sentence, word - 1]` in the best run, padded with 0."""
        return np.maximum(self._heads[:, 0, 1:], 0)

    @property
    def unattached(self) -> Flags:
        """[sentences, ROOT and words]: the words that have no head yet in the best run."""
        heads = self._heads[:, 0]
        return (heads == NO_HEAD) & (np.arange(heads.shape[1]) <= self._lengths[:, None])

    def advance(self, scores: Floats) -> Ints:
        """Extend the runs, and return which run of its sentence each new one came from.

        Pointing at a word scores `scores[sentence, run, word]`, under a softmax over the top word
        and the words that have no head yet.
        """
        state = self._sizes, self._heads, self.totals, self.context
        parents = _advance(scores, self._lengths, self._step, *state)
        self._step += 1
        return parents


@kernel
def _advance(
    scores: Floats,
    lengths: Ints,
    step: int,
    sizes: Ints,
    heads: Ints,
    totals: NDArray[np.float64],
    context: Ints,
) -> Ints:
    width = totals.shape[1]
    parents = np.zeros((len(lengths), width), np.int64)
    best = np.empty(width + 1, np.float64)
    choices = np.empty((width + 1, 3), np.int64)
    old_heads = np.empty((width, heads.shape[2]), np.int64)
    words, logits = np.empty(heads.shape[2], np.int64), np.empty(heads.shape[2], np.float32)
    for sentence in range(len(lengths)):
        length, size = lengths[sentence], 0
        if step >= 2 * length - 1:
            continue
        for run in range(sizes[sentence]):
            top, count, highest = context[sentence, run, 0], 0, -np.inf
            for word in range(length + 1):
                old_heads[run, word] = heads[sentence, run, word]
                if word > 0 and (word == top or old_heads[run, word] == NO_HEAD):
                    words[count], logits[count] = word, scores[sentence, run, word]
                    highest = max(highest, logits[count])
                    count += 1
            # An illegal pop keeps its share of the probability. Otherwise a run could leave words
            # out, and attach them to the root word at the end for free.
            mass = 0.0
            for index in range(count if width > 1 else 0):
                mass += np.exp(np.float32(logits[index] - highest))
            offset = totals[sentence, run] - (highest + np.log(mass) if width > 1 else 0.0)
            for index in range(count):
                if words[index] == top and old_heads[run, top] == 0:
                    continue
                total, rank = offset + logits[index], size
                while rank > 0 and total > best[rank - 1]:
                    best[rank] = best[rank - 1]
                    for field in range(3):
                        choices[rank, field] = choices[rank - 1, field]
                    rank -= 1
                best[rank] = total
                choices[rank, 0], choices[rank, 1], choices[rank, 2] = run, top, words[index]
                size = min(size + 1, width)
        sizes[sentence] = size
        for rank in range(size):
            run, top, target = choices[rank, 0], choices[rank, 1], choices[rank, 2]
            parents[sentence, rank], totals[sentence, rank] = run, best[rank]
            for word in range(length + 1):
                heads[sentence, rank, word] = old_heads[run, word]
            if target == top:
                top, sibling = old_heads[run, top], top
            else:
                heads[sentence, rank, target] = top
                top, sibling = target, 0
            context[sentence, rank, 0], context[sentence, rank, 2] = top, sibling
            context[sentence, rank, 1] = heads[sentence, rank, top]
    return parents
