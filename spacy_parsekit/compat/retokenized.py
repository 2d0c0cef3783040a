"""Span groups after retokenizing, which leaves token indices stale but character offsets true."""

from __future__ import annotations

import struct
from bisect import bisect_left, bisect_right

import srsly
from spacy.tokens import Doc, Span, SpanGroup

# How spaCy saves a span: three hashes, its tokens' range and its characters' range.
_SAVED_SPAN = struct.Struct(">QQQllll")


def group_spans(doc: Doc, spans_key: str) -> list[Span]:
    """Return a group's spans, or none if it is missing. Only their offsets are to be trusted."""
    try:
        return list(doc.spans.get(spans_key, ()))
    except IndexError:
        realign(doc.spans[spans_key])
        return list(doc.spans[spans_key])


def realign(group: SpanGroup) -> None:
    """Renew a group's token indices, and drop its spans that are now part of one token.

    spaCy raises IndexError for a span past the end of a Doc that merging has shortened, so the
    offsets can only be read from the saved form. They stay as they are, also where they now cut a
    token: that is how the getters know that the tree is gone.
    """
    starts = [token.idx for token in group.doc]
    ends = [token.idx + len(token) for token in group.doc]
    saved = srsly.msgpack_loads(group.to_bytes())
    spans = []
    for *hashes, _, _, first, last in map(_SAVED_SPAN.unpack, saved["spans"]):
        start, end = bisect_right(ends, first), bisect_left(starts, last)
        if end - start > 1 or (start < end and (starts[start], ends[start]) == (first, last)):
            spans.append(_SAVED_SPAN.pack(*hashes, start, end, first, last))
    group.from_bytes(srsly.msgpack_dumps({**saved, "spans": spans}))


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
