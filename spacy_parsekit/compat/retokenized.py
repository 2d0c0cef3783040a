"""Keeping our span groups true when tokens are merged or split.

spaCy's retokenizer leaves a group's token indices stale, after which the Doc gives wrong spans or
cannot be saved. The character offsets stay true, so the indices are renewed from them. This is done
in the retokenizer, and not by each Doc, so that it also holds for Docs that were loaded or joined.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import spacy.tokens.doc
import srsly
from spacy.attrs import IDX, LENGTH
from spacy.tokens import Doc, Span, SpanGroup, Token
from spacy.tokens._retokenize import Retokenizer

# How spaCy saves a span: three hashes, its tokens' range and its characters' range.
_SAVED_SPAN = np.dtype(
    [("hashes", ">u8", 3), *((name, ">i4") for name in ("start", "end", "first", "last"))]
)
# The key, in a group's `attrs`, of the offsets of the spans that a merged token has cut.
_CUT = "parsekit_cut"

#: The offsets of a span's first character and of the one after its last.
Offsets = tuple[int, int]


@dataclass
class Changes:
    """What one use of `doc.retokenize()` did, in character offsets."""

    # For each merged token, where its root started, and where all its parts did.
    merged: dict[int, list[int]] = field(default_factory=dict)
    split: list[int] = field(default_factory=list)
    dropped_spans: list[Offsets] = field(default_factory=list)


_spans_keys: set[str] = set()
_listeners: list[Callable[[Doc, Changes], None]] = []


class _Retokenizer(Retokenizer):
    """spaCy's retokenizer, which then realigns the groups that we follow and no others."""

    def __init__(self, doc: Doc) -> None:
        super().__init__(doc)
        self._doc, self._changes = doc, Changes()

    def merge(self, span: Span, *arguments: Any, **keywords: Any) -> None:
        super().merge(span, *arguments, **keywords)
        if self._doc.user_data:
            self._changes.merged[span.root.idx] = [token.idx for token in span]

    def split(self, token: Token, *arguments: Any, **keywords: Any) -> None:
        super().split(token, *arguments, **keywords)
        self._changes.split.append(token.idx)

    def __exit__(self, *error: object) -> None:
        doc, changes, self._changes = self._doc, self._changes, Changes()
        # Reading a deferred group makes its spans, which needs the tokens as they were.
        groups = [doc.spans[key] for key in doc.spans if key in _spans_keys]
        try:
            super().__exit__(*error)
        finally:
            for group in groups:
                changes.dropped_spans += realign(group)
        for listener in _listeners:
            listener(doc, changes)


def follow_retokenizing(spans_key: str) -> None:
    """Realign `doc.spans[spans_key]` of any Doc whenever its tokens change."""
    if spans_key not in _spans_keys:
        _spans_keys.add(spans_key)
        _install()


def after_retokenizing(listener: Callable[[Doc, Changes], None]) -> None:
    """Call `listener` whenever tokens change. Merges are listed if the Doc has user data."""
    if listener not in _listeners:
        _listeners.append(listener)
        _install()


def _install() -> None:
    # `Doc.retokenize` looks the class up in its module on each call.
    vars(spacy.tokens.doc)["Retokenizer"] = _Retokenizer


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
