"""Splitting a token that training never saw into a host word and its clitics.

An analysis is a rule for the token's start, a stem, and a rule for its end. A log-linear model
ranks the analyses that fit. Words need not be substrings: a rule may drop a hyphen, restore a
letter of the host, or add a word that is not written.
"""

from __future__ import annotations

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property
from itertools import accumulate, count, pairwise, repeat
from typing import NamedTuple

import numpy as np

from ..array_types import Flags, Floats, Ints

Words = tuple[str, ...]

_MIN_RULE_TYPES = 2
_MIN_STEM = 2
_MAX_TOKEN = 40
_MAX_TRAINING_TYPES = 30_000
_STEPS = 80
_L2 = 0.3
# The model must split this many more held-out types rightly than the rules, and this share.
_MIN_GAIN, _MIN_GAIN_RATE = 3, 0.002


class Affix(NamedTuple):
    """One end of a token: its characters, the clitics in them, and what the host has instead."""

    text: str
    clitics: Words
    restored: str


_NONE = Affix("", (), "")


class Analysis(NamedTuple):
    """A token as a stem between two affixes."""

    prefix: Affix
    stem: str
    suffix: Affix

    @property
    def host(self) -> str:
        return self.prefix.restored + self.stem + self.suffix.restored

    @property
    def words(self) -> Words:
        return (*self.prefix.clitics, self.host, *self.suffix.clitics)

    def evidence(self) -> tuple[str, ...]:
        """Return what this analysis shows: a host, its two ends, and the clitic before it."""
        host, before = self.host, "".join(self.prefix.clitics[-1:])
        return f"={host}", f"<{host[:4]}", f">{host[-4:]}", f"({host[:3]}", f"{before}+{host}"


@dataclass
class Clitics:
    """The rules and the ranking model. All text in it is in lower case."""

    prefixes: Sequence[Affix]
    suffixes: Sequence[Affix]
    common_letters: str
    evidence: Mapping[str, int]  # the number of token types that show each
    weights: Mapping[str, float]

    def words(self, token: str) -> Words | None:
        """Return the words of a token, or None if it is best left whole."""
        lower = token.lower()
        if len(lower) != len(token) or len(analyses := self.analyses(lower)) == 1:
            return None
        weight, zero = self.weights.get, repeat(0.0)
        best = max(analyses, key=lambda a: sum(map(weight, self.features(a, token), zero)))
        if len(words := best.words) == 1:
            return None
        if "".join(words) == lower:
            return tuple(token[a:b] for a, b in pairwise(accumulate(map(len, words), initial=0)))
        if token.isupper():
            return tuple(word.upper() for word in words)
        start = len(best.prefix.text)
        first, *rest = best._replace(stem=token[start : start + len(best.stem)]).words
        return (first[0].upper() + first[1:] if token[0].isupper() else first, *rest)

    def analyses(self, token: str) -> list[Analysis]:
        """Return every analysis that the rules allow. The first leaves the token whole."""
        found, size = [Analysis(_NONE, token, _NONE)], len(token)
        if size > _MAX_TOKEN:
            return found
        prefixes, suffixes = self._by_text
        ends = [suffix for i in range(size, 0, -1) for suffix in suffixes.get(token[i:], ())]
        for start in range(size - 1):
            for prefix in prefixes.get(token[:start], ()):
                for suffix in ends:
                    stem = token[start : size - len(suffix.text)]
                    is_stem = len(stem) >= _MIN_STEM and not unicodedata.combining(stem[0])
                    if is_stem and (prefix.clitics or suffix.clitics):
                        found.append(Analysis(prefix, stem, suffix))
        return found

    @property
    def texts(self) -> list[tuple[str, ...]]:
        """How the prefixes and the suffixes are written."""
        return [tuple(filter(None, table)) for table in self._by_text]

    @cached_property
    def _by_text(self) -> list[dict[str, list[Affix]]]:
        tables = []
        for affixes in (self.prefixes, self.suffixes):
            tables.append(table := {"": [_NONE]})
            for affix in map(Affix._make, affixes):
                table.setdefault(affix.text, []).append(affix)
        return tables

    def features(self, analysis: Analysis, token: str, own: Collection[str] = ()) -> list[str]:
        """`own` is the evidence that came from this token, which training must not see."""
        prefix, stem, suffix = analysis
        host, evidence = analysis.host, self.evidence
        counts = [evidence.get(key, 0) - (key in own) for key in analysis.evidence()]
        known, start, end, root, pair = ["012"[n] if n < 2 else "2" for n in counts]
        left = "".join(prefix.clitics[-1:]) + prefix.restored
        right = f"{suffix.text}={suffix.restored}{'+'.join(suffix.clitics)}"
        sides = f"{bool(prefix.clitics):d}{bool(suffix.clitics):d}"
        size = min(len(host), 8)
        # Where words are built on patterns, the commonest letters show the pattern.
        pattern = "".join([c if c in self.common_letters else "." for c in host[:8]])
        signs = "" if stem.isalpha() else "".join([c for c in stem if not c.isalpha()][:2])
        return [
            f"a {prefix.text}={'+'.join(prefix.clitics)}{prefix.restored}",
            f"b {right}",
            f"c {sides} {token[0].isupper():d}{token[1:].islower():d}",
            f"d {sides} {known} {min(size, 4)}",
            f"e {sides} {start} {end} {root}",
            f"f {sides} {size}",
            f"g {sides} {signs}",
            f"h {left} {known} {pair}",
            f"i {left} {size} {host[0]}",
            f"j {left} {host[0]}",
            f"k {left} {host[:2]}",
            f"l {left} {host[-1]}",
            f"m {left} {host[-2:]}",
            f"n {left} {host[0]} {host[-2:]}",
            f"o {left} {pattern}",
            f"p {right} {known}",
            f"q {right} {stem[-1]}",
            f"r {right} {stem[-2:]}",
            f"s {right} {stem[-3:]}",
            f"t {host[:2]}",
            f"u {host[:3]}",
            f"v {host[-3:]}",
            f"w {pattern}",
            f"x {pattern[:4]} {size}",
            f"y {known} {size}",
        ]


def learn_clitics(
    tokens: Mapping[str, Words], is_right: Callable[[str, Words], bool]
) -> Clitics | None:
    """Return a model if it splits new tokens better than the rules do.

    `tokens` has each type's usual words, and `is_right` says whether the rules give them.
    """
    spelled = {token.lower(): token for token in sorted(tokens) if len(token) <= _MAX_TOKEN}
    gold = {lower: _analyse(lower, tokens[token]) for lower, token in spelled.items()}
    prefixes = _productive([analysis.prefix for analysis in gold.values()])
    suffixes = _productive([analysis.suffix for analysis in gold.values()])
    needed = max(_MIN_GAIN, _MIN_GAIN_RATE * len(gold) / 5)
    missed = [
        analysis
        for lower, analysis in gold.items()
        if (analysis.prefix in prefixes or analysis.suffix in suffixes)
        and not is_right(spelled[lower], tokens[spelled[lower]])
    ]
    if sum(_telling(missed, gold)) < 5 * needed:
        return None
    letters = Counter("".join(gold)).most_common(7)
    evidence = Counter(key for analysis in gold.values() for key in analysis.evidence())
    model = Clitics(prefixes, suffixes, "".join(c for c, _ in letters), dict(evidence), {})

    numbers: dict[str, int] = defaultdict(count().__next__)
    rows, sizes, answers, baseline = [], [], [], []
    for lower in list(gold)[:: 1 + len(gold) // _MAX_TRAINING_TYPES]:
        token, analyses = spelled[lower], model.analyses(lower)
        words = [analysis.words for analysis in analyses]
        if len(words) > 1 and gold[lower].words in words:
            own = gold[lower].evidence()
            rows += [[numbers[f] for f in model.features(a, token, own)] for a in analyses]
            sizes.append(len(words))
            answers += [option == gold[lower].words for option in words]
            baseline.append(is_right(token, tokens[token]))
    if not rows:
        return None
    ranking = _Ranking(np.array(rows), np.array(sizes), np.array(answers))
    held_out = np.arange(len(sizes)) % 5 == 0
    gain = ranking.is_right(ranking.fit(~held_out)).astype(int) - baseline
    if gain[held_out].sum() < needed:
        return None
    weights = ranking.fit(np.ones_like(held_out)).round(2).tolist()
    model.weights = {name: w for name, w in zip(numbers, weights, strict=True) if abs(w) > 0.02}
    return model


def _analyse(token: str, forms: Words) -> Analysis:
    """Take as the host the word that shares the longest stretch with the token."""
    if len(forms) == 1:
        return Analysis(_NONE, token, _NONE)
    words = tuple(form.lower() for form in forms)
    matches = [SequenceMatcher(None, token, word).find_longest_match() for word in words]
    i = max(range(len(words)), key=lambda i: matches[i].size)
    start, inner, size = matches[i]
    if "".join(words) == token:
        start = sum(map(len, words[:i]))
    prefix = Affix(token[:start], words[:i], words[i][:inner])
    suffix = Affix(token[start + size :], words[i + 1 :], words[i][inner + size :])
    return Analysis(prefix, token[start : start + size], suffix)


def _productive(affixes: list[Affix]) -> list[Affix]:
    counts = Counter(affix for affix in affixes if affix.text and affix.clitics)
    return sorted(affix for affix, types in counts.items() if types >= _MIN_RULE_TYPES)


def _telling(missed: list[Analysis], tokens: Collection[str]) -> Iterator[int]:
    """Count the missed types by affix, but for affixes that are rarely clitics (English "s")."""
    for text, types in Counter(a.prefix.text for a in missed).items():
        if text and types >= 0.1 * sum(token.startswith(text) for token in tokens):
            yield types
    for text, types in Counter(a.suffix.text for a in missed).items():
        if text and types >= 0.1 * sum(token.endswith(text) for token in tokens):
            yield types


class _Ranking:
    """Softmax regression over groups of analyses, each a row of feature numbers."""

    def __init__(self, rows: Ints, sizes: Ints, answers: Flags) -> None:
        self.rows, self.sizes, self.answers = rows, sizes, answers
        self.starts = np.cumsum(sizes) - sizes

    def _odds(self, weights: Floats) -> Floats:
        scores = weights[self.rows].sum(axis=1)
        return np.exp(scores - np.maximum.reduceat(scores, self.starts).repeat(self.sizes))

    def _normalized(self, odds: Floats) -> Floats:
        return odds / np.add.reduceat(odds, self.starts).repeat(self.sizes)

    def is_right(self, weights: Floats) -> Flags:
        return np.logical_or.reduceat(self.answers & (self._odds(weights) == 1), self.starts)

    def fit(self, groups: Flags) -> Floats:
        """Return the weights that AdaGrad finds on the chosen groups."""
        weights = np.zeros(self.rows.max() + 1)
        squares, chosen = np.ones_like(weights), groups.repeat(self.sizes)
        for _ in range(_STEPS):
            odds = self._odds(weights)
            errors = (self._normalized(odds) - self._normalized(odds * self.answers)) * chosen
            counted = np.bincount(self.rows.ravel(), errors.repeat(self.rows.shape[1]))
            gradient = counted + _L2 * weights
            squares += gradient**2
            weights -= 0.3 * gradient / np.sqrt(squares)
        return weights
