"""Text as a reader sees it, with the offsets that lead back to the text as it is written."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from itertools import pairwise

import regex

from ..formats.spelling import MARK, WRAP

View = tuple[str, Sequence[int]]  # a text, where each of its characters starts, and its end

MODIFIER_APOSTROPHE = "\u02bc"  # a letter to Unicode, and in some alphabets

_STRAIGHT_QUOTES = str.maketrans(f"‘’{MODIFIER_APOSTROPHE}“”", "'''\"\"")
_HIDDEN = regex.compile(f"{MARK}|{WRAP}", regex.V1)
_CHARACTER = regex.compile(
    rf"(?s)(?|(?:(?<!{MARK}){MARK}++)?((?!{MARK})[^\s\x1c-\x1f]){MARK}*(?:{WRAP})?|(.))",
    regex.V1,
)


def visible(text: str) -> View:
    """Hide the invisible marks beside a character, and line ends that may lie inside a word.

    What is hidden belongs to the character before it, or after a space to the next one.
    """
    if text.isprintable() or not _HIDDEN.search(text):
        return text, range(len(text) + 1)
    matches = list(_CHARACTER.finditer(text))
    return "".join(match[1] for match in matches), [*(m.start() for m in matches), len(text)]


def plain_view(chunk: str) -> View:
    """Return what is visible of a chunk, with straight quotes and composed accents."""
    if chunk.isascii():
        return chunk, range(len(chunk) + 1)
    text, offsets = visible(chunk)
    if not unicodedata.is_normalized("NFC", text):
        starts = [0, *(i for i in range(1, len(text)) if not unicodedata.combining(text[i]))]
        starts.append(len(text))
        text = "".join(unicodedata.normalize("NFC", text[a:b])[0] for a, b in pairwise(starts))
        offsets = [offsets[i] for i in starts]
    return text.translate(_STRAIGHT_QUOTES), offsets
