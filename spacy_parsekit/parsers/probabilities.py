"""Writing the probabilities of a parse."""

from __future__ import annotations

from itertools import islice, repeat

from spacy.attrs import IDX, LENGTH

from ..annotations.confidence import HEAD_PROB, SPAN_PROB, register_probabilities
from ..array_types import Floats, Hashes, Ints
from ..compat.user_data import extension_key, user_data
from ..text.doc_batch import DocBatch


def write_head_probabilities(text: DocBatch, words: Ints, probabilities: Floats) -> None:
    tokens = text.tokens[words]
    _write(text, HEAD_PROB, tokens, text.read([IDX])[tokens, 0], None, probabilities)


def write_span_probabilities(text: DocBatch, spans: Ints, probabilities: Floats) -> None:
    """`spans` are rows of (start, end) over the text's words."""
    first, last = text.tokens[spans[:, 0]], text.tokens[spans[:, 1] - 1]
    offsets, widths = text.read([IDX, LENGTH]).T
    _write(text, SPAN_PROB, first, offsets[first], offsets[last] + widths[last], probabilities)


def _write(
    text: DocBatch, name: str, tokens: Ints, starts: Hashes, ends: Hashes | None, values: Floats
) -> None:
    register_probabilities()  # an unpickled component was never constructed in this process
    mark, key_ends = extension_key(name, 0)[0], repeat(None) if ends is None else ends.tolist()
    keys = zip(repeat(mark), repeat(name), starts.tolist(), key_ends)
    numbers = values.clip(0.0, 1.0).tolist()
    bounds = tokens.searchsorted(text.token_bounds).tolist()
    for doc, start, end in zip(text.docs, bounds, bounds[1:], strict=False):
        user_data(doc).update(zip(islice(keys, end - start), numbers[start:end], strict=True))
