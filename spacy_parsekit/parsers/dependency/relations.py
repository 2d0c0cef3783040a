"""Relations that the treebank never gives to one head together, such as two subjects."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ...algorithms.dependency.clashes import clashing_heads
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

    def best_labels(self, scores: Floats, heads: Ints, fixed: Mapping[int, int]) -> Ints:
        """Label each word so that no two with one head exclude each other.

        scores: [words, labels].
        heads: for each word a number that its siblings share, or -1 if it takes no part.
        fixed: the labels of some words, which stand whatever they break.
        """
        labels = scores.argmax(axis=1)
        for word, label in fixed.items():
            labels[word] = label
        if not len(self.pairs):
            return labels
        pairs = self.pairs
        if len(pairs) < scores.shape[1]:  # labels that came later exclude nothing
            pairs = np.pad(pairs, (0, scores.shape[1] - len(pairs)))
        for head in clashing_heads(pairs, heads, labels):
            words = (heads == head).nonzero()[0]
            # The word that would lose most by its second-best label chooses first.
            best_two = np.sort(scores[words], axis=1)[:, -2:]
            order = words[np.argsort(best_two[:, 0] - best_two[:, -1], kind="stable")].tolist()
            barred = pairs[[fixed[word] for word in order if word in fixed]].any(axis=0)
            for word in order:
                if word not in fixed and not barred.all():
                    labels[word] = np.where(barred, -np.inf, scores[word]).argmax()
                    barred |= pairs[labels[word]]
        return labels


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
