"""Context-free grammars, with or without probabilities, and their trees, as plain data."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...errors import ParsekitError
from ...formats.spelling import escape_label, escape_word
from ..lexicon import UNKNOWN, entry_for

_EMPTY_STRING = ("ε", "ϵ", "ɛ", "λ", "eps", "epsilon", "lambda", "empty", "null", "nil")


class Terminal(NamedTuple):
    """A word in a rule. Nonterminals are plain strings."""

    word: str

    def __str__(self) -> str:
        return f'"{self.word}"' if "'" in self.word else f"'{self.word}'"


Symbol = str | Terminal


class Rule(NamedTuple):
    """`lhs` rewrites as `rhs`. In a grammar without probabilities, `probability` is 1."""

    lhs: str
    rhs: tuple[Symbol, ...]
    probability: float = 1.0

    def __str__(self) -> str:
        return " ".join([self.lhs, "->", *map(str, self.rhs)])

    @property
    def log_probability(self) -> float:
        return math.log(self.probability) if self.probability else -math.inf


@dataclass(frozen=True)
class Grammar:
    """A start symbol and rules, none of them twice. `lines` says where each rule was written."""

    start: str
    rules: Sequence[Rule] = field(repr=False)
    probabilistic: bool = False
    lines: Mapping[Rule, int] = field(default_factory=dict, compare=False, repr=False)

    @cached_property
    def rules_of(self) -> dict[str, list[Rule]]:
        """The rules of each nonterminal, in the order in which they were written."""
        rules: dict[str, list[Rule]] = {}
        for rule in self.rules:
            rules.setdefault(rule.lhs, []).append(rule)
        return rules

    @cached_property
    def first_uses(self) -> dict[Symbol, int | None]:
        """Each symbol of the right-hand sides, with the line of the first rule that has it."""
        uses: dict[Symbol, int | None] = {}
        for rule in self.rules:
            for symbol in rule.rhs:
                if symbol not in uses:
                    uses[symbol] = self.lines.get(rule)
        return uses

    @cached_property
    def vocabulary(self) -> frozenset[str]:
        return frozenset(symbol.word for symbol in self.first_uses if isinstance(symbol, Terminal))

    def terminals(self, words: Sequence[str]) -> list[Terminal]:
        """Return the terminal that matches each word, or raise an error that names the others."""
        entries = [self._entry(word) for word in words]
        pairs = zip(words, entries, strict=True)
        unknown = list(dict.fromkeys(word for word, entry in pairs if entry not in self.vocabulary))
        if unknown:
            names = ", ".join(map(repr, unknown[:10]))
            more = f" and {len(unknown) - 10} more" if len(unknown) > 10 else ""
            raise ParsekitError(
                f"The grammar lacks the word{'s' * (len(unknown) > 1)} {names}{more}. "
                f"{self._advice(unknown[0])}"
            )
        return [Terminal(entry) for entry in entries]

    def _entry(self, word: str) -> str:
        if word in self.vocabulary:
            return word
        if UNKNOWN in self.vocabulary:
            return entry_for(word, self.vocabulary)
        return unicodedata.normalize("NFC", word)

    def dead_end(self, symbol: Symbol) -> str | None:
        """Say why a symbol matches nothing in a sentence split on spaces, if that is so."""
        empty = "For the empty string, leave the alternative empty, as in: Det -> 'the' |"
        if isinstance(symbol, str):
            if symbol in self.rules_of:
                return None
            if symbol.lower() in _EMPTY_STRING:
                return f"{symbol} is read as a nonterminal without rules. {empty}"
            return f"{symbol} has no rule. If it is a word, put it in quotes."
        if not (parts := symbol.word.split()):
            return f"{symbol} is read as a word without letters. {empty}"
        if len(parts) > 1:
            apart = " ".join(str(Terminal(part)) for part in parts)
            return f"{symbol} is one terminal, which matches only one word. Write it as {apart}."
        return None

    def _advice(self, word: str) -> str:
        for entry in sorted(entry for entry in self.vocabulary if word in entry.split()):
            if cause := self.dead_end(Terminal(entry)):
                return cause
        for near in (word.lower(), word.capitalize(), word.upper(), word.strip(".,;:!?")):
            if near in self.vocabulary:
                return f"It has {near!r}: words must match exactly."
        return f"Add a rule such as Noun -> {Terminal(word)}."

    def cost(self, rule: Rule) -> float:
        """What a rule adds to a tree's rank: likely trees come first, or else small ones."""
        # A finite cost keeps the trees that use a rule of probability 0, and puts them last.
        return min(-rule.log_probability, 1e6) if self.probabilistic else 1.0


@dataclass(frozen=True)
class Parse:
    """A tree in the grammar's own symbols, held as its rules in pre-order."""

    rules: Sequence[Rule]
    words: Sequence[str]

    @property
    def log_probability(self) -> float:
        return math.fsum(rule.log_probability for rule in self.rules)

    @property
    def probability(self) -> float:
        return math.exp(self.log_probability)

    def __str__(self) -> str:
        rules, words = iter(self.rules), iter(self.words)
        parts = []
        pending: list[Symbol | None] = [self.rules[0].lhs]
        while pending:
            symbol = pending.pop()
            if symbol is None:
                parts.append(")")
            elif isinstance(symbol, Terminal):
                parts.append(f" {escape_word(next(words))}")
            else:
                rhs = next(rules).rhs
                parts.append(f" ({escape_label(symbol)}" + ("" if rhs else " "))
                pending += [None, *reversed(rhs)]
        return "".join(parts).lstrip()


def deriving(rules: Iterable[Rule], *, words: bool) -> set[str]:
    """Return the nonterminals that derive the empty string or, with `words`, any string."""
    usable = [r for r in rules if words or not any(isinstance(s, Terminal) for s in r.rhs)]
    missing = [{symbol for symbol in rule.rhs if isinstance(symbol, str)} for rule in usable]
    users: dict[str, list[int]] = {}
    for index, symbols in enumerate(missing):
        for symbol in symbols:
            users.setdefault(symbol, []).append(index)
    found: set[str] = set()
    agenda = [rule.lhs for rule, symbols in zip(usable, missing, strict=True) if not symbols]
    while agenda:
        found.add(symbol := agenda.pop())
        for index in users.pop(symbol, ()):
            missing[index].remove(symbol)
            if not missing[index]:
                agenda.append(usable[index].lhs)
    return found


def format_probability(log_probability: float) -> str:
    """Return six significant digits, also of a probability too small for a float."""
    if log_probability > -700 or log_probability == -math.inf:
        return f"{math.exp(log_probability):.6g}"
    exponent, fraction = divmod(log_probability / math.log(10), 1)
    return f"{10**fraction:.6g}e{exponent:.0f}"
