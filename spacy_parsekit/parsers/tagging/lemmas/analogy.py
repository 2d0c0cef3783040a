"""What the table says of a word that it lacks: the edits of words with like endings and tags.

The estimate for each ending is smoothed with that of the next shorter one, as in the suffix
model of Brants (2000), "TnT: A Statistical Part-of-Speech Tagger".
"""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from ....algorithms.endings import SMOOTHING, Range, smooth_by_endings
from ....array_types import Floats
from .rules import NO_EDIT, letters_required
from .table import LemmaTable, Tag

# What an entry counts for under another tag: if the part of speech differs; if XPOS does; and for
# each feature that only one of the tags has.
OTHER_POS = 0.002
OTHER_XPOS = 0.05
OTHER_FEATURE = 0.55
LONGEST_ENDING = 8
_SHORT_ENDING = 1
_RAREST_EDIT = 1e-3
_RAREST_CASE = 0.03


class TagProfile(NamedTuple):
    """What the table says of one tag.

    `weights` has one for each of the table's tags, `inflected` is the share of words that change,
    and `edits` has each edit's probability before any letter is seen. `endings` keeps those under
    each last letter.
    """

    weights: Floats
    inflected: float
    edits: Floats
    endings: dict[str, tuple[Range, Floats]]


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
        backwards, tags, edits = zip(*rows, strict=True) if rows else ((), (), ())
        letters = np.array(backwards, dtype=f"U{LONGEST_ENDING}").view(np.int32)
        columns = [tags, edits, *letters.reshape(-1, LONGEST_ENDING).T]
        self._entries = np.array(columns, dtype=np.int32)
        self._cuts = [letters_required(edit)[0] for edit in table.edits]
        self._cut_array = np.array(self._cuts, dtype=np.int32)
        doubled = {(edit, _is_doubled(word, self._cuts[edit])) for word, _, edit in rows}
        self._undoubling = {edit for edit, _ in doubled if (edit, False) not in doubled}
        self._classes = [*map(word_class, table.tags)]
        self._names = np.array([self._classes, [tag[1] for tag in table.tags]], dtype=str)
        self._tags_with: dict[str, Floats] = {}
        for number, tag in enumerate(table.tags):
            for feature in _features(tag):
                self._tags_with.setdefault(feature, np.zeros(len(table.tags)))[number] = 1
        self._feature_counts = sum(self._tags_with.values(), np.zeros(len(table.tags)))
        self._changes = np.array([edit != NO_EDIT for edit in table.edits], dtype=bool)
        self._pairs, self._pair_counts = np.unique(self._entries[:2], axis=1, return_counts=True)
        self._cases = self._count_cases(table)
        self._profiles: dict[Tag, TagProfile] = {}

    def _count_cases(self, table: LemmaTable) -> dict[tuple[str, int], dict[str, float]]:
        counts: dict[tuple[str, int], Counter[str]] = defaultdict(Counter)
        found = Counter((e.tag, shape(e.form), e.case) for e in table)
        for (tag, kind, case), count in found.items():
            counts[self._classes[tag], kind][case] += count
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
        return self._profiles.get(tag) or self._profiles.setdefault(tag, self._make_profile(tag))

    def _make_profile(self, tag: Tag) -> TagProfile:
        features = _features(tag)
        shared = sum(self._tags_with.get(feature, 0) for feature in features)
        weights = OTHER_FEATURE ** (self._feature_counts + len(features) - 2 * shared)
        classes, xpos = self._names
        weights *= np.where(
            classes == word_class(tag), np.where(xpos == tag[1], 1, OTHER_XPOS), OTHER_POS
        )
        tags, edits = self._pairs
        counts = np.bincount(edits, weights[tags] * self._pair_counts, len(self._cuts))
        total = float(counts.sum())
        inflected = float(counts @ self._changes) / total if total else 0.0
        return TagProfile(
            weights, inflected, counts * (self._cut_array == 0) / (total + SMOOTHING), {}
        )

    def edits(self, lower: str, tag: Tag, letters: int = LONGEST_ENDING) -> dict[int, float]:
        """Return the probability of each likely edit of a lower-cased word, by its last letters."""
        backwards, profile = lower[::-1], self.profile(tag)
        word = np.array([*map(ord, backwards[:letters])], dtype=np.int32)
        table = self._entries, self._cut_array, profile.weights
        # The short endings have most of the entries, and are met again and again.
        key = backwards[:_SHORT_ENDING]
        if (short := profile.endings.get(key)) is None:
            edits, everything = profile.edits.copy(), (0, self._entries.shape[1], 0)
            known = smooth_by_endings(word[:_SHORT_ENDING], everything, *table, edits)
            short = known, edits
            if known[0] < known[1]:  # so there are no more keys than the table has letters
                profile.endings[key] = short
        probabilities = short[1].copy()
        smooth_by_endings(word, short[0], *table, probabilities)
        # An edit that has only ever made a double letter single, as in "stopped", needs one.
        return {
            edit: probabilities.item(edit)
            for edit in (probabilities > _RAREST_EDIT).nonzero()[0].tolist()
            if edit not in self._undoubling or _is_doubled(backwards, self._cuts[edit])
        }


def _is_doubled(backwards: str, cut: int) -> bool:
    """Say whether cutting that many letters off a word parts two equal ones."""
    return 0 < cut < len(backwards) and backwards[cut] == backwards[cut - 1]


def _features(tag: Tag) -> frozenset[str]:
    return frozenset(tag[2].split("|")) - {"", "_"}
