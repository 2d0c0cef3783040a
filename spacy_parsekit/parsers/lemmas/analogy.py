"""What the table says of a word that it lacks: the edits of words with like endings and tags.

The estimate for each ending is smoothed with that of the next shorter one, as in the suffix
model of Brants (2000), "TnT: A Statistical Part-of-Speech Tagger".
"""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from .bounded import Bounded
from .rules import NO_EDIT, letters_required
from .table import LemmaTable, Tag

# What an entry counts for under another tag: if the part of speech differs; if XPOS does; and for
# each feature that only one of the tags has.
OTHER_POS = 0.002
OTHER_XPOS = 0.05
OTHER_FEATURE = 0.55
# A shorter ending counts as this many entries.
SMOOTHING = 1.0
LONGEST_ENDING = 8
MOST_EDITS = 8
_RAREST_EDIT = 1e-3
_RAREST_CASE = 0.03
# Up to this many entries, a Python loop counts faster than NumPy.
_FEW = 48
_LAST_CHARACTER = "\U0010ffff"


class TagProfile(NamedTuple):
    """For one tag, the weight of each of the table's tags, and the share of words that change."""

    weights: list[float]
    inflected: float


class _Ending(NamedTuple):
    """The range of entries that have an ending, and the probability of each likely edit."""

    start: int
    stop: int
    edits: dict[int, float]


def word_class(tag: Tag) -> str:
    return tag[0] or tag[1]


def shape(form: str) -> int:
    """0 without capitals, 1 with only a first, 2 with nothing else, and 3 for a mixture."""
    if form == form.lower():
        return 0
    return 1 if form == form.capitalize() else 2 if form.isupper() else 3


class Analogy:
    """Counts each entry once: a new word behaves like the rare words, not like the common ones."""

    def __init__(self, table: LemmaTable) -> None:
        rows = sorted(
            {(form[::-1], e.tag, e.edit) for form, own in table.entries.items() for e in own}
        )
        self._backwards = [row[0] for row in rows]
        self._tags, self._edits = [row[1] for row in rows], [row[2] for row in rows]
        self._columns = np.array([self._tags, self._edits], dtype=np.int64)
        self._cuts = [letters_required(edit)[0] for edit in table.edits]
        self._cut_array = np.array(self._cuts, dtype=np.int64)
        self._undoubling = {
            edit for backwards, _, edit in rows if _is_doubled(backwards, self._cuts[edit])
        } - {edit for backwards, _, edit in rows if not _is_doubled(backwards, self._cuts[edit])}
        self._table_tags = [(word_class(tag), tag[1], _features(tag)) for tag in table.tags]
        changes = np.array([edit != NO_EDIT for edit in table.edits], dtype=float)
        self._entries_by_tag = np.bincount(self._columns[0], minlength=len(table.tags))
        self._changes_by_tag = np.bincount(
            self._columns[0], changes[self._columns[1]], len(table.tags)
        )
        self._cases = self._count_cases(table)
        self._profiles: Bounded[Tag, TagProfile] = Bounded(1 << 10)
        self._endings: Bounded[tuple[Tag, str], _Ending] = Bounded(1 << 14)

    def _count_cases(self, table: LemmaTable) -> dict[tuple[str, int], dict[str, float]]:
        counts: dict[tuple[str, int], Counter[str]] = defaultdict(Counter)
        found = Counter((e.tag, shape(e.form), e.case) for e in table)
        for (tag, kind, case), count in found.items():
            counts[self._table_tags[tag][0], kind][case] += count
        return {
            key: {
                case: count / own.total()
                for case, count in sorted(own.items())
                if count >= _RAREST_CASE * own.total()
            }
            for key, own in counts.items()
        }

    def cases(self, form: str, tag: Tag) -> dict[str, float]:
        """Return the probability of each likely change of case."""
        name, own = word_class(tag), shape(form)
        for kind in (own, min(own, 1), 0):
            if found := self._cases.get((name, kind)):
                return found
        return {"=": 1.0}

    def profile(self, tag: Tag) -> TagProfile:
        if (profile := self._profiles.get(tag)) is None:
            name, features = word_class(tag), _features(tag)
            weights = [
                (1.0 if other == name else OTHER_POS)
                * (1.0 if xpos == tag[1] or other != name else OTHER_XPOS)
                * OTHER_FEATURE ** len(features ^ other_features)
                for other, xpos, other_features in self._table_tags
            ]
            entries = float(self._entries_by_tag @ weights)
            inflected = float(self._changes_by_tag @ weights) / entries if entries else 0.0
            profile = self._profiles.put(tag, TagProfile(weights, inflected))
        return profile

    def edits(self, lower: str, tag: Tag) -> dict[int, float]:
        """Return the probability of each likely edit of a lower-cased word."""
        backwards, weights = lower[::-1], self.profile(tag).weights
        ending = _Ending(0, len(self._backwards), {})
        for length in range(min(len(lower), LONGEST_ENDING) + 1):
            key = tag, backwards[:length]
            longer = self._endings.get(key)
            if longer is None:
                start = bisect_left(self._backwards, key[1], ending.start, ending.stop)
                stop = bisect_left(self._backwards, key[1] + _LAST_CHARACTER, start, ending.stop)
                if start == stop:
                    break
                edits = _smooth(*self._count(start, stop, length, weights), ending.edits)
                longer = self._endings.put(key, _Ending(start, stop, edits))
            ending = longer
        # An edit that has only ever made a double letter single, as in "stopped", needs one.
        return {
            edit: probability
            for edit, probability in ending.edits.items()
            if edit not in self._undoubling or _is_doubled(backwards, self._cuts[edit])
        }

    def _count(
        self, start: int, stop: int, length: int, weights: list[float]
    ) -> tuple[dict[int, float], float]:
        """Weigh the edits of some entries that stay within the shared ending, and all of them."""
        if stop - start > _FEW:
            tags, edits = self._columns[:, start:stop]
            totals = np.bincount(edits, np.array(weights)[tags], len(self._cuts))
            found = np.flatnonzero((totals > 0) & (self._cut_array <= length))
            return dict(zip(found.tolist(), totals[found].tolist(), strict=True)), float(
                totals.sum()
            )
        counts: dict[int, float] = {}
        total = 0.0
        for tag, edit in zip(self._tags[start:stop], self._edits[start:stop], strict=True):
            total += weights[tag]
            if self._cuts[edit] <= length:
                counts[edit] = counts.get(edit, 0.0) + weights[tag]
        return counts, total


def _is_doubled(backwards: str, cut: int) -> bool:
    """Say whether cutting that many letters off a word parts two equal ones."""
    return 0 < cut < len(backwards) and backwards[cut] == backwards[cut - 1]


def _features(tag: Tag) -> frozenset[str]:
    return frozenset(tag[2].split("|")) - {"", "_"}


def _smooth(counts: dict[int, float], total: float, shorter: dict[int, float]) -> dict[int, float]:
    total += SMOOTHING
    for edit, probability in shorter.items():
        counts[edit] = counts.get(edit, 0.0) + SMOOTHING * probability
    kept = {edit: count / total for edit, count in counts.items() if count > _RAREST_EDIT * total}
    if len(kept) > MOST_EDITS:
        return {edit: kept[edit] for edit in sorted(kept, key=kept.__getitem__)[-MOST_EDITS:]}
    return kept
