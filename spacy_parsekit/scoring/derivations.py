"""Scores for CCG derivations, aligned by character so that words and sentences may differ."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate

from ..grammar.ccg.derivations import Derivation

_Spans = Counter[tuple[int, int, str]]


class DerivationScorer:
    """Supertag accuracy, coverage by full derivations, and labelled spans above the supertags."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()

    def add_text(self, gold: Sequence[Derivation], system: Sequence[Derivation]) -> None:
        """Score two analyses of the same characters. Punctuation counts like any word."""
        (gold_tags, gold_phrases), (tags, phrases) = _by_character(gold), _by_character(system)
        self._counts.update(
            words=gold_tags.total(),
            right_words=(gold_tags & tags).total(),
            sentences=len(system),
            full=sum(derivation.is_full for derivation in system),
            gold=gold_phrases.total(),
            found=phrases.total(),
            right=(gold_phrases & phrases).total(),
        )

    def summary(self) -> dict[str, float]:
        """Return fractions; nothing if there was no gold word."""
        count = self._counts
        if not count["words"]:
            return {}
        return {
            "supertags": count["right_words"] / count["words"],
            "coverage": count["full"] / max(count["sentences"], 1),
            "precision": count["right"] / max(count["found"], 1),
            "recall": count["right"] / max(count["gold"], 1),
            "f1": 2 * count["right"] / max(count["found"] + count["gold"], 1),
        }


def _by_character(derivations: Sequence[Derivation]) -> tuple[_Spans, _Spans]:
    tags: _Spans = Counter()
    phrases: _Spans = Counter()
    fences = [0]
    for derivation in derivations:
        sizes = (len("".join(word.split())) for word in derivation.words)
        fences = list(accumulate(sizes, initial=fences[-1]))
        tags.update(x for x in zip(fences, fences[1:], derivation.supertags, strict=False) if x[2])
        phrases.update(
            (fences[start], fences[end], name) for start, end, name in derivation.phrases
        )
    return tags, phrases
