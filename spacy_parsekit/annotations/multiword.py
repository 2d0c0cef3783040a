"""Multiword tokens on a Doc: "zum" is the tokens "zu" and "m", for the words "zu" and "dem".

A mark in `doc.user_data` names the token and its words. It is keyed like a token extension, by
character offset, so that `Doc.from_docs` and `Span.as_doc` move it with its token.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from itertools import accumulate, pairwise
from os.path import commonprefix
from typing import Any, NamedTuple

import regex
from spacy.tokens import Doc

from ..compat.user_data import extension_key, is_extension_key, user_data
from ..formats.spelling import MARK

MULTIWORD = "parsekit_multiword"
_MARK = regex.compile(MARK, regex.V1)


class MultiwordToken(NamedTuple):
    """A multiword token as the text spells it, and the forms of its words."""

    surface: str
    forms: tuple[str, ...]

    @property
    def pieces(self) -> tuple[str, ...]:
        """The texts of its spaCy tokens. With too few characters, the last has several words."""
        return _split(self.surface, self.forms)

    def to_mark(self) -> str:
        return "\t".join((self.surface, *self.forms))

    @classmethod
    def from_mark(cls, mark: str) -> MultiwordToken:
        surface, *forms = mark.split("\t")
        return cls(surface, tuple(forms))


def find_marks(values: Mapping[Any, str], name: str) -> dict[int, str]:
    """Return the marks called `name` by their character offsets."""
    return {key[2]: value for key, value in values.items() if is_extension_key(key, name)}


def copy_words(doc: Doc) -> Doc:
    """Return the tokens, spaces and multiword tokens of `doc`, with no annotation."""
    table = doc.to_array(["ORTH", "SPACY", "NORM"]).reshape(-1, 3).T
    copy = Doc(doc.vocab, words=table[0].tolist(), spaces=table[1].tolist())
    if marks := find_marks(doc.user_data, MULTIWORD):
        user_data(copy).update(
            {extension_key(MULTIWORD, offset): mark for offset, mark in marks.items()}
        )
        copy.from_array(["NORM"], table[2])  # type: ignore[arg-type]
    return copy


@lru_cache(maxsize=1 << 14)
def _split(surface: str, forms: tuple[str, ...]) -> tuple[str, ...]:
    starts = _letter_starts(surface)
    letters = _plain(surface)
    words = [_plain(form) for form in forms[: len(letters)]]
    last: list[int] = []
    while len(words) > 1 and letters.endswith(words[-1]):
        size = len(words[-1])
        if not 0 < size <= len(letters) - len(words) + 1:
            break
        last.insert(0, size)
        letters, words = letters[:-size], words[:-1]
    first: list[int] = []
    for position, word in enumerate(words[:-1], 1):
        room = len(letters) - (len(words) - position)
        first.append(max(1, min(len(commonprefix([letters, word])), room)))  # noqa: RUF071
        letters = letters[first[-1] :]
    cuts = [starts[n] for n in accumulate([*first, len(letters), *last][:-1])]
    return tuple(surface[start:end] for start, end in pairwise([0, *cuts, len(surface)]))


def _letter_starts(text: str) -> list[int]:
    """Cuts fall before letters only: a space, an invisible mark or an accent is no token."""
    visible = [i for i, one in enumerate(text) if not (one.isspace() or _MARK.match(text, i))]
    return [i for i in visible if i == visible[0] or not unicodedata.combining(text[i])] or [0]


def _plain(text: str) -> str:
    """Return one character for each letter of `text`, without case or accent."""
    starts = _letter_starts(text) if text else ()
    return "".join(unicodedata.normalize("NFD", text[i])[0].lower()[0] for i in starts)
