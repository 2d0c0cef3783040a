"""How a word is usually written: with a capital inside sentences, or with a stop after it.

The first tells a name from the first word of a sentence, and the second an abbreviation from the
last. Neither needs annotation, so plain text counts as a treebank does. The idea is from Kiss and
Strunk (2006), "Unsupervised Multilingual Sentence Boundary Detection".
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple
from zlib import crc32

import numpy as np

from ...array_types import Flags, Int32s, Ints
from ...text.spelling import plain_spelling

MAX_WORDS = 60_000
_MAX_CHUNKS = 1_000_000
_OPENERS, _CLOSERS = "\"'“‘„«([{*_¿¡", "\"'”’»)]}*_,;:!?"


class Usage(NamedTuple):
    """The sorted keys of some words, and [keys, 2] codes for their capitals and their stops."""

    keys: Int32s
    codes: Ints


class UsageCounts:
    """Counts the strings between spaces: all of them, and those that surely start no sentence."""

    def __init__(self) -> None:
        self.everywhere: Counter[str] = Counter()
        self.inside: Counter[str] = Counter()

    def add(self, text: str) -> None:
        chunks = text.split()
        self.everywhere.update(chunks)
        self.inside.update([b for a, b in pairwise(chunks) if a[-1].islower() or a[-1] == ","])
        if len(self.everywhere) > _MAX_CHUNKS:
            self.everywhere = Counter(dict(self.everywhere.most_common(_MAX_CHUNKS // 2)))
            self.inside = Counter({c: n for c, n in self.inside.items() if c in self.everywhere})

    def by_word(self) -> dict[str, list[int]]:
        """Each word's counts: in all, before a stop, and inside with a capital and without."""
        words: dict[str, list[int]] = {}
        for chunk, count in self.everywhere.items():
            word = chunk.lstrip(_OPENERS).rstrip(_CLOSERS)
            if word[:1].isalpha():
                counts = words.setdefault(_stem(word), [0, 0, 0, 0])
                counts[0] += count
                counts[1] += count * (word[-1] == "." and not word.endswith(".."))
                if chunk[0] == word[0]:
                    counts[2 if word[0].isupper() else 3] += self.inside[chunk]
        return words


def learn_usage(parts: Sequence[UsageCounts]) -> tuple[Usage, list[Usage]]:
    """Return the usage in all parts of a corpus, and for each part, that in the others.

    New text has words that were never counted. Training on each part with the counts of the others
    shows the senter as many of them.
    """
    counted = [part.by_word() for part in parts]
    totals: Counter[str] = Counter()
    for part in counted:
        totals.update({word: counts[0] for word, counts in part.items()})
    common = totals.most_common(MAX_WORDS)
    # An abbreviation that was never seen is often the start of a word that was.
    starts = [word[:n] for word, _ in common[:10_000] for n in range(2, min(len(word) - 2, 6))]
    keys = np.unique([_key(word) for word in [*dict(common), *starts]]).astype(np.int32)
    is_start = np.isin(keys, [*map(_key, starts)])
    tables = np.zeros((len(parts), len(keys), 4), dtype=np.int64)
    for table, part in zip(tables, counted, strict=True):
        if words := [word for word, _ in common if word in part]:
            table[keys.searchsorted([*map(_key, words)])] = [part[word] for word in words]
    whole = tables.sum(0)
    others = [Usage(keys, _codes(whole - table, is_start)) for table in tables]
    return Usage(keys, _codes(whole, is_start)), others


def _codes(counts: Ints, is_start: Flags) -> Ints:
    total, stopped, upper, lower = counts.T
    inside = upper + lower
    share = np.digitize(upper / np.maximum(inside, 1), [0.02, 0.15, 0.5, 0.9])
    capitals = np.where(inside, 1 + 2 * share + (inside > 2), 0)
    share = np.digitize(stopped / np.maximum(total, 1), [0.3, 0.65])
    stops = np.where(total, 2 + 3 * share + np.digitize(total, [3, 10]), is_start)
    return np.stack([capitals, stops], axis=1).astype(np.uint8)


def _stem(form: str) -> str:
    return plain_spelling(form).lower().rstrip(".")


def _key(stem: str) -> int:
    return crc32(stem.encode()) >> 1
