"""Span groups that are made when they are first read.

`doc.spans` cannot be replaced, but it is a `UserDict`, and every way to read, copy or save it goes
through its `data`. So that mapping is what holds a group back.
"""

from __future__ import annotations

from collections import UserDict
from collections.abc import Callable
from weakref import ref

from spacy.tokens import Doc, Span, SpanGroup
from spacy.vocab import Vocab

from .retokenized import follow_retokenizing, followed_groups

#: Makes the spans of a group. It must not hold the Doc, or only the cycle collector could free it.
MakeSpans = Callable[[Doc], list[Span]]


def defer_spans(doc: Doc, spans_key: str, make_spans: MakeSpans) -> None:
    """Set `doc.spans[spans_key]`. `make_spans` sees the tokens as they are at this call."""
    if spans_key not in followed_groups:
        follow_retokenizing(spans_key)
    fields = vars(doc.spans)
    if type(groups := fields["data"]) is not _Groups:
        groups = fields["data"] = _Groups(doc, groups)
    groups.length = len(doc)
    groups.data[spans_key] = make_spans


class _Groups(UserDict[str, SpanGroup | MakeSpans]):
    """A Doc's span groups, of which some are still to be made."""

    length: int

    def __init__(self, doc: Doc, made: dict[str, SpanGroup]) -> None:
        self.doc, self.data = ref(doc), dict(made)

    def __getitem__(self, key: str) -> SpanGroup:
        value = self.data[key]
        if not isinstance(value, SpanGroup):
            doc = self.doc()
            if doc is None:
                # In `len(nlp(text).spans[key])` the Doc is gone, and spaCy still gives the size.
                doc = Doc(Vocab(), words=["_"] * self.length)
            value = self.data[key] = SpanGroup(doc, name=key, spans=value(doc))
        return value

    def __repr__(self) -> str:
        return repr(self.copy())

    def copy(self) -> dict:  # type: ignore[override]
        return dict(self)
