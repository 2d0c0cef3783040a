"""Derivations as plain data."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ...trees import Constituent

# A parent and its one or two children. The parent of a whole sentence's category is TOP.
Rule = tuple[str, ...]
TOP = ""


@dataclass(frozen=True)
class Derivation:
    """One sentence's categories in pre-order, each word's own category included.

    Without a full derivation, the nodes are several trees side by side. `header` and `details`
    (one for each node, or none) keep what else an AUTO file says; see `auto`.
    """

    words: Sequence[str]
    tags: Sequence[str]
    nodes: Sequence[Constituent]
    details: Sequence[str] = ()
    header: str = ""

    @property
    def is_full(self) -> bool:
        return bool(self.nodes) and self.nodes[0][:2] == (0, len(self.words))

    @property
    def supertags(self) -> list[str]:
        return supertags(self.nodes, len(self.words))

    @property
    def phrases(self) -> list[Constituent]:
        """The nodes that are not a word's own category."""
        below = children(self.nodes)
        return [node for node, others in zip(self.nodes, below, strict=True) if others]


def supertags(nodes: Sequence[Constituent], length: int) -> list[str]:
    """Return the innermost category over each word alone, or "" if it has none."""
    found = [""] * length
    for start, end, label in nodes:
        if end - start == 1:
            found[start] = label
    return found


def children(nodes: Sequence[Constituent]) -> list[list[int]]:
    """Return the places in `nodes` of each node's children."""
    below: list[list[int]] = [[] for _ in nodes]
    above: list[int] = []
    for place, node in enumerate(nodes):
        while above and nodes[above[-1]].end < node.end:
            above.pop()
        if above:
            below[above[-1]].append(place)
        above.append(place)
    return below


def is_made_of(parent: Constituent, parts: Sequence[Constituent]) -> bool:
    """Whether one or two `parts` cover exactly the words of `parent`."""
    if len(parts) == 2 and parts[0].end != parts[1].start:
        return False
    return 1 <= len(parts) <= 2 and (parts[0].start, parts[-1].end) == parent[:2]


def rules_used(nodes: Sequence[Constituent], length: int) -> Iterator[Rule]:
    """Yield the rule of each node whose children are all there."""
    if nodes and nodes[0][:2] == (0, length):
        yield TOP, nodes[0].label
    for node, places in zip(nodes, children(nodes), strict=True):
        if places and is_made_of(node, parts := [nodes[place] for place in places]):
            yield node.label, *[part.label for part in parts]


def category_counts(rule_counts: Mapping[Rule, int]) -> Counter[str]:
    """Return how many nodes of the treebank have each category."""
    counts: Counter[str] = Counter()
    for (_, *labels), count in rule_counts.items():
        for label in labels:
            counts[label] += count
    return counts
