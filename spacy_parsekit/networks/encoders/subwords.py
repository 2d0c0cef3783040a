"""Word vectors from the subword table of a pretrained transformer, which itself never runs."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...array_types import Floats, Ints
from ...runtime.embeddings import SubwordIndex
from ...text.spelling import plain_spellings
from .subword_tables import Subwords, read_subwords
from .vectors import FrozenVectors

# How much a standard deviation of likeness to the treebank's subwords counts, in log probability.
_LIKENESS_WEIGHT = 3.0


class SubwordVectors(FrozenVectors):
    """A word is the sum of its subwords over the root of their number, beside its last subword."""

    kind = SubwordIndex

    def __init__(
        self, width: int, *, name: str, dimensions: int, max_subwords: int, dropout: float
    ) -> None:
        super().__init__(width, dropout=dropout)
        self.name = name
        self.dimensions = dimensions
        self.max_subwords = max_subwords

    def learn_words(self, counts: Mapping[str, int]) -> None:
        """Read the pretrained table, and keep the part of it that suits these words."""
        subwords = read_subwords(self.name)
        used, _ = SubwordIndex(subwords.names, subwords.scores, subwords.habits).split(
            plain_spellings([*counts])
        )
        uses = np.bincount(used, minlength=1 + len(subwords.names))[1:]
        vectors = subwords.vectors
        vectors -= vectors.mean(axis=0)
        vectors /= np.sqrt(np.einsum("ij,ij->i", vectors, vectors))[:, None] + 1e-9
        kept = _choose(subwords, uses, self.max_subwords)
        reduced = _principal_components(vectors[kept], uses[kept], self.dimensions)
        names = [subwords.names[row] for row in kept.tolist()]
        self.fill(
            reduced,
            2 * reduced.shape[1],
            names,
            subwords.scores[kept].astype("<f2"),
            subwords.habits,
        )


def _choose(subwords: Subwords, uses: Ints, count: int) -> Ints:
    """Return the rows to keep: those in use, common characters, and the likeliest of the rest.

    A multilingual table clusters by language, so the subwords of words that the treebank lacks
    lie in the direction of those that it has.
    """
    priority = subwords.scores.copy()
    if uses.any():
        likeness = subwords.vectors @ subwords.vectors[uses > 0].mean(axis=0)
        priority += _LIKENESS_WEIGHT * likeness / (likeness.std() + 1e-9)
    characters = np.flatnonzero([len(name) == 1 for name in subwords.names])
    priority[characters[np.argsort(-priority[characters], kind="stable")[: count // 10]]] += 1000
    priority[uses > 0] += 2000
    return np.sort(np.argsort(-priority, kind="stable")[:count])


def _principal_components(vectors: Floats, uses: Ints, count: int) -> Floats:
    """Project on the directions of most variance, giving the vectors in use half of the say."""
    used = vectors[uses > 0] if uses.any() else vectors
    mean = used.mean(axis=0)
    samples = [used - mean, vectors[:: 1 + len(vectors) // 20_000] - mean]
    _, directions = np.linalg.eigh(sum(part.T @ part / len(part) for part in samples))
    return (vectors - mean) @ np.ascontiguousarray(directions[:, ::-1][:, :count])
