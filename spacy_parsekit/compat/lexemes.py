"""Cheaper ways to the same lexical attributes.

spaCy calls some twenty Python functions for each word type that a vocabulary meets, which on
fresh text costs more than tokenizing it. Functions that a user or a language set stay as they are.
"""

from __future__ import annotations

import operator
import string
from collections.abc import Callable
from functools import partial
from types import FunctionType

from spacy import util
from spacy.lang import lex_attrs
from spacy.lang.en import lex_attrs as english
from spacy.vocab import Vocab

Getter = Callable[[str], object]

_ASCII_SHAPES = bytes.maketrans(
    (string.ascii_lowercase + string.ascii_uppercase + string.digits).encode(),
    b"x" * 26 + b"X" * 26 + b"d" * 10,
)
_MAX_SHAPES = 10_000
_shapes: dict[bytes, str] = {}
_NUMBER_WORDS = english._num_words, english._ordinal_words
# Every string that spaCy takes for a bracket or a quote is among these.
_SIGNS = [*string.punctuation, "''", "``", *"«»‘’‚‛“”„‟‹›❮❯"]


class _Substitute(partial):
    """A getter that is pickled as spaCy's own, so that a pickled Doc does not depend on it."""

    original: Getter

    def __reduce__(self) -> tuple[Callable, tuple]:
        return operator.getitem, ((self.original,), 0)


def _shape(text: str) -> str:
    if not text.isascii() or len(text) >= 100:
        return lex_attrs.word_shape(text)
    key = text.encode().translate(_ASCII_SHAPES)
    if (shape := _shapes.get(key)) is None:
        if len(_shapes) >= _MAX_SHAPES:
            _shapes.clear()
        shape = _shapes[key] = lex_attrs.word_shape(text)
    return shape


# A getter's None leaves a flag false, and costs spaCy less than False.
def _like_url(text: str) -> bool | None:
    return lex_attrs.like_url(text) if "." in text or ":" in text else None


def _like_email(text: str) -> bool | None:
    return lex_attrs.like_email(text) if "@" in text else None


def _like_english_number(words: frozenset[str], text: str) -> bool | None:
    return (text.lower() in words or None) if text.isalpha() else english.like_num(text)


def _is_sign(is_of_kind: Getter, text: str) -> object:
    return None if text.isalnum() else is_of_kind(text)


def _is_stop(stops: set[str], text: str) -> bool:
    return text.lower() in stops


def _norm(norms: dict[str, str], text: str) -> str:
    return norms[text] if text in norms else text.lower()


_SUBSTITUTES: dict[Getter, tuple] = {
    lex_attrs.word_shape: (_shape,),
    lex_attrs.like_url: (_like_url,),
    lex_attrs.like_email: (_like_email,),
    lex_attrs.is_punct: (_is_sign, lex_attrs.is_punct),
    lex_attrs.is_currency: (_is_sign, lex_attrs.is_currency),
    english.like_num: (_like_english_number, frozenset().union(*_NUMBER_WORDS)),
}
_BUILT_IN: dict[Getter, Getter] = {
    lex_attrs.lower: str.lower,
    lex_attrs.prefix: operator.itemgetter(0),
    lex_attrs.suffix: operator.itemgetter(slice(-3, None)),
    lex_attrs.is_alpha: str.isalpha,
    lex_attrs.is_ascii: str.isascii,
    lex_attrs.is_digit: str.isdigit,
    lex_attrs.is_lower: str.islower,
    lex_attrs.is_space: str.isspace,
    lex_attrs.is_title: str.istitle,
    lex_attrs.is_upper: str.isupper,
    **{
        getter: dict.fromkeys(filter(getter, _SIGNS), True).get
        for getter in (
            lex_attrs.is_bracket,
            lex_attrs.is_quote,
            lex_attrs.is_left_punct,
            lex_attrs.is_right_punct,
        )
    },
}


def speed_up_lexemes(vocab: Vocab) -> None:
    """Replace spaCy's own attribute getters in `vocab`. No value changes."""
    getters = vocab.lex_attr_getters or {}  # type: ignore[attr-defined]
    for attribute, getter in list(getters.items()):
        if isinstance(getter, FunctionType) and getter in _BUILT_IN:
            getters[attribute] = _BUILT_IN[getter]
        elif call := _cheaper_call(getter):
            substitute = _Substitute(*call)
            substitute.original = getter
            getters[attribute] = substitute


def _cheaper_call(getter: Getter) -> tuple | None:
    """Return a function and its first arguments."""
    if isinstance(getter, FunctionType):
        return _SUBSTITUTES.get(getter)
    if type(getter) is not partial:
        return None
    if getter.func is lex_attrs.is_stop and "stops" in getter.keywords:
        return _is_stop, getter.keywords["stops"]
    if getter.func is lex_attrs.get_lang and getter.keywords.get("lang", "").isalpha():
        return (getter.keywords["lang"].format,)  # with no field in it, it returns itself
    if getter.func is util._get_attr_unless_lookup:
        default, tables = getter.args
        if default is lex_attrs.lower and len(tables) == 1:
            return _norm, tables[0]
    return None
