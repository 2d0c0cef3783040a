"""Span groups that are made when they are first read.

`doc.spans` cannot be replaced, but it is a `UserDict`, and every way to read, copy or save it goes
through its `data`. So that mapping is what holds a group back.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, MutableMapping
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
        made, groups = groups, _Groups()
        groups.doc, groups.values_by_key = ref(doc), dict(made)
        fields["data"] = groups
    groups.length = len(doc)
    groups.values_by_key[spans_key] = make_spans


class _Groups(MutableMapping[str, SpanGroup]):
    """A Doc's span groups, of which some are still to be made."""

    __slots__ = ("doc", "length", "values_by_key")
    doc: ref[Doc]
    length: int
    values_by_key: dict[str, SpanGroup | MakeSpans]

    def __getitem__(self, key: str) -> SpanGroup:
        value = self.values_by_key[key]
        if not isinstance(value, SpanGroup):
            doc = self.doc()
            if doc is None:
                # In `len(nlp(text).spans[key])` the Doc is gone, and spaCy still gives the size.
                doc = Doc(Vocab(), words=["_"] * self.length)
            value = self.values_by_key[key] = SpanGroup(doc, name=key, spans=value(doc))
        return value

    def __setitem__(self, key: str, group: SpanGroup) -> None:
        self.values_by_key[key] = group

    def __delitem__(self, key: str) -> None:
        del self.values_by_key[key]

    def __contains__(self, key: object) -> bool:
        return key in self.values_by_key

    def __iter__(self) -> Iterator[str]:
        return iter(self.values_by_key)

    def __len__(self) -> int:
        return len(self.values_by_key)

    def __repr__(self) -> str:
        return repr(self.copy())

    def copy(self) -> dict[str, SpanGroup]:
        return dict(self)
