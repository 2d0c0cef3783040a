"""Where a parser errs, and whether it beats another: the same for arcs as for brackets."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..errors import ParsekitError
from ..formats.conllu import Sentence
from ..trees import ConstituencyTree

RESAMPLES = 10_000

# Where each group of lengths starts. An arc from the root has the length 0.
_SENTENCE_LENGTHS = (1, 11, 21, 31, 41)
_ARC_LENGTHS = (0, 1, 2, 3, 7)
_SPAN_LENGTHS = (1, 2, 3, 6, 11)


class Item(NamedTuple):
    """An arc or a bracket. It is right if the other side has it too."""

    label: str
    #: Its word or its span, in terms that both sides share.
    place: Any
    length: int
    tree: Sentence | ConstituencyTree
    node: int  # its word or its constituent in the tree, from 0
    is_right: bool = False
    is_projective: bool = True


class Judged(NamedTuple):
    """A gold sentence's items, and those of the system that start in it."""

    number: int  # from 1
    length: int
    gold: list[Item]
    system: list[Item]

    @property
    def errors(self) -> int:
        """The wrong items of the side that has more."""
        return max(len(self.gold), len(self.system)) - self.matched

    @property
    def matched(self) -> int:
        return sum(item.is_right for item in self.gold)


@dataclass
class Group:
    """Some items of each side. An arc that is right may be projective on one side only."""

    gold: int = 0
    system: int = 0
    right_gold: int = 0
    right_system: int = 0

    def rates(self) -> dict[str, float]:
        precision = self.right_system / max(self.system, 1)
        recall = self.right_gold / max(self.gold, 1)
        f1 = 2 * precision * recall / (precision + recall or 1)
        return {"precision": precision, "recall": recall, "f1": f1}


def by_label(sentences: Sequence[Judged]) -> dict[str, Group]:
    """Return the groups of each label, with the commonest first."""
    groups = _grouped(sentences, lambda sentence, item: item.label)
    return dict(sorted(groups.items(), key=lambda pair: (-pair[1].gold, pair[0])))


def by_shape(sentences: Sequence[Judged], *, are_arcs: bool) -> dict[str, dict[str, Group]]:
    """Return the groups by the lengths of sentences and of items, and for arcs by projectivity."""

    def by_length(starts: Sequence[int], length: Callable[[Judged, Item], int]) -> dict[str, Group]:
        ends = [f"-{end - 1}" * (end - 1 > start) for start, end in pairwise(starts)]
        names = [f"{s}{e}" if s else "root" for s, e in zip(starts, [*ends, "+"], strict=True)]
        groups = _grouped(sentences, lambda *pair: names[bisect_right(starts, length(*pair)) - 1])
        return {name: groups[name] for name in names if name in groups}

    tables = {"sentence_length": by_length(_SENTENCE_LENGTHS, lambda one, _: max(one.length, 1))}
    if not are_arcs:
        return tables | {"span_length": by_length(_SPAN_LENGTHS, lambda _, item: item.length)}
    kinds = _grouped(sentences, lambda _, arc: "non-" * (not arc.is_projective) + "projective")
    return tables | {
        "arc_length": by_length(_ARC_LENGTHS, lambda _, item: item.length),
        "projectivity": dict(sorted(kinds.items(), reverse=True)),
    }


def _grouped(sentences: Sequence[Judged], key: Callable[[Judged, Item], str]) -> dict[str, Group]:
    groups: defaultdict[str, Group] = defaultdict(Group)
    for sentence in sentences:
        for item in sentence.gold:
            group = groups[key(sentence, item)]
            group.gold += 1
            group.right_gold += item.is_right
        for item in sentence.system:
            group = groups[key(sentence, item)]
            group.system += 1
            group.right_system += item.is_right
    return groups


def confusions(sentences: Sequence[Judged]) -> Counter[tuple[str, str]]:
    """Count each gold label with the other one that the system gave to its word or span."""
    counts: Counter[tuple[str, str]] = Counter()
    for sentence in sentences:
        guesses = {item.place: item.label for item in sentence.system if not item.is_right}
        for item in sentence.gold:
            if not item.is_right and (guess := guesses.pop(item.place, item.label)) != item.label:
                counts[item.label, guess] += 1
    return counts


def worst(sentences: Sequence[Judged], count: int) -> list[Judged]:
    """Return the sentences with the most errors; in a tie, the shorter first."""
    wrong = (sentence for sentence in sentences if sentence.errors)
    return sorted(wrong, key=lambda sentence: (-sentence.errors, sentence.length))[:count]


class Difference(NamedTuple):
    """One system's F1 less another's, over the sentences that are scored for both."""

    difference: float
    interval: tuple[float, float]  # of 95%
    p_value: float
    sentences: int


def paired_bootstrap(first: Sequence[Judged], second: Sequence[Judged], seed: int) -> Difference:
    """Draw the sentences with replacement, the same for both systems.

    The p-value is two-sided: the share of samples that lie as far from the observed difference as
    that does from zero (after Berg-Kirkpatrick et al., 2012).
    """
    others = {sentence.number: sentence for sentence in second}
    pairs = [(one, others[one.number]) for one in first if one.number in others]
    if not pairs:
        raise ParsekitError("no sentence is scored for both systems, so they cannot be compared.")
    counts = np.array(
        [[n for s in pair for n in (2 * s.matched, len(s.gold) + len(s.system))] for pair in pairs],
        dtype=float,
    )

    def difference(times: np.ndarray) -> float:
        right, total, other_right, other_total = times @ counts
        return float(right / max(total, 1) - other_right / max(other_total, 1))

    size, generator = len(pairs), np.random.default_rng(seed)
    draws = (generator.integers(size, size=size) for _ in range(RESAMPLES))
    samples = np.array([difference(np.bincount(drawn, minlength=size)) for drawn in draws])
    observed = difference(np.ones(size))
    low, high = np.percentile(samples, [2.5, 97.5]).tolist()
    as_far = int(np.sum(abs(samples - observed) >= abs(observed) - 1e-12))
    return Difference(observed, (low, high), (as_far + 1) / (RESAMPLES + 1), size)
