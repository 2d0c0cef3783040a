"""`span._.head`: the head word of a constituent."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

from spacy.tokens import Span, Token

from ..errors import ParsekitError
from .constituents import span_tree

if TYPE_CHECKING:
    from ..grammar.heads import HeadRules


class _HeadGetter:
    """On spans that are not in our trees, it leaves the answer to the getter it replaced."""

    def __init__(self, replaced: Callable[[Span], Token | None] | None) -> None:
        self.replaced = replaced
        self.rules: HeadRules | None = None

    def __call__(self, span: Span) -> Token | None:
        from ..grammar.heads import phrases, read_head_rules

        try:
            tree = span_tree(span)
        except ParsekitError:
            if self.replaced is None:
                raise
            return self.replaced(span)
        # A span that was made before tokens were merged has true offsets but stale indices.
        tokens = span.doc.char_span(span.start_char, span.end_char) or ()
        words = [token for token in tokens if not token.is_space]
        return words[phrases(tree, self.rules or read_head_rules())[0].head] if words else None


def register_head() -> _HeadGetter | None:
    """Give spans the attribute `head`, unless the user keeps other data under that name."""
    getter = None
    if Span.has_extension("head"):
        _, _, getter, setter = Span.get_extension("head")
        if getter is None or setter is not None:
            warnings.warn(
                "Span._.head already holds other data, and is left as it is.", stacklevel=2
            )
            return None
    if not isinstance(getter, _HeadGetter):
        getter = _HeadGetter(getter)
        Span.set_extension("head", getter=getter, force=True)
    return getter


def use_head_rules(path: str | os.PathLike[str] | None) -> None:
    """Make `span._.head` follow another table of head rules.

    path: a file of head rules, or None for the Penn Treebank's.
    """
    from ..grammar.heads import read_head_rules

    rules = read_head_rules(path)
    if (getter := register_head()) is not None:
        getter.rules = rules
