"""Cutting and joining annotated Docs at sentence boundaries.

`Span.as_doc` would drop the span groups that hold trees, and `Doc.from_docs` the sentence starts
of partly annotated ones.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from spacy.tokens import Doc, Span
from spacy.util import minibatch

from ..compat.sentence_starts import write_sentence_starts
from ..compat.user_data import is_extension_key
from ..formats.spelling import space_follows
from ..treebanks.conllu.words import sentence_starts

_ATTRIBUTES: list[int | str] = [
    *("ORTH", "SPACY", "SENT_START", "DEP", "HEAD", "NORM", "LEMMA", "POS", "TAG", "MORPH"),
    *("ENT_IOB", "ENT_TYPE", "ENT_KB_ID", "ENT_ID"),
]
_ORTH, _SPACY, _SENT_START, _DEP = range(4)
_TREE_GROUPS = ("constituents", "ccg")


@dataclass
class _Segment:
    """A sentence of a Doc, or several that a span holds together."""

    doc: Doc
    start: int
    values: np.ndarray
    spans: dict[str, list[Span]]
    user_data: dict[tuple, object] = field(default_factory=dict)

    def kind(self) -> tuple[bool, list[str]]:
        return bool(self.values[:, _DEP].any()), sorted(self.spans)


def regroup(docs: Iterable[Doc], size: int) -> Iterator[Doc]:
    """Yield Docs of `size` sentences; fewer where the kind of annotation changes."""
    segments = (segment for doc in docs if len(doc) for segment in _cut(doc))
    for _, alike in groupby(segments, _Segment.kind):
        for group in minibatch(alike, size):
            yield _join(group)


def _cut(doc: Doc) -> list[_Segment]:
    values = doc.to_array(_ATTRIBUTES)
    flags = values[:, _SENT_START].view(np.int64)
    starts = [0]
    if (flags[1:] == 1).any():
        starts = sentence_starts(doc)
        flags[:] = -1
        flags[starts] = 1
        inside = np.zeros(len(doc), bool)
        for span in (*doc.ents, *(span for group in doc.spans.values() for span in group)):
            inside[span.start + 1 : span.end] = True
        starts = [start for start in starts if not inside[start]]
    others = [key for key in doc.spans if key not in _TREE_GROUPS]
    segments = [
        _Segment(doc, start, values[start:end], {key: [] for key in others})
        for start, end in pairwise([*starts, len(doc)])
    ]
    for key, group in doc.spans.items():
        for span in group:
            segments[bisect_right(starts, span.start) - 1].spans.setdefault(key, []).append(span)
    offsets = [doc[start].idx for start in starts]
    for key, value in doc.user_data.items():
        if is_extension_key(key):
            segments[max(bisect_right(offsets, key[2]) - 1, 0)].user_data[key] = value
    return segments


def _join(segments: Sequence[_Segment]) -> Doc:
    first = segments[0].doc
    values: Any = np.concatenate([segment.values for segment in segments])
    if len(segments) == 1 and len(values) == len(first):
        return write_sentence_starts(first, values[:, _SENT_START])
    starts = np.cumsum([0, *(len(segment.values) for segment in segments[:-1])]).tolist()
    for start, segment in zip(starts, segments, strict=True):
        values[start, _SENT_START] = 1
        if start and not segment.start:
            last = values[start - 1]
            last[_SPACY] = bool(last[_SPACY]) or space_follows(first.vocab.strings[last[_ORTH]])
    spaces = values[:, _SPACY].astype(bool).tolist()
    doc = Doc(first.vocab, words=values[:, _ORTH].tolist(), spaces=spaces)
    doc.from_array(_ATTRIBUTES[_DEP:], values[:, _DEP:])
    write_sentence_starts(doc, values[:, _SENT_START])
    groups: dict[str, list[Span]] = {}
    for start, segment in zip(starts, segments, strict=True):
        shift = start - segment.start
        for key, spans in segment.spans.items():
            groups.setdefault(key, []).extend(
                Span(doc, s.start + shift, s.end + shift, s.label, kb_id=s.kb_id, span_id=s.id)
                for s in spans
            )
        shift = doc[start].idx - segment.doc[segment.start].idx
        for (prefix, name, begin, end, *rest), value in segment.user_data.items():
            moved = (begin + shift, None if end is None else end + shift)
            own_key: Any = (prefix, name, *moved, *rest)
            doc.user_data[own_key] = value
    doc.spans.update(groups)
    return doc
