"""Making any annotation into a tree that an oracle can follow, and undoing that after parsing.

Lifting is the "head" scheme of Nivre and Nilsson (2005): a crossing arc moves up the tree, and
its dependent is marked with the label of the head that it lost.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

from ...trees import NO_HEAD, nonprojective_words

Label = TypeVar("Label")


def lift(heads: Sequence[int]) -> list[int]:
    """Return a projective tree, made by moving crossing arcs to the grandparent, short first."""
    lifted = list(heads)
    # Lifting gives no word a new descendant, so the other crossing arcs stay crossing.
    while crossing := nonprojective_words(lifted):
        for word in sorted(crossing, key=lambda word: abs(word - lifted[word - 1])):
            lifted[word - 1] = lifted[lifted[word - 1] - 1]
    return lifted


def lift_marks(
    heads: Sequence[int], lifted: Sequence[int], labels: Sequence[Label]
) -> dict[int, Label]:
    """Return the label of the true head of each lifted word."""
    pairs = enumerate(zip(heads, lifted, strict=True), 1)
    return {word: labels[head - 1] for word, (head, new) in pairs if head != new and head > 0}


def restore(lifted: Sequence[int], labels: Sequence[Label], marks: dict[int, Label]) -> list[int]:
    """Move each marked word down to the highest word under its head that has the marked label.

    Of equally high words, the nearest wins. A word stays if there is none outside its own
    subtree, so the result is a tree whatever the marks are.
    """
    heads = list(lifted)
    children: list[list[int]] = [[] for _ in range(len(heads) + 1)]
    for word, head in enumerate(heads, 1):
        children[head].append(word)
    top_down = list(children[0])
    for word in top_down:
        top_down += children[word]
    waiting = [word for word in top_down if word in marks]
    # A word's true head may itself be lifted, and out of reach until it is back in place.
    words: list[int] = []
    while waiting != words:
        words, waiting = waiting, []
        for word in words:
            level = [child for child in children[heads[word - 1]] if child != word]
            while level and not any(labels[other - 1] == marks[word] for other in level):
                level = [child for other in level for child in children[other]]
            if not level:
                waiting.append(word)
                continue
            matches = [other for other in level if labels[other - 1] == marks[word]]
            _, head = min((abs(other - word), other) for other in matches)
            children[heads[word - 1]].remove(word)
            children[head].append(word)
            heads[word - 1] = head
    return heads


def complete(heads: Sequence[int]) -> list[int]:
    """Return a tree with all the given arcs, guessing a head for each word with `NO_HEAD`.

    A word joins the head of the shortest arc over it, or else the root, so that guesses seldom
    cross the given arcs.
    """
    tree = list(heads)
    loose = [word for word, head in enumerate(heads, 1) if head == NO_HEAD]
    if not loose:
        return tree
    cover = [0] * (len(heads) + 1)
    arcs = [(abs(word - head), word, head) for word, head in enumerate(heads, 1) if head > 0]
    for distance, word, head in sorted(arcs, reverse=True):
        cover[min(word, head) + 1 : max(word, head)] = [head] * (distance - 1)
    if 0 not in tree:
        tree[min(loose, key=lambda word: cover[word] > 0) - 1] = 0
    root = tree.index(0) + 1
    for word in loose:
        if word != root:
            ancestor = cover[word]
            while ancestor > 0 and ancestor != word:
                ancestor = tree[ancestor - 1]
            tree[word - 1] = cover[word] if cover[word] and ancestor != word else root
    return tree
