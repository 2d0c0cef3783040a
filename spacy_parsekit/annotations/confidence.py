"""`token._.head_prob` and `span._.prob`, the probabilities of heads and constituents.

The values stand in `doc.user_data` under spaCy's own keys for extensions, so whatever keeps or
shifts extension values does so for these.
"""

from __future__ import annotations

from spacy.tokens import Doc, Span, Token

from ..compat.retokenized import follow_head_values, follow_span_values, group_spans
from ..compat.user_data import extension_key, user_data

HEAD_PROB = "head_prob"
SPAN_PROB = "prob"
_HEAD_PREFIX = extension_key(HEAD_PROB, 0)[:2]


def register_probabilities() -> None:
    """Add both attributes, unless the user has taken the names."""
    if not Token.has_extension(HEAD_PROB):
        Token.set_extension(HEAD_PROB, default=None)
        follow_head_values(HEAD_PROB)
    if not Span.has_extension(SPAN_PROB):
        Span.set_extension(SPAN_PROB, default=None)
        follow_span_values(SPAN_PROB)


def forget_head_probabilities(doc: Doc) -> None:
    """Remove the values of an earlier parse."""
    values = user_data(doc)
    for key in list(values):
        if isinstance(key, tuple) and key[:2] == _HEAD_PREFIX and key[2] is not None:
            del values[key]


def forget_span_probabilities(doc: Doc, spans_key: str) -> None:
    for span in group_spans(doc, spans_key) if spans_key in doc.spans.data else ():
        user_data(doc).pop(extension_key(SPAN_PROB, span.start_char, span.end_char), None)
