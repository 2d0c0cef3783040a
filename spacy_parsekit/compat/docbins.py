"""Reading a DocBin's Docs with one msgpack reader.

spaCy makes three readers for each Doc, and each of those goes through the whole registry of
functions. For a Doc of a few sentences, that takes longer than all the rest.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import Any

from spacy.tokens import Doc, DocBin, Span, SpanGroup
from spacy.vocab import Vocab
from srsly.msgpack import Unpacker

# Three hashes, the range of tokens, and the range of characters.
_SPAN = struct.Struct(">QQQllll")


def stored_docs(data: bytes, vocab: Vocab) -> Iterator[Doc]:
    """Yield what `DocBin().from_bytes(data).get_docs(vocab)` does."""
    stored = DocBin().from_bytes(data)
    groups, stored.span_groups = stored.span_groups, [b""] * len(stored)
    values, stored.user_data = stored.user_data, []
    unpack_groups, unpack_values = _reader(use_list=True), _reader(use_list=False)
    for doc, own_groups, own_values in zip_longest(stored.get_docs(vocab), groups, values):
        if own_groups and not _add_groups(doc, own_groups, unpack_groups):
            doc.spans.from_bytes(own_groups)
        if own_values is not None:
            doc.user_data.update(unpack_values(own_values))
        yield doc


def _reader(*, use_list: bool) -> Callable[[bytes], Any]:
    unpacker = Unpacker(raw=False, use_list=use_list, strict_map_key=False, max_buffer_size=0)

    def unpack(data: bytes) -> Any:
        unpacker.feed(data)
        for value in unpacker:
            return value
        raise ValueError("the data is cut short")

    return unpack


def _add_groups(doc: Doc, data: bytes, unpack: Callable[[bytes], Any]) -> bool:
    """Return False for what only spaCy can restore: its older format, or stale token indices."""
    if not isinstance(groups := unpack(data), dict):
        return not groups
    for packed, keys in groups.items():
        group, spans = unpack(packed), []
        for name, kb_id, label, start, end, *offsets in map(_SPAN.unpack, group["spans"]):
            if not 0 <= start < end <= len(doc):
                return False
            spans.append(span := Span(doc, start, end, label, kb_id=kb_id, span_id=name))
            if [span.start_char, span.end_char] != offsets:
                return False
        for key in keys:
            doc.spans[key] = SpanGroup(doc, name=group["name"], attrs=group["attrs"], spans=spans)
    return True
