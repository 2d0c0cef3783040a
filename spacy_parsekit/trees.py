"""Dependency and constituency trees as plain data.

A dependency tree is the sequence of its words' heads: words count from 1, 0 is the root, and
`NO_HEAD` marks a word whose head is not annotated.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

NO_HEAD = -1
# The label of a sentence's root word, as spaCy spells it.
ROOT = "ROOT"


def dependency_fault(heads: Sequence[int]) -> tuple[int, str] | None:
    """Return a word and the reason why `heads` is no tree, nor part of one; None if it is."""
    root = 0
    for word, head in enumerate(heads, 1):
        if not NO_HEAD <= head <= len(heads):
            return word, f"word {word} has head {head}, but the sentence has {len(heads)} words"
        if head == 0:
            if root:
                return word, f"words {root} and {word} both have head 0, but a tree has one root"
            root = word
    walk_of = [0] * (len(heads) + 1)
    for start in range(1, len(heads) + 1):
        word, path = start, []
        while word > 0 and not walk_of[word]:
            walk_of[word] = start
            path.append(word)
            word = heads[word - 1]
        if word > 0 and walk_of[word] == start:
            cycle = " -> ".join(map(str, [*path[path.index(word) :], word]))
            return word, f"the heads form a cycle ({cycle})"
    return None


def nonprojective_words(heads: Sequence[int]) -> list[int]:
    """Return the words whose arc spans a word that does not descend from the arc's head."""
    children: list[list[int]] = [[] for _ in range(len(heads) + 1)]
    for word, head in enumerate(heads, 1):
        children[max(head, 0)].append(word)
    order, stack = [], [0]
    while stack:
        order.append(stack.pop())
        stack.extend(children[order[-1]])
    rank, size = [0] * len(order), [1] * len(order)
    for position, word in reversed(list(enumerate(order))):
        rank[word] = position
        size[word] += sum(size[child] for child in children[word])
    return [
        word
        for word, head in enumerate(heads, 1)
        if head > 0
        and any(
            not 0 <= rank[between] - rank[head] < size[head]
            for between in range(min(word, head) + 1, max(word, head))
        )
    ]


def is_projective(heads: Sequence[int]) -> bool:
    return not nonprojective_words(heads)


class Constituent(NamedTuple):
    """A labelled node over the words `start` to `end - 1`, counted from 0."""

    start: int
    end: int
    label: str


@dataclass(frozen=True)
class ConstituencyTree:
    """One sentence's phrases in pre-order: a unary chain comes outermost first.

    Part-of-speech nodes are `tags`, not constituents. Words look as they do in raw text.
    """

    words: Sequence[str]
    tags: Sequence[str]
    constituents: Sequence[Constituent]


def unary_chains(constituents: Iterable[Constituent]) -> dict[tuple[int, int], tuple[str, ...]]:
    """Return the labels over each span, outermost first, with the spans in pre-order."""
    chains: dict[tuple[int, int], tuple[str, ...]] = {}
    for start, end, label in constituents:
        chains[start, end] = (*chains.get((start, end), ()), label)
    return chains
