"""Splitting a new chunk as a known one of the same shape was split.

No rule names "Sabine" or "Oslo", so "(Sabine's" and "(Oslo's" split alike. Both become one
template, and only that goes through spaCy's slow patterns.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from itertools import accumulate

from ..annotations.multiword import MultiwordToken
from .rules import Conventions

# A token's place in the chunk and its offset there, its norm, and the mark of a multiword token.
Note = tuple[int, int, str | None, str | None]
# Plain tuples of strings, which the garbage collector stops visiting: words, spaces and notes.
Split = tuple[tuple[str, ...], tuple[bool, ...], tuple[Note, ...]]

_RUN = re.compile(r"([^\W\d_]{2,}|\d+)")
_MAX_TEMPLATES = 20_000


class Templates:
    """Wraps `split`, and calls it once for all chunks that differ only in ordinary words."""

    def __init__(
        self,
        split: Callable[[str], Split],
        base_texts: Iterable[str],
        conventions: Conventions,
    ) -> None:
        """`base_texts` must spell every word that spaCy's rules name."""
        self._split = split
        self._named = frozenset(_RUN.findall(" ".join([*base_texts, *conventions.texts()]).lower()))
        endings = conventions.endings
        self._has_clitics = conventions.clitics is not None
        may_split = self._has_clitics or any(map(str.isalpha, endings))
        self._has_ending = conventions.words if may_split else None
        # An ending such as "n't" reaches into the word before it, which a stand-in would hide.
        reaching = [e.replace("'", "['‘’]") for e in endings if "'" in e[1:]]
        self._reaches_back = re.compile("|".join(reaching) or "(?!)", re.IGNORECASE).search
        self._known: dict[tuple[str | int, ...], tuple[str, Split] | None] = {}

    def split(self, chunk: str) -> Split:
        space = chunk[-1] == " "
        word = chunk[:-1] if space else chunk
        if word.isalpha() and len(word) > 1 and self._is_ordinary(word):
            return (word,), (space,), ()
        parts: list = _RUN.split(chunk)
        runs = []
        for i in range(1, len(parts), 2):
            run = parts[i]
            if self._is_ordinary(run) and (kind := _kind(run)) is not None:
                runs.append(run)
                parts[i] = kind
        if not runs or self._reaches_back(chunk) or not unicodedata.is_normalized("NFC", chunk):
            return self._split(chunk)
        key = tuple(parts)
        try:
            template = self._known[key]
        except KeyError:
            if len(self._known) >= _MAX_TEMPLATES:
                self._known.clear()
            template = self._known[key] = self._make_template(key)
        if template is None:
            return self._split(chunk)
        layout, (model_words, spaces, notes) = template
        words = tuple((layout % tuple(runs)).split("\t"))
        if notes:
            notes = tuple(_move(note, model_words, words) for note in notes)
        return words, spaces, notes

    def _is_ordinary(self, run: str) -> bool:
        return run.lower() not in self._named and not (self._has_ending and self._has_ending(run))

    def _make_template(self, parts: tuple[str | int, ...]) -> tuple[str, Split] | None:
        """Split a stand-in, never the first real chunk: results must not depend on their order."""
        texts = [part if isinstance(part, str) else _STAND_INS[part] for part in parts]
        model = self._split("".join(texts))
        cuts = set(accumulate(map(len, model[0][:-1])))
        edges = {0, *accumulate(map(len, model[0]))} if not model[2] else set()
        layout, position = [], 0
        for part, text in zip(parts, texts, strict=True):
            if isinstance(part, str):
                layout += [
                    "\t" * (i in cuts) + c.replace("%", "%%") for i, c in enumerate(text, position)
                ]
            elif self._has_clitics and not {position, position + len(text)} <= edges:
                return None  # the token's clitics depend on the letters that the stand-in hides
            elif cuts.isdisjoint(range(position + 1, position + len(text))):
                layout.append("\t" * (position in cuts) + "%s")
            else:
                return None
            position += len(text)
        return "".join(layout).removesuffix(" "), model


_STAND_INS = ("qzq", "Qzq", "QZQ", "ץץץ", "7", "77", "777", "7777", "77777")


def _kind(run: str) -> int | None:
    """Return the stand-in for a run of letters or digits, if it has one."""
    if run.isdecimal():
        return 3 + min(len(run), 5) if run.isascii() else None
    if not run.isalpha():
        return None
    if run.islower():
        return 0
    if run.isupper():
        return 2
    if run[1:].islower():
        return 1
    return 3 if run.lower() == run else None


def _move(note: Note, model_words: tuple[str, ...], words: tuple[str, ...]) -> Note:
    token, _, norm, mark = note
    if mark:
        end = token + mark.count("\t")
        if (own := words[token:end]) != model_words[token:end]:
            mark = MultiwordToken("".join(own), own).to_mark()
    return token, sum(map(len, words[:token])), norm, mark
