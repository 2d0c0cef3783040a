"""A run of words, and what the networks read of their spellings."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from itertools import accumulate, count
from typing import NamedTuple

import numpy as np

from ..array_types import Flags, Int32s, Ints
from ..kernels import spellings as bits
from ..kernels.tables import embedding_rows
from .spelling import ANY_CONTROL, TERMINAL, may_be_disguised, plain_punctuation, plain_spellings

FINAL_MARKS = frozenset(".!?…。！？｡．؟۔।॥։።။។‼⁇⁈⁉")
BULLETS = "-*•–—+·◦▪‣●■►→✓>"
UNKNOWN = 0
# What an embedding that merges emoji reads each one as.
EMOJI = "🙂"
_EMOJI = re.compile("[\u2600-\u27bf\u2b50\U0001f000-\U0001faff]")
_CLASSES = ("Ps", "Pe", "Pi", "Pf", "Pd", "Po", "So", "Nd")

# The properties of each character met so far. The pages of the others take no memory.
_properties = np.zeros(0x110000, dtype=np.int16)
_described: set[str] = set()


class WordTypes(NamedTuple):
    """A run of words, each distinct spelling stored once: word `i` is `types[ids[i]]`."""

    types: list[str]
    ids: Ints

    @classmethod
    def of(cls, words: Sequence[str]) -> WordTypes:
        places = dict(zip(dict.fromkeys(words), count()))
        return cls(list(places), np.fromiter(map(places.__getitem__, words), np.int64, len(words)))

    def words(self, start: int = 0, end: int | None = None) -> list[str]:
        return [*map(self.types.__getitem__, self.ids[start:end].tolist())]


class Spellings:
    """The features of some words. `plain` is how the networks read each, unless that is given."""

    def __init__(self, written: Sequence[str], plain: list[str] | None = None) -> None:
        self.written = written
        self.plain = plain = plain or plain_spellings(written)
        self._letters = "".join(written)
        if ANY_CONTROL.search(self._letters):
            written = [ANY_CONTROL.sub("", word) or word for word in written]
        texts = [*written, *plain, *map(str.lower, plain)]
        for character in set(self._letters).union("".join(plain)) - _described:
            _describe(character)
        # [words, FEATURES]; and the key of each word's stem, beside its rows of the senter.
        self.hashes, self.senter_rows = bits.read_spellings(*code_points(texts), _properties)

    def embedding_rows(self, known: Ints, hashed_rows: int, merges_emoji: bool) -> Ints:
        """[words, FEATURES]: the rows of an embedding's table that are summed for each word."""
        hashes, written = self.hashes, self.written
        if may_be_disguised(self._letters):
            # An embedding that has learned `-LRB-` or a ligature as it is written reads it so.
            words = np.flatnonzero([*map(may_be_disguised, written)])
            forms = [written[word] for word in words.tolist()]
            own, hashes = Spellings(forms, [*map(plain_punctuation, forms)]).hashes, hashes.copy()
            is_known = embedding_rows(own, known, 1)[:, 0] * len(known) != UNKNOWN
            hashes[words[is_known]] = own[is_known]
        if merges_emoji and _EMOJI.search(self._letters):
            hashes = hashes.copy()
            hashes[[*map(bool, map(_EMOJI.match, written))]] = Spellings([EMOJI]).hashes
        rows = embedding_rows(hashes, known, hashed_rows)
        if len(known) and not self._letters.isascii() and TERMINAL.search(self._letters):
            # A sentence terminal that training never showed is read as one that it did.
            for word in np.flatnonzero(is_terminal(self.plain) & (rows[:, 0] == UNKNOWN)):
                others = Spellings(
                    [unicodedata.normalize("NFKC", self.plain[word]), ".", "。", "।"]
                )
                own = embedding_rows(others.hashes, known, hashed_rows)
                rows[word] = own[(own[:, 0] != UNKNOWN).argmax()]
        return rows


def is_terminal(words: Sequence[str]) -> Flags:
    return np.fromiter(map(bool, map(TERMINAL.fullmatch, words)), bool, len(words))


def code_points(texts: Sequence[str]) -> tuple[Int32s, Ints]:
    """Return the texts end to end, and the bounds of each."""
    points = np.frombuffer("".join(texts).encode("utf-32-le", "surrogatepass"), dtype="<i4")
    return points, np.fromiter(accumulate(map(len, texts), initial=0), np.int64, len(texts) + 1)


def _describe(character: str) -> None:
    category, is_upper = unicodedata.category(character), character.isupper()
    _properties[ord(character)] = (
        bits.UPPER * is_upper
        | bits.LOWER * character.islower()
        | bits.NOT_UPPER * (character.islower() or (character.istitle() and not is_upper))
        | bits.ALPHA * character.isalpha()
        | bits.DIGIT * character.isdigit()
        | bits.FINAL * (character in FINAL_MARKS)
        | bits.BULLET * (character in BULLETS)
        | (3 + _CLASSES.index(category) if category in _CLASSES else 0) << bits.KIND
    )
    _described.add(character)
