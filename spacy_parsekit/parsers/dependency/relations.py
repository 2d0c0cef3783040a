"""Relations that the treebank never gives to one head together, such as two subjects."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping, Sequence

import numpy as np

from ...algorithms.labelling import find_clashes
from ...array_types import Flags, Floats, Ints

# Two unlike relations exclude each other only if chance would have put them together this often.
EXPECTED_PAIRS = 20


class Exclusions:
    """`pairs[a, b]` says that no head has dependents with both labels; `pairs[a, a]`, with two."""

    def __init__(self, pairs: Flags | None = None) -> None:
        # A copy, since msgpack's arrays are read-only, for which a kernel is compiled again.
        self.pairs = np.zeros((0, 0), dtype=bool) if pairs is None else pairs.copy()

    @classmethod
    def learn(cls, trees: Iterable[tuple[Ints, Ints]], names: Sequence[str]) -> Exclusions:
        """`trees` are each sentence's heads and labels, with -1 for what is not annotated."""
        together, counts, heads = _count(trees, len(names))
        bases = np.array([name.partition(":")[0] for name in names], dtype=str)
        alike = (bases[:, None] == bases) & (np.outer(counts, counts) > 0)
        likely = np.outer(counts, counts) >= EXPECTED_PAIRS * max(heads, 1)
        return cls((together == 0) & (alike | likely))

    def allow(self, trees: Iterable[tuple[Ints, Ints]]) -> None:
        """Lift the exclusions that some more gold trees break."""
        if self.pairs.any():
            self.pairs = self.pairs & (_count(trees, len(self.pairs))[0] == 0)

    def best_labels(
        self, scores: Floats, heads: Ints, bounds: Ints, fixed: Mapping[int, int] | None = None
    ) -> Ints:
        """Label the words of some sentences so that no two with one head exclude each other.

        scores: [words, labels].
        fixed: the labels of some words, which stand whatever they break.
        """
        labels, pairs, families = scores.argmax(axis=1), self.pairs, np.zeros(len(heads), np.int64)
        if fixed:
            labels[list(fixed)] = list(fixed.values())
        if 0 < len(pairs) < scores.shape[1]:  # labels that came later exclude nothing
            pairs = np.pad(pairs, (0, scores.shape[1] - len(pairs)))
        if len(pairs) and find_clashes(labels, heads, bounds, pairs, families):
            for family in set(families.tolist()) - {0}:
                _settle((families == family).nonzero()[0], scores, labels, pairs, fixed or {})
        return labels


def _settle(words: Ints, scores: Floats, labels: Ints, pairs: Flags, fixed: Container[int]) -> None:
    """Of some siblings, the one that would lose most by its second-best label chooses first."""
    ranked, barred = scores[words], np.zeros(scores.shape[1], dtype=bool)
    ranked.sort()
    losses = ranked[:, -2:][:, 0] - ranked[:, -1]
    for word in sorted(
        words[losses.argsort(kind="stable")].tolist(), key=fixed.__contains__, reverse=True
    ):
        allowed = np.where(barred, -np.inf, scores[word])
        if word not in fixed and allowed[best := allowed.argmax()] > -np.inf:
            labels[word] = best
        barred |= pairs[labels[word], : len(barred)]


def _count(trees: Iterable[tuple[Ints, Ints]], size: int) -> tuple[Floats, Floats, int]:
    """Count the pairs of siblings by their labels, the words by their label, and the heads."""
    all_heads, all_labels, first = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], 0
    for heads, labels in trees:
        all_heads.append(np.where(heads > 0, first + heads, -1))
        all_labels.append(labels)
        first += len(heads)
    heads, labels = np.concatenate(all_heads), np.concatenate(all_labels)
    known = (heads >= 0) & (labels >= 0) & (labels < size)
    distinct, rows = np.unique(heads[known], return_inverse=True)
    dependents = np.zeros((len(distinct), size), dtype=np.float32)
    np.add.at(dependents, (rows, labels[known]), 1)
    counts = dependents.sum(axis=0)
    return dependents.T @ dependents - np.diag(counts), counts, len(distinct)
