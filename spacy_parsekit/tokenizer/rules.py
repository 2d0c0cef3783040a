"""How a treebank's tokens differ from those of spaCy's tokenizer for its language.

A chunk is a stretch of text without whitespace. Its seams are the places where spaCy cuts it, and
those beside a digit or a sign. Rules overrule spaCy at a seam by what stands around it.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from ..annotations.multiword import MultiwordToken
from .clitics import Clitics
from .patterns import parts

# What happens at a seam. WORD parts the words of one multiword token.
JOIN, CUT, WORD = "-", "|", "+"
ENDING_LENGTHS = range(6, 2, -1)
# As in spaCy, one space belongs to the token before it, and other whitespace is a token.
CHUNK = re.compile(r"\S+ ?|\s+")

Pieces = Callable[[str], Sequence[str]]  # spaCy's tokens of a chunk

_UNIT = re.compile(r"[^\W\d_]+|\d+|.", re.DOTALL)
_ADDRESS = re.compile(r"://|^www\.|\w@\w|\.(com|org|net|edu|gov)\b")
_LINK = re.compile(r"(?<=\w)[-/](?=\w)")
# What may be an e-mail address or a telephone number, which a saved tokenizer must not spell out.
is_personal = re.compile(r"\w@\w|(?:\d\W{0,2}){7}").search
_EDGE = ("", "", "")
_FIRST_WORD_LEVEL = "5"  # the wider contexts of a seam hold only kinds and shapes


@dataclass
class Conventions:
    """What was learned from a treebank. Saved tokenizers hold these fields by name."""

    seams: dict[str, str] = field(default_factory=dict)  # context: action
    chunks: dict[str, str] = field(default_factory=dict)  # an action after each character
    multiwords: dict[str, Sequence[str]] = field(default_factory=dict)  # token: its words
    endings: dict[str, Sequence[int]] = field(default_factory=dict)  # lengths of the attached words
    patterns: Sequence[str] = ()  # see `patterns.PATTERNS`
    stacked_endings: bool = False  # whether the word before an ending may have one too
    clitics: Clitics | None = None

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def texts(self) -> Iterator[tuple[str, str]]:
        """Yield a text with the words of each rule, and what a chunk must hold for it to apply."""
        yield from ((text, text) for text in (*self.chunks, *self.multiwords))
        yield from ((pattern, "") for pattern in (*self.patterns, _ADDRESS.pattern))
        for context in self.seams:
            if context[0] >= _FIRST_WORD_LEVEL:
                kinds = context.split(" ")[2:4]
                yield re.sub(r"\d", " ", context), next((k for k in kinds if k not in "a9"), "")

    def affixes(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Return the starts and the ends, one of which a token with attached words has."""
        prefixes, suffixes = self.clitics.texts if self.clitics else ((), ())
        return prefixes, (*suffixes, *self.endings)

    def actions(self, chunk: str, pieces: Pieces) -> dict[int, str]:
        """Return where to cut a chunk, and how."""
        if chunk in self.chunks or not self.patterns:
            return self._actions(chunk, pieces)
        actions = {}
        for start, end, is_token in parts(chunk, self.patterns):
            if start:
                actions[start] = CUT
            if not is_token:
                own = self._actions(chunk[start:end], pieces)
                actions.update({start + position: action for position, action in own.items()})
        return actions

    def _actions(self, chunk: str, pieces: Pieces) -> dict[int, str]:
        if chunk in self.chunks:
            return {i: action for i, action in enumerate(self.chunks[chunk], 1) if action != JOIN}
        chosen: dict[int, tuple[str, str]] = {}  # each seam's narrowest rule, and its action
        for position, action, contexts in seams(pieces(chunk)):
            context = next(filter(self.seams.__contains__, reversed(contexts)), "")
            chosen[position] = context[:1], self.seams.get(context, action)
        # A hyphen or slash between words is cut on both sides or neither; the narrower rule says.
        for link in _LINK.finditer(chunk) if len(chosen) > 1 else ():
            sides = [chosen.get(position) for position in link.span()]
            if sides[0] and sides[1] and {sides[0][1], sides[1][1]} == {JOIN, CUT}:
                chosen[link.start()] = chosen[link.end()] = max(sides[0], sides[1])
        return {position: action for position, (_, action) in chosen.items() if action != JOIN}

    def words(self, token: str) -> Sequence[str] | None:
        """Return the words of a token that is known to have one or several."""
        if token in self.multiwords:
            return self.multiwords[token]
        lower = token.lower()
        if forms := self.multiwords.get(lower):
            if "".join(forms) == lower and len(lower) == len(token):
                return MultiwordToken(token, tuple(forms)).pieces
            if token.isupper() and len(token) > 1:
                return [form.upper() for form in forms]
            return [forms[0].capitalize(), *forms[1:]] if token[0].isupper() else forms
        if self.endings and may_have_ending(token):
            for length in ENDING_LENGTHS:
                if len(token) > length and (sizes := self.endings.get(lower[-length:])):
                    cuts = [len(token) - sum(sizes[i:]) for i in range(len(sizes) + 1)]
                    host, *attached = (token[start:end] for start, end in pairwise([0, *cuts]))
                    is_stacked = self.stacked_endings and "'" in host
                    return [*((is_stacked and self.words(host)) or [host]), *attached]
        return self.clitics.words(token) if self.clitics else None


def find_chunks(text: str) -> list[str]:
    """Return the matches of `CHUNK`."""
    # The usual case is several times faster without the pattern.
    if text.isprintable() and "  " not in text:
        chunks = text.replace(" ", " \0").split("\0")
        return chunks if chunks[-1] else chunks[:-1]
    return CHUNK.findall(text)


def may_have_ending(token: str) -> bool:
    """Acronyms and names with inner capitals have no attached words, unless after an apostrophe."""
    if "'" in token:
        return token.replace("'", "").isalpha()
    return token.isalpha() and token[1:] == token[1:].lower()


def seams(pieces: Sequence[str]) -> Iterator[tuple[int, str, tuple[str, ...]]]:
    """Yield each seam's position, spaCy's action there, and its contexts from wide to narrow."""
    texts: list[str] = []
    states: list[str] = []  # spaCy's view of the seam before each unit
    for piece in pieces:
        units = _units(piece)
        texts += units
        if len(units) == 1:
            states.append(CUT)
        else:
            states += [CUT] + ["@" if _ADDRESS.search(piece) else JOIN] * (len(units) - 1)
    if len(texts) == 1:
        return
    kind, shape, word = zip(_EDGE, _EDGE, *map(_describe, texts), _EDGE, _EDGE, strict=True)
    position = 0
    for i in range(3, len(texts) + 2):
        position += len(texts[i - 3])
        state = states[i - 2]
        near = f"{state} {kind[i - 1]} {kind[i]}"
        yield (
            position,
            CUT if state == CUT else JOIN,
            (
                f"0 {state} {_bracket(kind[i - 1]) or _bracket(kind[i]) or near}",
                f"1 {near}",
                f"2 {near} {kind[i - 2]} {kind[i + 1]}",
                f"3 {state} {' '.join(shape[i - 2 : i + 2])}",
                f"4 {state} {' '.join(shape[i - 3 : i + 3])}",
                f"5 {near} {word[i]} {shape[i + 1]}",
                f"6 {near} {word[i + 1]}",
                f"7 {near} {word[i - 2]}",
                f"8 {near} {word[i - 1]} {kind[i + 1]}",
                f"9 {near} {' '.join(word[i - 2 : i + 2])}",
            ),
        )


def _bracket(kind: str) -> str:
    return "bracket" if kind in '()[]{}"' else ""


def _units(piece: str) -> list[str]:
    """Split into runs of letters, runs of digits, and single signs."""
    if len(piece) == 1 or piece.isalpha():
        return [piece]
    units = _UNIT.findall(piece)
    if piece.isascii():
        return units
    # Vowel signs and joiners are no letters to `re`, but they belong to the word.
    merged = units[:1]
    for before, unit in pairwise(units):
        if _is_mark(unit) or (_is_mark(before) and unit.isalpha()):
            merged[-1] += unit
        else:
            merged.append(unit)
    return merged


def _is_mark(unit: str) -> bool:
    return unicodedata.category(unit[0]) in ("Mn", "Mc", "Me", "Cf")


def _describe(unit: str) -> tuple[str, str, str]:
    """Return a unit's kind, its shape and its lower case."""
    if unit[0].isalpha():
        case = "A" if unit.isupper() else "Aa" if unit[0].isupper() else "a"
        return "a", case + "1" * (len(unit) == 1), unit.lower()
    if unit[0].isdecimal():
        digits = "9" * min(len(unit), 5)
        return "9", digits, digits
    return unit, unit, unit
