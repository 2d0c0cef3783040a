"""Splitting a new chunk as a known one of the same shape was split.

No rule names "Sabine" or "Oslo", so "(Sabine's" and "(Oslo's" split alike. Both become one
template, and only that goes through spaCy's slow patterns.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable

from ..annotations.multiword import MultiwordToken
from .rules import Conventions

# A token's place in the chunk and its offset there, its norm, and the mark of a multiword token.
Note = tuple[int, int, str | None, str | None]
Words = tuple[tuple[str, ...], tuple[Note, ...]]
# Plain tuples of strings, which the garbage collector stops visiting: words, spaces and notes.
Split = tuple[tuple[str, ...], tuple[bool, ...], tuple[Note, ...]]

_RUN = re.compile(r"([^\W\d_]{2,}|\d+)")
MAX_CACHED_LENGTH = 100
_MAX_TEMPLATES = 20_000
_SPACE, _NO_SPACE = (True,), (False,)


class Templates:
    """Wraps `split`, and calls it once for all chunks that differ only in ordinary words."""

    def __init__(
        self,
        split: Callable[[str], Split],
        base_texts: Iterable[str],
        conventions: Conventions,
        split_token: Callable[[str], Words],
    ) -> None:
        """`base_texts` must spell every word that spaCy's rules name.

        `split_token` finds the clitics of a token, which no template can show.
        """
        self._split, self._split_token = split, split_token
        self._named = frozenset(_RUN.findall(" ".join([*base_texts, *conventions.texts()]).lower()))
        endings = conventions.endings
        self._has_clitics = conventions.clitics is not None
        self._has_ending = conventions.words if any(map(str.isalpha, endings)) else None
        # An ending such as "n't" reaches into the word before it, which a stand-in would hide.
        reaching = [e.replace("'", "['‘’]") for e in endings if "'" in e[1:]]
        self._reaches_back = re.compile("|".join(reaching) or "(?!)", re.IGNORECASE).search
        self._known: dict[tuple[str | int, ...], tuple[str, Split] | None] = {}

    def split(self, chunk: str) -> Split:
        # Every new chunk passes here, so the test for an ordinary word is spelled out twice.
        named, has_ending = self._named, self._has_ending
        word = chunk.removesuffix(" ")
        is_word = word.isalpha() and len(word) > 1
        if is_word and word.lower() not in named and not (has_ending and has_ending(word)):
            whole: Split = (word,), _NO_SPACE if word == chunk else _SPACE, ()
            return self._with_clitics(whole, [word]) if self._has_clitics else whole
        if len(chunk) > MAX_CACHED_LENGTH:
            return self._split(chunk)
        parts: list = _RUN.split(chunk)
        runs = []
        for i in range(1, len(parts), 2):
            run = parts[i]
            if run.lower() in named or (has_ending and has_ending(run)):
                continue
            if (kind := _kind(run)) is not None:
                runs.append(run)
                parts[i] = kind
        is_plain = chunk.isascii() and "'" not in chunk
        if not runs or not (
            is_plain or (unicodedata.is_normalized("NFC", chunk) and not self._reaches_back(chunk))
        ):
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
        result = words, spaces, notes
        return self._with_clitics(result, runs) if self._has_clitics else result

    def _with_clitics(self, tokens: Split, runs: list[str]) -> Split:
        """Split those tokens that stand-ins took the place of."""
        words: list[str] = []
        notes: list[Note] = []
        for token in tokens[0]:
            own, own_notes = self._split_token(token) if token in runs else ((token,), ())
            start = sum(map(len, words))
            notes += [(len(words) + i, start + at, norm, mark) for i, at, norm, mark in own_notes]
            words += own
        return tuple(words), (False,) * (len(words) - 1) + tokens[1][-1:], tuple(notes)

    def _make_template(self, parts: tuple[str | int, ...]) -> tuple[str, Split] | None:
        """Split a stand-in, never the first real chunk: results must not depend on their order."""
        texts = [part if isinstance(part, str) else _STAND_INS[part] for part in parts]
        model = self._split("".join(texts))
        words, _, notes = model
        # Each word ends in a tab. A stand-in that is not found whole in its place was cut.
        spelled, position, layout = "\t".join(words) + "\t ", 0, []
        for part, text in zip(parts, texts, strict=True):
            start = position
            if isinstance(part, str):
                for _ in text:
                    position += 1 + (spelled[position + 1 : position + 2] == "\t")
                layout.append(spelled[start:position].replace("%", "%%"))
                continue
            if not spelled.startswith(text, start):
                return None
            position += len(text)
            ends_word = spelled[position] == "\t"
            if self._has_clitics and (notes or not ends_word or spelled[start - 1] not in "\t "):
                return None  # the token's clitics depend on the letters that the stand-in hides
            layout.append("%s\t" if ends_word else "%s")
            position += ends_word
        return "".join(layout).removesuffix(" ").removesuffix("\t"), model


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
