"""The spelling that the networks read: a word without what is only typography."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

import regex

_QUOTES = str.maketrans("‘’‚‛ʼ“”„‟", "'''''\"\"\"\"")
_MARKS = {"``": '"', "''": '"', "…": "...", "—": "--"}
_BRACKETS = {"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"}
# The soft hyphen, zero-width spaces and marks of direction; then selectors of a glyph's variant.
_CONTROLS = "\u00ad\u061c\u200b\u200e\u200f\u202a-\u202e\u2060-\u2064\u2066-\u2069\ufeff"
_INVISIBLE = _CONTROLS + "\u034f\ufe00-\ufe0f\U000e0100-\U000e01ef"
_JOINERS = "\u200c\u200d"
# After these a joiner is spelling: the scripts from Arabic to Myanmar, the other Brahmic and
# cursive ones, Tifinagh, and emoji.
_JOINING = "\u0600-\u109f\u1700-\u1cff\u2190-\u2bff\u2d30-\u2d7f\ua800-\uabff\U00010000-\U0001ffff"
# Ligatures and presentation forms. Letters such as æ and ß are spelling, and stay.
_LIGATURES = "\u0132\u0133\u01c4-\u01cc\u01f1-\u01f3\ufb00-\ufdf9\ufe70-\ufefc"

ANY_CONTROL = re.compile(f"[{_CONTROLS}]")
# Unicode's sentence terminals beyond ASCII, such as 。 and the danda.
TERMINAL = regex.compile(r"[\p{Sentence_Terminal}--\p{ASCII}]+", regex.V1)
_LINE_END = re.compile(r"(?<=\S)[ \t]*[\r\n]\s*(?=\S)")
_ANY_INVISIBLE = re.compile(f"[{_INVISIBLE}]")
_ANY_LIGATURE = re.compile(f"[{_LIGATURES}]")
_STRAY_JOINERS = re.compile(f"(?<![{_JOINING}{_JOINERS}])[{_JOINERS}]+")
_ANY_DISGUISE = re.compile(f"[{_INVISIBLE}{_JOINERS}{_LIGATURES}]|-[LR][RSC]B-")
_WHOLE_WORDS = _MARKS | _BRACKETS
_ANY_TYPOGRAPHY = re.compile(
    f"[\r\n{_INVISIBLE}{_JOINERS}{_LIGATURES}{''.join(map(chr, _QUOTES))}]"
)


def plain_spellings(forms: Sequence[str]) -> list[str]:
    """`plain_spelling` of each word, with no Python call for the many that it leaves alone."""
    plain = [*map(_WHOLE_WORDS.get, forms, forms)]
    for index in [index for index, form in enumerate(forms) if not form.isascii()]:
        form = forms[index]
        if _ANY_TYPOGRAPHY.search(form) or not unicodedata.is_normalized("NFC", form):
            plain[index] = plain_spelling(form)
    return plain


def plain_spelling(form: str) -> str:
    """Return a word as the networks read it.

    Invisible characters and line ends go, ligatures become their letters, `-LRB-` becomes its
    bracket, and quotes, dashes and accents get one spelling each. A wholly invisible word stays.
    """
    if form.isascii():
        return _WHOLE_WORDS.get(form, form)
    form = _LINE_END.sub("", form)
    if may_be_disguised(form):
        letters = _ANY_LIGATURE.sub(_letters_of, _ANY_INVISIBLE.sub("", form))
        form = _STRAY_JOINERS.sub("", letters) or form
    return plain_punctuation(_BRACKETS.get(form, form))


def plain_punctuation(form: str) -> str:
    """The part of `plain_spelling` that concerns quotes, dashes and decomposed accents."""
    form = unicodedata.normalize("NFC", form).translate(_QUOTES)
    return _MARKS.get(form, form)


def may_be_disguised(text: str) -> bool:
    """Say whether `plain_spelling` may change more of a word in `text` than its punctuation."""
    return _ANY_DISGUISE.search(text) is not None


def _letters_of(ligature: re.Match[str]) -> str:
    # The isolated form of an Arabic vowel sign decomposes to a space and the sign.
    return unicodedata.normalize("NFKC", ligature[0]).lstrip(" ")
