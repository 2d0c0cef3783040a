"""The combinations of UPOS, XPOS and features that the training data shows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from operator import itemgetter

import numpy as np

from ...algorithms.labelling import LABEL_BITS, best_combinations
from ...array_types import Floats, Ints

# More than any difference of scores, yet small enough for float32 to keep those differences.
_GIVEN_BONUS = 1000.0


def tag_codes(tags: Ints) -> Ints:
    """[words, layers] -> one number for each word. A label may be -1."""
    return (tags + 1) @ (1 << LABEL_BITS * np.arange(tags.shape[1]))


def tags_of_code(code: int, layers: int) -> tuple[int, ...]:
    return tuple((code >> LABEL_BITS * i & (1 << LABEL_BITS) - 1) - 1 for i in range(layers))


class Combinations:
    """Rows with a label's number for each layer, or -1 where the data had no label.

    A row with gaps, such as an XPOS from a file of brackets, allows any label there, unless some
    other row shows what goes with the rest of it.
    """

    def __init__(self, rows: Iterable[Sequence[int]] = ()) -> None:
        self.rows = {tuple(row) for row in rows}
        # The rows that count, as [layers, combinations], and their codes in order.
        self.index: tuple[Ints, Ints] | None = None

    def add(self, tags: Ints) -> None:
        """Allow each row of [words, layers]."""
        codes = np.unique(tag_codes(tags)).tolist()
        if new := {tags_of_code(code, tags.shape[1]) for code in codes if code} - self.rows:
            self.rows |= new
            self.index = None

    def build_index(self) -> tuple[Ints, Ints]:
        if self.index is None:
            rows = np.array(sorted(self.rows), dtype=np.int64, ndmin=2)[: len(self.rows)]
            kept = np.ones(len(rows), dtype=bool)
            for known in np.unique(rows >= 0, axis=0) if self.rows else ():
                same = ((rows >= 0) == known).all(1)
                fuller = (rows[:, known] >= 0).all(1) & ~same
                codes = tag_codes(rows[:, known])
                kept &= ~(same & np.isin(codes, codes[fuller]))
            self.index = rows[kept].T.copy(), np.sort(tag_codes(rows[kept]))
        return self.index

    def best(self, scores: Sequence[Floats], given: Ints | None) -> Ints:
        """Return for each word the combination with the highest sum of scores, [layers, words].

        `scores` has [words, labels] for each layer. Only combinations that agree with the most of
        a word's `given` labels compete, and those labels are kept in any case.
        """
        rows, _ = self.index or self.build_index()
        shape = len(scores), len(scores[0]), max(map(len, map(itemgetter(0), scores)))
        table = np.empty(shape, dtype=np.float32)
        table.fill(-np.inf)
        for layer, own in enumerate(scores):
            table[layer, :, : own.shape[1]] = own
        if given is None:
            return best_combinations(table, rows)
        table[(*(given >= 0).nonzero(), given[given >= 0])] += _GIVEN_BONUS
        return np.where(given >= 0, given, best_combinations(table, rows))
