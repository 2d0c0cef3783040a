"""PARSEVAL scores as EVALB computes them, and by character where the tokens differ."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, compress
from pathlib import Path

from ..errors import InputError
from ..formats.files import read_lines
from ..formats.ptb import bare_label
from ..grammar.ccg.derivations import Derivation
from ..trees import ConstituencyTree
from .analysis import Item, Judged

Pairs = frozenset[tuple[str, str]]
TaggedWord = tuple[str, str]

TRACE = "-NONE-"
# The words that QUOTE_LABEL is about: each may be punctuation or not, as a possessive ' is not.
_QUOTE_WORDS = ("'", '"', "/")


@dataclass(frozen=True)
class Parameters:
    """The settings of an EVALB parameter file. The defaults are those of COLLINS.prm."""

    labeled: bool = True
    cutoff_length: int = 40
    deleted: frozenset[str] = frozenset({"TOP", TRACE, ",", ":", "``", "''", "."})
    deleted_for_length: frozenset[str] = frozenset({TRACE})
    equal_labels: Pairs = frozenset({("ADVP", "PRT")})
    equal_words: Pairs = frozenset()
    quote_labels: frozenset[str] = frozenset()


COLLINS = Parameters()


def read_parameters(path: str | Path) -> Parameters:
    """Read an EVALB parameter file. MAX_ERROR is ignored: every mismatch is counted."""
    numbers = {"LABELED": 1, "CUTOFF_LEN": 40, "DEBUG": 0, "MAX_ERROR": 0}
    label_settings = "DELETE_LABEL", "DELETE_LABEL_FOR_LENGTH", "QUOTE_LABEL"
    labels: dict[str, set[str]] = {name: set() for name in label_settings}
    pairs: dict[str, set[tuple[str, str]]] = {"EQ_LABEL": set(), "EQ_WORD": set()}
    lines = enumerate(map(str.strip, read_lines(path)), 1)
    settings = [(number, line) for number, line in lines if line and not line.startswith("#")]
    if not settings:
        raise InputError(path, None, "the file has no EVALB settings, such as LABELED 1.")
    for number, line in settings:
        name, *values = line.split()
        if name in numbers and len(values) == 1 and values[0].isdecimal() and len(values[0]) < 10:
            numbers[name] = int(values[0])
        elif name in labels and len(values) == 1:
            labels[name].add(values[0])
        elif name in pairs and len(values) == 2:
            pairs[name].add((values[0], values[1]))
        else:
            cause = (
                f"{line[:60]!r} is not an EVALB setting. Give a number after "
                f"{', '.join(numbers)}; a label after {', '.join(labels)}; "
                f"or two items after {', '.join(pairs)}."
            )
            raise InputError(path, number, cause)
    return Parameters(
        labeled=bool(numbers["LABELED"]),
        cutoff_length=numbers["CUTOFF_LEN"],
        deleted=frozenset(labels["DELETE_LABEL"]),
        deleted_for_length=frozenset(labels["DELETE_LABEL_FOR_LENGTH"]),
        equal_labels=frozenset(pairs["EQ_LABEL"]),
        equal_words=frozenset(pairs["EQ_WORD"]),
        quote_labels=frozenset(labels["QUOTE_LABEL"]),
    )


@dataclass
class Counts:
    """Brackets in the gold trees, in the system's trees, and in both."""

    gold: int = 0
    system: int = 0
    matched: int = 0

    @property
    def precision(self) -> float:
        return _ratio(self.matched, self.system)

    @property
    def recall(self) -> float:
        return _ratio(self.matched, self.gold)

    @property
    def f1(self) -> float:
        return _ratio(2 * self.matched, self.gold + self.system)


@dataclass
class SentenceScore(Counts):
    """A row of EVALB's report. A sentence that is skipped or mismatched has no counts."""

    length: int = 0
    status: str = "valid"
    #: Whether it is mismatched only because the two sides tag other words as punctuation.
    punctuation_differs: bool = False
    crossing: int = 0
    words: int = 0
    correct_tags: int = 0


@dataclass
class Evaluation:
    """The scores of each gold sentence, and the brackets of those that are scored."""

    sentences: list[SentenceScore] = field(default_factory=list)
    judged: list[Judged] = field(default_factory=list)

    def summary(self, *, max_length: int | None = None) -> Mapping[str, float]:
        """Return EVALB's summary, with rates as fractions, of sentences up to `max_length`."""
        rows = [row for row in self.sentences if max_length is None or row.length <= max_length]
        valid = [row for row in rows if row.status == "valid"]
        total = Counts(
            sum(row.gold for row in valid),
            sum(row.system for row in valid),
            sum(row.matched for row in valid),
        )
        exact = sum(row.gold == row.system == row.matched for row in valid)
        correct_tags = sum(row.correct_tags for row in valid)
        return {
            "precision": total.precision,
            "recall": total.recall,
            "f1": total.f1,
            "exact_match": _ratio(exact, len(valid)),
            "tagging": _ratio(correct_tags, sum(row.words for row in valid)),
            "no_crossing": _ratio(sum(row.crossing == 0 for row in valid), len(valid)),
            "two_or_less_crossing": _ratio(sum(row.crossing <= 2 for row in valid), len(valid)),
            "average_crossing": _ratio(sum(row.crossing for row in valid), len(valid)),
            "valid": len(valid),
            "skipped": sum(row.status == "skipped" for row in rows),
            "mismatched": sum(row.status == "mismatched" for row in rows),
        }


class BracketScorer:
    """Adds up an `Evaluation`, a sentence or a text at a time.

    Two words are the same if `spelling` makes them so.
    """

    def __init__(
        self, parameters: Parameters = COLLINS, spelling: Callable[[str], str] = str
    ) -> None:
        self.parameters, self._spelling = parameters, spelling
        self.evaluation = Evaluation()
        self._deleted = parameters.deleted.union(
            *(pair for pair in parameters.equal_labels if parameters.deleted.intersection(pair))
        )

    def add_sentence(
        self, gold: ConstituencyTree, system: ConstituencyTree, *, gold_punctuation: bool = False
    ) -> None:
        """Score two trees over the same words.

        Each tree's own tags say what is punctuation, as in EVALB, or else the gold tags do.
        """
        gold_kept, system_kept = (
            [tag not in self.parameters.deleted for tag in tree.tags] for tree in (gold, system)
        )
        if gold_punctuation and self._same_words(_overt(gold), _overt(system)):
            kept = (k for k, tag in zip(gold_kept, gold.tags, strict=True) if tag != TRACE)
            system_kept = [
                own if tag == TRACE else next(kept)
                for own, tag in zip(system_kept, system.tags, strict=True)
            ]
        if any(system_kept) and sum(gold_kept) != sum(system_kept):
            self._restore_quotes((gold, system), (gold_kept, system_kept))
        gold_words = list(compress(_tagged(gold), gold_kept))
        words = list(compress(_tagged(system), system_kept))
        row = self._new_row(gold)
        if not words:
            row.status = "skipped"
        elif not self._same_words(gold_words, words):
            row.status = "mismatched"
            row.punctuation_differs = self._same_words(_overt(gold), _overt(system))
        else:
            row.words = len(words)
            row.correct_tags = sum(
                _equal(one[1], other[1], self.parameters.equal_labels)
                for one, other in zip(gold_words, words, strict=True)
            )
            self._match(
                row,
                len(self.evaluation.sentences),
                self._brackets(gold, [0, *accumulate(gold_kept)]),
                self._brackets(system, [0, *accumulate(system_kept)]),
            )

    def add_text(
        self, gold: Sequence[ConstituencyTree], system: Sequence[ConstituencyTree]
    ) -> None:
        """Score two analyses of the same characters, whatever their words and sentences.

        The gold tags say what is punctuation. A system bracket counts in the gold sentence where
        it starts. Gold sentences without a tree are left out.
        """
        # kept[i] is the number of scored characters among the first i that are not spaces.
        kept = [0]
        for tree in gold:
            for word, tag in _tagged(tree):
                size, count = _size(word), kept[-1]
                scored = tree.constituents and tag not in self.parameters.deleted
                kept.extend(range(count + 1, count + size + 1) if scored else [count] * size)
        gold_fences = [
            (number, tree, fences)
            for number, (tree, fences) in enumerate(zip(gold, _fences(gold, kept), strict=True), 1)
            if fences[0] < fences[-1]
        ]
        starts = [fences[0] for *_, fences in gold_fences]
        found: list[list[Item]] = [[] for _ in starts]
        tags = {}
        for tree, fences in zip(system, _fences(system, kept), strict=True):
            tags.update({(fences[i], fences[i + 1]): tag for i, tag in enumerate(tree.tags)})
            for bracket in self._brackets(tree, fences):
                found[bisect_right(starts, bracket.place[0]) - 1].append(bracket)
        for (number, tree, fences), brackets in zip(gold_fences, found, strict=True):
            row = self._new_row(tree)
            for start, end, tag in zip(fences, fences[1:], tree.tags, strict=False):
                if start < end:
                    row.words += 1
                    guess = tags.get((start, end))
                    row.correct_tags += _equal(tag, guess, self.parameters.equal_labels)
            self._match(row, number, self._brackets(tree, fences), brackets)

    def _same_words(self, gold: Sequence[TaggedWord], system: Sequence[TaggedWord]) -> bool:
        return len(gold) == len(system) and all(
            _equal(one, other, self.parameters.equal_words)
            or self._spelling(one) == self._spelling(other)
            for (one, _), (other, _) in zip(gold, system, strict=True)
        )

    def _restore_quotes(
        self, trees: Sequence[ConstituencyTree], kept: Sequence[list[bool]]
    ) -> None:
        """Keep a quote that only one side deletes, if both have it after as many kept words."""
        gold_quotes, system_quotes = (
            [
                place
                for place, (word, tag) in enumerate(_tagged(tree))
                if word in _QUOTE_WORDS and tag in self.parameters.quote_labels
            ]
            for tree in trees
        )
        by_tag = [list(side) for side in kept]
        for s in system_quotes:
            position = sum(kept[1][:s])
            for g in gold_quotes:
                if by_tag[0][g] != by_tag[1][s] and sum(kept[0][:g]) == position:
                    kept[0][g] = kept[1][s] = True

    def _new_row(self, gold: ConstituencyTree) -> SentenceScore:
        length = sum(tag not in self.parameters.deleted_for_length for tag in gold.tags)
        self.evaluation.sentences.append(SentenceScore(length=length))
        return self.evaluation.sentences[-1]

    def _brackets(self, tree: ConstituencyTree, fences: Sequence[int]) -> list[Item]:
        """Return the brackets that count, with word `i` reaching from `fences[i]` to the next."""
        overt = list(accumulate((tag != TRACE for tag in tree.tags), initial=0))
        return [
            Item(bare, (fences[start], fences[end]), max(overt[end] - overt[start], 1), tree, node)
            for node, (start, end, label) in enumerate(tree.constituents)
            if fences[start] < fences[end]
            and (bare := label if label.isalpha() else bare_label(label)) not in self._deleted
        ]

    def _match(self, row: SentenceScore, number: int, gold: list[Item], system: list[Item]) -> None:
        labeled, equal_labels = self.parameters.labeled, self.parameters.equal_labels
        row.gold, row.system = len(gold), len(system)
        unmatched: dict[tuple[int, int], list[int]] = {}
        for s, bracket in enumerate(system):
            unmatched.setdefault(bracket.place, []).append(s)
        for g, bracket in enumerate(gold):
            guesses = unmatched.get(bracket.place, [])
            for s in guesses:
                if not labeled or _equal(bracket.label, system[s].label, equal_labels):
                    guesses.remove(s)
                    row.matched += 1
                    gold[g] = bracket._replace(is_right=True)
                    # A match counts wholly under the gold label.
                    system[s] = system[s]._replace(label=bracket.label, is_right=True)
                    break
        self.evaluation.judged.append(Judged(number, row.length, gold, system))
        gold_spans = {bracket.place for bracket in gold}
        row.crossing = sum(
            any(a < start < b < end or start < a < end < b for a, b in gold_spans)
            for start, end in (bracket.place for bracket in system)
            if (start, end) not in gold_spans
        )


def characters(trees: Iterable[ConstituencyTree | Derivation]) -> str:
    """Return the text that `add_text` aligns: the words without any whitespace."""
    return "".join("".join("".join(tree.words).split()) for tree in trees)


def _fences(trees: Sequence[ConstituencyTree], kept: Sequence[int]) -> list[list[int]]:
    """Return for each tree the number of scored characters before each word, and at its end."""
    fences, offset, last = [], 0, len(kept) - 1
    for tree in trees:
        offsets = list(accumulate(map(_size, tree.words), initial=offset))
        fences.append([kept[min(offset, last)] for offset in offsets])
        offset = offsets[-1]
    return fences


def _size(word: str) -> int:
    return len(word) if word.isalnum() else len("".join(word.split()))


def _tagged(tree: ConstituencyTree) -> Iterable[TaggedWord]:
    return zip(tree.words, tree.tags, strict=True)


def _overt(tree: ConstituencyTree) -> list[TaggedWord]:
    return [(word, tag) for word, tag in _tagged(tree) if tag != TRACE]


def _equal(one: str, other: str | None, pairs: Pairs) -> bool:
    return one == other or (one, other) in pairs or (other, one) in pairs


def _ratio(part: int, whole: int) -> float:
    return part / whole if whole else 0.0
