"""Splitting a new chunk as a known one of the same shape was split.

No rule names "Sabine" or "Oslo", so "(Sabine's" and "(Oslo's" split alike. Both become the
template "(Qzq's", and only that goes through spaCy's slow patterns.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .overrides import MATCHERS, pattern_of
from .splitter import Note, Splitter, Words
from .views import MODIFIER_APOSTROPHE, plain_view

MAX_LENGTH = 100  # of a chunk that is worth remembering

_RUN = re.compile(rf"([^\W\d_{MODIFIER_APOSTROPHE}]{{2,}}|\d+)")
# What spells no word in a pattern: an escape such as \b, a count, and the class of all digits.
_SYNTAX = re.compile(r"\\u\w{4}|\\U\w{8}|\\[A-Za-z]|\{[\d,]+\}|0-9")
_IP_ADDRESS = re.compile(r"\d\.\d+\.\d+\.\d")


class Templates:
    """Calls the splitter once for all chunks that differ only in words that no rule names."""

    def __init__(self, splitter: Splitter, split: Callable[[str], Words]) -> None:
        """`split` gives what `splitter.split_chunk` would."""
        self._split, self._split_token = split, splitter.split_token
        # For each word in a rule, what a chunk must hold for the rule to apply. In lower case.
        self._named: dict[str, list[str]] = {}
        for text, needed in _rule_texts(splitter):
            for run in _RUN.findall(text.lower()):
                self._named.setdefault(run, []).append(needed.lower())
        self._prefixes, self._suffixes = splitter.conventions.affixes()
        self._has_affixes = bool(self._prefixes) or any("'" not in s for s in self._suffixes)

    def _may_split(self, lower: str) -> bool:
        """Can a token have clitics? They depend on the letters that a stand-in hides."""
        return lower.endswith(self._suffixes) or lower.startswith(self._prefixes)

    def is_plain(self, text: str) -> bool:
        """Is this a word that no rule names or splits?"""
        if not text.isalpha() or len(text) == 1 or (lower := text.lower()) in self._named:
            return False
        return not (MODIFIER_APOSTROPHE in text or (self._has_affixes and self._may_split(lower)))

    def split(self, chunk: str, table: Mapping[Any, Any]) -> Words:
        """Return what the splitter would. `table` keeps the templates."""
        view = plain_view(chunk)[0]
        if len(chunk) > MAX_LENGTH or len(view) != len(chunk):
            return self._split(chunk)
        lower = view.lower()
        parts = _RUN.split(chunk)
        runs = parts[1::2]
        for i, run in enumerate(runs):
            if (texts := self._named.get(run.lower())) and any(map(lower.__contains__, texts)):
                continue
            if run.isalpha():
                run = stand_in(run)
            elif run.isdecimal() and run.isascii() and not _IP_ADDRESS.search(chunk):
                run = "77777"[: len(run)]
            parts[2 * i + 1] = run
        # Never the first real chunk: results must not depend on their order.
        model = "".join(parts)
        if not (template := model != chunk and table[self._make_template, model]):
            return self._split(chunk)
        layout, notes = template
        words = (layout % tuple(runs)).split("\t")
        if notes:
            return self._with_marks(words, notes) or self._split(chunk)
        if self._has_affixes or "'" in lower:
            return self._with_clitics(words)
        return words, notes

    def _make_template(self, model: str) -> tuple[str, tuple[Note, ...]] | None:
        """Return the model's words between tabs, with %s for each run, and its notes."""
        lower = plain_view(model)[0].lower()
        digits = re.findall(r"(?<!\d)7+(?!\d)", model)
        if any(text in lower for run in digits for text in self._named.get(run, ()) if text):
            return None  # a rule such as "7am" names the stand-in
        words, notes = self._split(model)
        parts = _RUN.split("\t".join(words).replace("%", "%%"))
        return ("%s".join(parts[::2]), tuple(notes)) if parts[1::2] == _RUN.findall(model) else None

    def _with_marks(self, words: list[str], notes: tuple[Note, ...]) -> Words | None:
        """Spell the template's multiword tokens with the chunk's words, unless it has clitics."""
        if self._has_affixes:
            return None
        own = []
        for place, norm, mark in notes:
            if mark:
                surface, *forms = mark.split("\t")
                if "".join(forms) != surface:
                    return None
                forms = words[place : place + len(forms)]
                if self._may_split(plain_view(surface := "".join(forms))[0].lower()):
                    return None
                mark = "\t".join((surface, *forms))
            own.append((place, norm, mark))
        return words, own

    def _with_clitics(self, tokens: list[str]) -> Words:
        words: list[str] = []
        notes: list[Note] = []
        for token in tokens:
            if self._may_split(plain_view(token)[0].lower()):
                own, own_notes = self._split_token(token)
                notes += [(len(words) + place, norm, mark) for place, norm, mark in own_notes]
                words += own
            else:
                words.append(token)
        return words, notes


def stand_in(word: str) -> str:
    """Return letters in the word's case that no rule names, or else the word."""
    if word.islower():
        return "qzq"
    if word.isupper():
        return "QZQ"
    if word[1:].islower():
        return "Qzq"
    return "ץץץ" if word.lower() == word else word


def _rule_texts(splitter: Splitter) -> Iterator[tuple[str, str]]:
    """Yield a text with the words of each rule, and what a chunk must hold for it to apply."""
    yield from ((case, case) for case in splitter.base.rules)
    yield from splitter.conventions.texts()
    for name in MATCHERS:
        if pattern := pattern_of(getattr(splitter.base, name)):
            text = _SYNTAX.sub(" ", pattern.pattern)
            # The digits in the pattern for web addresses spell IP addresses.
            yield re.sub(r"\d", " ", text) if name == "url_match" else text, ""
