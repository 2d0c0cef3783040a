"""The attributes that read trees: `span._.head`, and benepar's, whose names we share with it."""

from __future__ import annotations

import logging
import os
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, TypeVar

from spacy.tokens import Doc, Span, Token

from ..compat.user_data import doc_extension_key, user_data
from ..errors import ParsekitError
from .ccg import register_ccg_getters
from .confidence import register_probabilities
from .constituents import SPANS_KEY, Node, add_tree_key, ask_node, no_trees, span_tree, tree_key_of

if TYPE_CHECKING:
    from ..grammar.heads import HeadRules

_OF_TOKENS = ("labels", "parse_string", "parent")
_NAMES: list[tuple[type[Span] | type[Token], str]] = [
    *((Span, name) for name in (*_OF_TOKENS, "constituents", "children")),
    *((Token, name) for name in _OF_TOKENS),
]
_BENEPAR_TREES = doc_extension_key("_constituent_data")


def register_getters(spans_key: str = SPANS_KEY) -> None:
    """Give spans and tokens all attributes that a stored Doc can answer."""
    register_tree_getters(spans_key)
    register_probabilities()


def register_tree_getters(spans_key: str) -> None:
    """Give spans and tokens the attributes that read the trees in `doc.spans[spans_key]`."""
    add_tree_key(spans_key)
    if not Span.has_extension("parse_string"):
        _import_benepar()
    for kind, name in _NAMES:
        _register(kind, name, _Getter)
    _register(Span, "head", _HeadGetter)
    register_ccg_getters()


def use_head_rules(path: str | os.PathLike[str] | None) -> None:
    """Make `span._.head` follow another table of head rules.

    path: a file of head rules, or None for the Penn Treebank's.
    """
    from ..grammar.heads import read_head_rules

    rules = read_head_rules(path)
    if (getter := _register(Span, "head", _HeadGetter)) is not None:
        getter.rules = rules


class _Getter:
    """One attribute. On Docs without our trees it leaves the answer to the getter it replaced."""

    def __init__(self, name: str, replaced: Callable[[Span | Token], object] | None) -> None:
        self.read: Callable[[Node], object] = getattr(Node, name)
        self.replaced = replaced

    def __call__(self, item: Span | Token) -> object:
        doc = item.doc
        spans_key = tree_key_of(doc)
        if spans_key is None:
            if self.replaced is None:
                raise no_trees()
            return self.replaced(item)
        if self.replaced is not None and _has_benepar_trees(doc):
            warnings.warn(
                f"The Doc has trees both from benepar and in doc.spans[{spans_key!r}], and "
                "attributes such as span._.parse_string give the latter. For benepar's, delete "
                'that group, or leave "constituents" out of the setting annotate.',
                stacklevel=3,
            )
        span = doc[item.i : item.i + 1] if isinstance(item, Token) else item
        return ask_node(span, spans_key, self.read)


class _HeadGetter:
    """`span._.head`. On spans outside our trees it leaves the answer to the getter it replaced."""

    def __init__(self, name: str, replaced: Callable[[Span], Token | None] | None) -> None:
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


Getter = TypeVar("Getter", _Getter, _HeadGetter)


def _has_benepar_trees(doc: Doc) -> bool:
    return hasattr(user_data(doc).get(_BENEPAR_TREES), "starts")


def _register(kind: type[Span] | type[Token], name: str, ours: type[Getter]) -> Getter | None:
    """Put our getter before any other, and return it. None if the name holds the user's data."""
    getter: Callable | None = None
    if kind.has_extension(name):
        _, _, getter, setter = kind.get_extension(name)
        if getter is None or setter is not None:
            message = f"{kind.__name__}._.{name} already holds other data, and is left as it is."
            warnings.warn(message, stacklevel=4)
            return None
    if not isinstance(getter, ours):
        getter = ours(name, getter)
        kind.set_extension(name, getter=getter, force=True)  # type: ignore[arg-type]
    return getter


def _import_benepar() -> None:
    """benepar cannot be imported once its names are taken, so where it is installed it is first."""
    try:
        import_module("benepar")
    except Exception as error:
        # Mostly it is absent. A broken one is no reason for us not to parse.
        logging.getLogger("spacy_parsekit").debug("benepar was not imported: %r", error)
