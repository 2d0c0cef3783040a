"""benepar's attributes on spans and tokens, and how we share those names with benepar itself."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from spacy.tokens import Doc, Span, Token

from ..compat.imports import around_import
from ..compat.user_data import doc_extension_key, user_data
from .ccg import register_ccg_getters
from .confidence import register_probabilities
from .constituents import SPANS_KEY, Node, add_tree_key, ask_node, no_trees, tree_key_of
from .head_word import register_head
from .noun_chunks import recognise_loaded_docs

_OF_TOKENS = ("labels", "parse_string", "parent")
_NAMES: list[tuple[type[Span] | type[Token], str]] = [
    *((Span, name) for name in (*_OF_TOKENS, "constituents", "children")),
    *((Token, name) for name in _OF_TOKENS),
]
_BENEPAR_TREES = doc_extension_key("_constituent_data")


def register_getters(spans_key: str = SPANS_KEY) -> None:
    """Set up what parsed Docs need in a process that only loads them.

    Spans and tokens get benepar's attributes, such as `span._.parse_string`, and ours. Trees follow
    retokenizing, and loaded Docs with Universal Dependencies get noun chunks by those labels.

    spans_key: a span group that holds trees. The attributes read `doc.spans["constituents"]`, or
        else the first registered group that the Doc has.
    """
    register_tree_getters(spans_key)
    register_probabilities()
    recognise_loaded_docs()


def register_tree_getters(spans_key: str) -> None:
    """Give spans and tokens the attributes that read the trees in `doc.spans[spans_key]`."""
    add_tree_key(spans_key)
    for kind, name in _NAMES:
        _register(kind, name)
    register_head()
    register_ccg_getters()
    around_import("benepar", _names_released)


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


def _has_benepar_trees(doc: Doc) -> bool:
    return hasattr(user_data(doc).get(_BENEPAR_TREES), "starts")


def _register(kind: type[Span] | type[Token], name: str) -> None:
    getter: Callable | None = None
    if kind.has_extension(name):
        _, _, getter, setter = kind.get_extension(name)
        if getter is None or setter is not None:
            message = f"{kind.__name__}._.{name} already holds other data, and is left as it is."
            warnings.warn(message, stacklevel=4)
            return
    if not isinstance(getter, _Getter):
        kind.set_extension(name, getter=_Getter(name, getter), force=True)


@contextmanager
def _names_released() -> Iterator[None]:
    """benepar refuses names that are taken, so let it have them first."""
    ours = [
        (kind, name, getter)
        for kind, name in _NAMES
        if kind.has_extension(name) and isinstance(getter := kind.get_extension(name)[2], _Getter)
    ]
    for kind, name, _ in ours:
        kind.remove_extension(name)
    try:
        yield
    finally:
        for kind, name, getter in ours:
            if kind.has_extension(name):
                _register(kind, name)
            else:
                kind.set_extension(name, getter=getter)
