"""Word vectors from the subword table of a pretrained transformer, which itself never runs."""

# Annotations are evaluated here: older spaCy checks configs against them and cannot read strings.
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from ...array_types import Floats, Int32s, Ints
from ..settings import check_at_least, check_rate
from .spelling import plain_spelling
from .subword_tables import Subwords, read_subwords
from .vectors import FrozenVectors

# How much a standard deviation of likeness to the treebank's subwords counts, in log probability.
_LIKENESS_WEIGHT = 3.0


def _code_points(texts: Sequence[str]) -> tuple[Int32s, Ints]:
    points = np.frombuffer("".join(texts).encode("utf-32-le", "surrogatepass"), dtype="<i4")
    return points, np.array([0, *accumulate(map(len, texts))], dtype=np.int64)


def _without_accents(word: str) -> str:
    letters = unicodedata.normalize("NFD", word)
    return "".join(letter for letter in letters if unicodedata.category(letter) != "Mn")


class SubwordSplitter:
    """Cuts words into their likeliest subwords under a unigram model (Kudo, 2018).

    A subword that opens a word has a space before it. Subwords are numbered from 1.
    """

    def __init__(self, names: Sequence[str], scores: Floats) -> None:
        from ...kernels.subwords import build_trie

        self._trie = build_trie(*_code_points(names))
        self._scores = np.append(0, scores).astype(np.float32)
        # The table of an uncased model has no capitals, and often no accents.
        self._lower = all(name == name.lower() for name in names)
        self._strip = self._lower and all(name == _without_accents(name) for name in names)

    def __call__(self, forms: Sequence[str]) -> tuple[Ints, Ints]:
        """Return each word's subwords, last first, and the bounds of the words among them."""
        from ...kernels.subwords import split_words

        words = [" " + unicodedata.normalize("NFKC", plain_spelling(form)) for form in forms]
        if self._lower:
            words = [word.lower() for word in words]
        if self._strip:
            words = [_without_accents(word) for word in words]
        return split_words(*_code_points(words), *self._trie, self._scores)


class SubwordVectors(FrozenVectors[SubwordSplitter]):
    """A word is the sum of its subwords over the root of their number, beside its last subword."""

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
        used, _ = SubwordSplitter(subwords.names, subwords.scores)(list(counts))
        uses = np.bincount(used, minlength=1 + len(subwords.names))[1:]
        vectors = subwords.vectors
        vectors -= vectors.mean(axis=0)
        vectors /= np.sqrt(np.einsum("ij,ij->i", vectors, vectors))[:, None] + 1e-9
        kept = _choose(subwords, uses, self.max_subwords)
        reduced = _principal_components(vectors[kept], uses[kept], self.dimensions)
        names = [subwords.names[row] for row in kept.tolist()]
        self.fill(reduced, 2 * reduced.shape[1], names, subwords.scores[kept].astype("<f2"))

    def build_index(self, names: list[str], values: NDArray) -> SubwordSplitter:
        return SubwordSplitter(names, values)

    def features(self, forms: Sequence[str]) -> Floats:
        from ...kernels.subwords import pool_subwords

        splitter, table = self.lookup()
        return pool_subwords(table, *splitter(forms))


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


def subword_vectors(
    name: str = "FacebookAI/xlm-roberta-base",
    dimensions: int = 256,
    max_subwords: int = 60_000,
    dropout: float = 0.25,
) -> Callable:
    """spacy_parsekit.SubwordVectors.v1, for the `extra_embedding` of spacy_parsekit.BiLSTM.v1.

    Training needs the transformers library. The saved pipeline does not.

    name: a Hugging Face model, or its folder.
    dimensions: the most principal components of its input table to keep.
    max_subwords: the most subwords to keep. Each takes `dimensions` bytes in the pipeline.
    dropout: the share of a word's pretrained values that training hides.
    """
    check_at_least(1, dimensions=dimensions, max_subwords=max_subwords)
    check_rate(dropout=dropout)
    return partial(
        SubwordVectors, name=name, dimensions=dimensions, max_subwords=max_subwords, dropout=dropout
    )
