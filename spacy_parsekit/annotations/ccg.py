"""The getters over `doc.spans["ccg"]`, a derivation for each sentence in pre-order."""

from __future__ import annotations

import warnings
from collections.abc import Callable

from spacy.tokens import Span, Token

from ..compat.retokenized import follow_retokenizing, realign
from .constituents import places_over

SPANS_KEY = "ccg"


def register_ccg_getters() -> None:
    """Add `token._.supertag` and `span._.has_derivation`, unless the user has taken the names."""
    follow_retokenizing(SPANS_KEY)
    register_getter(Token, "supertag", _supertag)
    register_getter(Span, "has_derivation", _is_derived)


def register_getter(
    kind: type[Span] | type[Token], name: str, getter: Callable[..., object]
) -> None:
    """Add an attribute, unless the user has taken the name."""
    if not kind.has_extension(name):
        kind.set_extension(name, getter=getter)
    elif kind.get_extension(name)[2] is not getter:
        message = f"{kind.__name__}._.{name} already holds other data, and is left as it is."
        warnings.warn(message, stacklevel=3)


def _supertag(token: Token) -> str | None:
    """The innermost category over exactly this token; None for whitespace or a Doc not parsed."""
    chain = _categories(token, token)
    return chain[-1] if chain else None


def _is_derived(span: Span) -> bool:
    """Whether one category covers exactly the span's words."""
    words = [token for token in span if not token.is_space]
    return bool(words and _categories(words[0], words[-1]))


def _categories(first: Token, last: Token) -> list[str]:
    if SPANS_KEY not in first.doc.spans:
        return []
    group = first.doc.spans[SPANS_KEY]
    offsets = first.idx, last.idx + len(last)
    try:
        places = places_over(group, offsets)
    except IndexError:
        realign(group)
        places = places_over(group, offsets)
    return [group[place].label_ for place in places]
