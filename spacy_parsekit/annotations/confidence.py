"""`token._.head_prob` and `span._.prob`, and the temperatures that calibrate them.

The values stand in `doc.user_data` under spaCy's own keys for extensions, so whatever keeps or
shifts extension values does so for these.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice, repeat
from math import exp, log, sqrt
from typing import TYPE_CHECKING, Any

import numpy as np
from spacy.attrs import IDX, LENGTH
from spacy.language import Language
from spacy.tokens import Doc, Span, Token

from ..compat.retokenized import group_spans
from ..errors import ParsekitError

if TYPE_CHECKING:
    from ..algorithms.arrays import Floats
    from ..networks.batch import Ints
    from ..parsers.sentences import Text

HEAD_PROB = "head_prob"
SPAN_PROB = "prob"


def register_probabilities() -> None:
    if not Token.has_extension(HEAD_PROB):
        Token.set_extension(HEAD_PROB, default=None)
    if not Span.has_extension(SPAN_PROB):
        Span.set_extension(SPAN_PROB, default=None)


def enable_confidence(nlp: Language) -> None:
    """Set `confidence = true` on each parser of a loaded pipeline that has the setting."""
    tasks = [task for _, pipe in nlp.pipeline for task in getattr(pipe, "tasks", ())]
    able = [task for task in tasks if hasattr(task, "confidence")]
    if not able:
        raise ParsekitError(
            "No component of this pipeline gives probabilities. Use one with parsekit_biaffine, "
            "parsekit_constituency, parsekit_joint or parsekit_english."
        )
    for task in able:
        task.confidence = True


def write_head_probabilities(text: Text, words: Ints, probabilities: Floats) -> None:
    tokens = text.tokens[words]
    _write(text, HEAD_PROB, tokens, text.read([IDX])[tokens, 0], None, probabilities)


def write_span_probabilities(text: Text, spans: Ints, probabilities: Floats) -> None:
    """`spans` are rows of (start, end) over the text's words."""
    first, last = text.tokens[spans[:, 0]], text.tokens[spans[:, 1] - 1]
    offsets, widths = text.read([IDX, LENGTH]).T
    _write(text, SPAN_PROB, first, offsets[first], offsets[last] + widths[last], probabilities)


def _write(
    text: Text, name: str, tokens: Ints, starts: np.ndarray, ends: np.ndarray | None, values: Floats
) -> None:
    register_probabilities()  # an unpickled component was never constructed in this process
    key_ends = repeat(None) if ends is None else ends.tolist()
    keys = zip(repeat("._."), repeat(name), starts.tolist(), key_ends)
    numbers = values.clip(0.0, 1.0).tolist()
    bounds = tokens.searchsorted(text.token_bounds).tolist()
    for doc, start, end in zip(text.docs, bounds, bounds[1:], strict=False):
        _values(doc).update(zip(islice(keys, end - start), numbers[start:end], strict=True))


def _values(doc: Doc) -> dict[Any, Any]:
    """spaCy declares the keys to be strings, but those of extensions are tuples."""
    return doc.user_data


def forget_head_probabilities(doc: Doc) -> None:
    """Remove the values of an earlier parse."""
    for key in [key for key in doc.user_data if type(key) is tuple and key[1:2] == (HEAD_PROB,)]:
        del doc.user_data[key]


def forget_span_probabilities(doc: Doc, spans_key: str) -> None:
    for span in group_spans(doc, spans_key) if spans_key in doc.spans else ():
        _values(doc).pop(("._.", SPAN_PROB, span.start_char, span.end_char), None)


def fit_temperature(probabilities: Callable[[float], Floats], correct: np.ndarray) -> float:
    """Return the temperature at which `probabilities` best predicts which answers are `correct`.

    This is a golden-section search for the least log loss, to about one part in a hundred. The
    targets are smoothed as in Platt's method, so a small or faultless sample gives no certainty.
    """
    hits = np.count_nonzero(correct)
    targets = np.where(correct, (hits + 1) / (hits + 2), 1 / (len(correct) - hits + 2))

    def loss(log_temperature: float) -> float:
        sure = probabilities(exp(log_temperature)).astype(np.float64).clip(1e-9, 1 - 1e-9)
        return -float(targets @ np.log(sure) + (1 - targets) @ np.log1p(-sure))

    ratio = (sqrt(5) - 1) / 2
    low, high = log(0.1), log(200.0)
    left, right = high - ratio * (high - low), low + ratio * (high - low)
    left_loss, right_loss = loss(left), loss(right)
    while high - low > 0.03:
        if left_loss < right_loss:
            high, right, right_loss = right, left, left_loss
            left = high - ratio * (high - low)
            left_loss = loss(left)
        else:
            low, left, left_loss = left, right, right_loss
            right = low + ratio * (high - low)
            right_loss = loss(right)
    return exp((low + high) / 2)
