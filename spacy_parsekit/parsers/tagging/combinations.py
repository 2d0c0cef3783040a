"""The combinations of UPOS, XPOS and features that the training data shows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ...array_types import Flags, Floats, Ints

# More than any difference of scores, yet small enough for float32 to keep those differences.
_GIVEN_BONUS = 1000.0
# Rare conflicts between the layers are settled for this many words at a time, to bound memory.
_WORDS_AT_ONCE = 512
_LABEL_BITS = 20
_PLACE_VALUES = 1 << _LABEL_BITS * np.arange(3)  # UPOS, XPOS and features


def tag_codes(tags: Ints) -> Ints:
    """[words, layers] -> one number for each word. A label may be -1."""
    return (tags + 1).dot(_PLACE_VALUES[: tags.shape[1]])


def tags_of_codes(codes: Ints, layers: int) -> Ints:
    return (codes[:, None] >> _LABEL_BITS * np.arange(layers) & (1 << _LABEL_BITS) - 1) - 1


class Combinations:
    """Rows with a label's number for each layer, or -1 where the data had no label.

    A row with gaps, such as an XPOS from a file of brackets, allows any label there, unless some
    other row shows what goes with the rest of it.
    """

    def __init__(self, rows: Iterable[Sequence[int]] = ()) -> None:
        self.rows = {tuple(row) for row in rows}
        self._index: tuple[Ints, Ints] | None = None

    def add(self, tags: Ints) -> None:
        """Allow each row of [words, layers]."""
        rows = tags_of_codes(np.unique(tag_codes(tags)), tags.shape[1])
        new = {tuple(row) for row in rows.tolist() if max(row) >= 0} - self.rows
        if new:
            self.rows |= new
            self._index = None

    def _indexed(self) -> tuple[Ints, Ints]:
        """Return the rows that count, as [combinations, layers], and their codes in order."""
        if self._index is None:
            rows = np.array(sorted(self.rows), dtype=np.int64)
            kept = np.ones(len(rows), dtype=bool)
            for known in np.unique(rows >= 0, axis=0):
                same = ((rows >= 0) == known).all(1)
                fuller = (rows[:, known] >= 0).all(1) & ~same
                codes = tag_codes(rows[:, known])
                kept &= ~(same & np.isin(codes, codes[fuller]))
            self._index = rows[kept], np.sort(tag_codes(rows[kept]))
        return self._index

    def lacks(self, tags: Ints) -> Flags:
        """For each row of [words, layers], whether it is not among the combinations."""
        known, codes = self._indexed()[1], tag_codes(tags)
        return known.take(known.searchsorted(codes), mode="clip") != codes

    def best(self, scores: Sequence[Floats], given: Ints) -> Ints:
        """Return for each word the combination with the highest sum of scores, [words, layers].

        `scores` has [words, labels] for each layer. Only combinations that agree with the most of
        a word's `given` labels compete, and those labels are kept in any case.
        """
        rows, words = self._indexed()[0], np.arange(len(given))
        padded = []
        for layer, own in enumerate(scores):
            # The last column stands for -1. It takes the bonus of the words without a given label,
            # and is then overwritten: a gap scores as the best label does.
            table = np.zeros((len(own), own.shape[1] + 1), dtype=np.float32)
            table[:, :-1] = own
            table[words, given[:, layer]] += _GIVEN_BONUS
            table[:, -1] = table[:, :-1].max(1) if own.shape[1] else 0
            padded.append(table)
        tags = np.empty_like(given)
        for start in range(0, len(given), _WORDS_AT_ONCE):
            part = slice(start, start + _WORDS_AT_ONCE)
            columns = (table[part].take(rows[:, i], axis=1) for i, table in enumerate(padded))
            tags[part] = rows[np.add.reduce(list(columns)).argmax(1)]
        for layer, own in enumerate(scores):
            if own.shape[1]:
                tags[:, layer] = np.where(tags[:, layer] < 0, own.argmax(1), tags[:, layer])
        return np.where(given >= 0, given, tags)
