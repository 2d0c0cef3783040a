"""Keeping our span groups true when tokens are merged or split.

spaCy's retokenizer leaves a group's token indices stale, after which the Doc gives wrong spans or
cannot be saved. The character offsets stay true, so the indices are renewed from them. This is done
in the retokenizer, and not by each Doc, so that it also holds for Docs that were loaded or joined.
A Doc without our annotation gets spaCy's own retokenizer.
"""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
import spacy.tokens.doc
import srsly
from spacy.attrs import IDX, LENGTH
from spacy.tokens import Doc, Span, SpanGroup, Token
from spacy.tokens._retokenize import Retokenizer

from .user_data import extension_key, is_extension_key, user_data

# How spaCy saves a span: three hashes, its tokens' range and its characters' range.
_SAVED_SPAN = np.dtype(
    [("hashes", ">u8", 3), *((name, ">i4") for name in ("start", "end", "first", "last"))]
)
# The key, in a group's `attrs`, of the offsets of the spans that a merged token has cut.
_CUT = "parsekit_cut"
# `Doc.retokenize` looks "Retokenizer" up here on each call.
_DOC_MODULE = vars(spacy.tokens.doc)

#: The offsets of a span's first character and of the one after its last.
Offsets = tuple[int, int]

#: The keys of the span groups that are kept true.
followed_groups: set[str] = set()
# The extensions whose values describe a token's head, and those that describe a span of a group.
_head_values: set[str] = set()
_span_values: set[str] = set()


def follow_retokenizing(spans_key: str) -> None:
    """Realign `doc.spans[spans_key]` whenever a Doc's tokens change."""
    followed_groups.add(spans_key)
    _DOC_MODULE["Retokenizer"] = _retokenizer


def follow_head_values(name: str) -> None:
    """Give a merged token its root's value of an extension, and a split token none."""
    _head_values.add(name)
    _DOC_MODULE["Retokenizer"] = _retokenizer


def follow_span_values(name: str) -> None:
    """Drop an extension's value with the span that leaves a group that we follow."""
    _span_values.add(name)


def _retokenizer(doc: Doc) -> Retokenizer:
    is_ours = not followed_groups.isdisjoint(doc.spans) or any(
        is_extension_key(key) and key[1] in _head_values for key in doc.user_data
    )
    return _Retokenizer(doc) if is_ours else Retokenizer(doc)


class _Retokenizer(Retokenizer):
    """spaCy's retokenizer, which then mends the groups and values that we follow and no others."""

    def __init__(self, doc: Doc) -> None:
        super().__init__(doc)
        self._doc = doc
        # The offsets of the tokens that change, with that of their root if they are merged.
        self._changes: list[tuple[list[int], int | None]] = []

    def merge(self, span: Span, *arguments: Any, **keywords: Any) -> None:
        super().merge(span, *arguments, **keywords)
        if self._doc.user_data:
            self._changes.append(([token.idx for token in span], span.root.idx))

    def split(self, token: Token, *arguments: Any, **keywords: Any) -> None:
        super().split(token, *arguments, **keywords)
        self._changes.append(([token.idx], None))

    def __exit__(self, *error: object) -> None:
        doc, values, changes, self._changes = self._doc, user_data(self._doc), self._changes, []
        moved = {
            extension_key(name, starts[0]): values.get(extension_key(name, root))
            for name in _head_values
            for starts, root in changes
            if root is not None
        }
        # Reading a deferred group makes its spans, which needs the tokens as they were.
        groups = [doc.spans[key] for key in doc.spans if key in followed_groups]
        try:
            super().__exit__(*error)
        finally:
            dropped = [offsets for group in groups for offsets in realign(group)]
        changed = [start for starts, _ in changes for start in starts]
        for name, start in product(_head_values, changed):
            values.pop(extension_key(name, start), None)
        values.update((key, value) for key, value in moved.items() if value is not None)
        for name, offsets in product(_span_values, dropped):
            values.pop(extension_key(name, *offsets), None)


def realign(group: SpanGroup) -> list[Offsets]:
    """Renew a group's token indices, and drop and return the spans that no longer fit tokens.

    Those that are not simply part of one token are noted for `cut_spans`. spaCy raises IndexError
    for a span past the end of a Doc, so the offsets can only be read from the saved form.
    """
    if not len(group.doc):
        return []
    starts, lengths = group.doc.to_array([IDX, LENGTH]).astype(np.int64).T
    ends = starts + lengths
    saved = srsly.msgpack_loads(group.to_bytes())
    spans = np.frombuffer(b"".join(saved["spans"]), dtype=_SAVED_SPAN).copy()
    start = spans["start"] = ends.searchsorted(spans["first"], side="right")
    end = spans["end"] = starts.searchsorted(spans["last"])
    fits = (starts.take(start, mode="clip") == spans["first"]) & (ends[end - 1] == spans["last"])
    dropped: list[Offsets] = spans[["first", "last"]][~fits].tolist()
    cut = [
        [first, last]
        for first, last in sorted({*dropped, *cut_spans(group)})
        if starts.searchsorted(last) - ends.searchsorted(first, side="right") > 1
    ]
    attrs = group.attrs
    saved["spans"] = spans[fits].view(f"V{_SAVED_SPAN.itemsize}").tolist()
    group.from_bytes(srsly.msgpack_dumps(saved))
    group.attrs = attrs
    attrs.pop(_CUT, None)
    if cut:
        attrs[_CUT] = cut
    return dropped


def cut_spans(group: SpanGroup) -> list[Offsets]:
    """Return the spans that left the group because they start or end inside a merged token."""
    return [(first, last) for first, last in group.attrs.get(_CUT, ())]


def group_spans(doc: Doc, spans_key: str) -> list[Span]:
    """Return a group's spans, or none if it is missing.

    Only their offsets are to be trusted: the Doc may have been retokenized before we followed it.
    """
    try:
        return list(doc.spans.get(spans_key, ()))
    except IndexError:
        realign(doc.spans[spans_key])
        return list(doc.spans[spans_key])


def current_tokens(span: Span) -> Span | None:
    """Return the tokens over a span's characters, or None if it starts or ends inside a token."""
    tokens = span.doc[span.start : span.end]
    is_current = (tokens.start_char, tokens.end_char) == (span.start_char, span.end_char)
    if is_current or span.start == span.end:
        return tokens
    return span.doc.char_span(span.start_char, span.end_char)


def inside_one_token(doc: Doc, span: Span) -> bool:
    tokens = doc.char_span(span.start_char, span.end_char, alignment_mode="expand")
    return tokens is not None and len(tokens) == 1
