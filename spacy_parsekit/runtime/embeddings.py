"""A vector for each spelling: from its affixes, its characters, or a pretrained table."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from functools import partial

import numpy as np
import regex
import srsly
from numpy.typing import NDArray

from ..array_types import Floats, Ints
from ..errors import ParsekitError
from ..kernels.subwords import build_trie, pool_subwords, split_words
from ..kernels.tables import normalised_sums
from ..migrations import subword_habits, without_accents
from ..text.word_types import Spellings, code_points
from .layers import Parameters

NORM_EPSILON = 1e-5
# A byte of a pretrained table holds values up to this many times the table's root mean square.
RANGE = 5
# What a byte's step is worth as the input of a learned map. The input's root mean square is then a
# quarter, at which the map learns as fast as the embedding beside it.
BYTE = 0.25 * RANGE / 127
# Code points are folded onto this many rows, so no alphabet is learned and none is unknown.
CHARACTER_ROWS = 1021
CHARACTER_WINDOW = 3
# A longer word is read by its two ends.
_MAX_CHARACTERS = 20
# What BERT's tokenizer makes a word of its own.
_PUNCTUATION, _HAN = regex.compile(r"[\p{P}!-/:-@\[-`{-~]"), regex.compile(r"\p{Unified_Ideograph}")


class WordEmbedding:
    """The normalised sum of the rows of a word, its affixes and its shape."""

    def __init__(self, weights: Parameters) -> None:
        self.table, known = weights["table"], weights["known"]
        if not len(self.table):
            raise no_weights()
        self.rows = known, len(self.table) - len(known) - 1, "merges_emoji" in weights
        self.norm = weights["norm.weight"], weights["norm.bias"], NORM_EPSILON
        self.vectors = None
        if "vectors.table" in weights:
            self.vectors = FrozenVectors(WordIndex, weights.under("vectors"))

    def __call__(self, spellings: Spellings) -> Floats:
        vectors = normalised_sums(self.table, spellings.embedding_rows(*self.rows), *self.norm)
        return vectors if self.vectors is None else vectors + self.vectors(spellings)


def no_weights() -> ParsekitError:
    return ParsekitError("The encoder has no weights yet. Call nlp.initialize first.")


class WordIndex:
    """Finds a whole word's vector, as the word is written or else in lower case."""

    def __init__(self, names: Sequence[str], rows: NDArray, habits: Sequence[str]) -> None:
        self._rows = dict(zip(names, rows.tolist(), strict=True))

    def features(self, words: Sequence[str], table: NDArray[np.int8]) -> Floats:
        rows = self._rows
        return table[[rows.get(w) or rows.get(w.lower(), 0) for w in words]].astype(np.float32)


class SubwordIndex:
    """Cuts words into subwords under a unigram model (Kudo, 2018), or as WordPiece.

    A subword that opens a word has a space before it. Subwords are numbered from 1.
    """

    def __init__(self, names: Sequence[str], scores: NDArray, habits: Sequence[str]) -> None:
        """`habits` are the tokenizer's: "lower", "strip_accents", "cut_han" and "wordpiece"."""
        self._trie, self._habits = build_trie(*code_points(names)), habits
        self._scores = np.append(0, scores).astype(np.float32)

    def split(self, words: Sequence[str]) -> tuple[Ints, Ints]:
        """Return each word's subwords, last first, and the bounds of the words among them."""
        habits, greedy = self._habits, "wordpiece" in self._habits
        spelled = map(partial(unicodedata.normalize, "NFC" if greedy else "NFKC"), words)
        spelled = map(str.lower, spelled) if "lower" in habits else spelled
        spelled = map(without_accents, spelled) if "strip_accents" in habits else spelled
        spelled = map(partial(_PUNCTUATION.sub, r" \g<0> "), spelled) if greedy else spelled
        spelled = map(partial(_HAN.sub, r" \g<0> "), spelled) if "cut_han" in habits else spelled
        points = code_points([*map(" ".__add__, spelled)])
        return split_words(*points, *self._trie, self._scores, greedy)

    def features(self, words: Sequence[str], table: NDArray[np.int8]) -> Floats:
        """A word is the sum of its subwords over the root of their number, beside its last one."""
        return pool_subwords(table, *self.split(words))


Index = WordIndex | SubwordIndex


def read_index(kind: type[Index], names: NDArray[np.uint8]) -> Index:
    if not len(names):
        raise no_weights()
    saved = srsly.msgpack_loads(names.tobytes())
    return kind(saved["names"], saved["values"], subword_habits(saved))


class FrozenVectors:
    """A pretrained table of one byte a value, under a learned linear map."""

    def __init__(self, kind: type[Index], weights: Parameters) -> None:
        self.index, self.table = read_index(kind, weights["names"]), weights["table"]
        # In float32, BLAS would round a word's sums differently alone and among other words.
        self.map = weights["weight"].astype(np.float64) * BYTE

    def __call__(self, spellings: Spellings) -> Floats:
        return (self.index.features(spellings.plain, self.table) @ self.map).astype(np.float32)


class CharacterCNN:
    """Filters over each three characters of a word, and the maximum of each filter."""

    def __init__(self, weights: Parameters) -> None:
        self.weights = weights

    def __call__(self, spellings: Spellings) -> Floats:
        windows, owners = character_windows(spellings.plain)
        weights, firsts = self.weights, owners.searchsorted(np.arange(len(spellings.plain)))
        inputs = weights["characters.weight"][windows].reshape(len(windows), -1).astype(np.float64)
        features = np.maximum.reduceat(inputs @ weights["filters.weight"].T, firsts)
        pooled = np.maximum(features + weights["filters.bias"], 0)
        return (pooled @ weights["output.weight"].T + weights["output.bias"]).astype(np.float32)


def character_windows(words: Sequence[str]) -> tuple[Ints, Ints]:
    """Return the rows around each character of the words, and the word that each belongs to."""
    half = _MAX_CHARACTERS // 2
    points, bounds = code_points([w if len(w) <= 2 * half else w[:half] + w[-half:] for w in words])
    owners = np.repeat(np.arange(len(words)), np.diff(bounds))
    # Row 0 is the edge of a word, and stands between each two.
    places = np.arange(len(owners)) + owners + 1
    rows = np.zeros(len(owners) + len(words) + 1, dtype=np.int64)
    rows[places] = 1 + points % CHARACTER_ROWS
    return rows[places[:, None] + np.arange(CHARACTER_WINDOW) - 1], owners
