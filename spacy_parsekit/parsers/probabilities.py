"""Writing the probabilities of a parse, and fitting the temperatures that calibrate them."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice, repeat
from math import exp, log, sqrt

import numpy as np
from spacy.attrs import IDX, LENGTH

from ..annotations.confidence import HEAD_PROB, SPAN_PROB, register_probabilities
from ..array_types import Flags, Floats, Hashes, Ints
from ..compat.user_data import extension_key, user_data
from .sentences import Text


def write_head_probabilities(text: Text, words: Ints, probabilities: Floats) -> None:
    tokens = text.tokens[words]
    _write(text, HEAD_PROB, tokens, text.read([IDX])[tokens, 0], None, probabilities)


def write_span_probabilities(text: Text, spans: Ints, probabilities: Floats) -> None:
    """`spans` are rows of (start, end) over the text's words."""
    first, last = text.tokens[spans[:, 0]], text.tokens[spans[:, 1] - 1]
    offsets, widths = text.read([IDX, LENGTH]).T
    _write(text, SPAN_PROB, first, offsets[first], offsets[last] + widths[last], probabilities)


def _write(
    text: Text, name: str, tokens: Ints, starts: Hashes, ends: Hashes | None, values: Floats
) -> None:
    register_probabilities()  # an unpickled component was never constructed in this process
    key_ends = repeat(None) if ends is None else ends.tolist()
    keys = map(extension_key, repeat(name), starts.tolist(), key_ends)
    numbers = values.clip(0.0, 1.0).tolist()
    bounds = tokens.searchsorted(text.token_bounds).tolist()
    for doc, start, end in zip(text.docs, bounds, bounds[1:], strict=False):
        user_data(doc).update(zip(islice(keys, end - start), numbers[start:end], strict=True))


def fit_temperature(probabilities: Callable[[float], Floats], correct: Flags) -> float:
    """Return the temperature at which `probabilities` best predicts which answers are `correct`.

    This is a golden-section search for the least log loss, to about one part in a hundred. The
    targets are smoothed as in Platt's method, so a small or faultless sample gives no certainty.
    """
    hits = np.count_nonzero(correct)
    targets = np.where(correct, (hits + 1) / (hits + 2), 1 / (len(correct) - hits + 2))

    def loss(log_temperature: float) -> float:
        predicted = probabilities(exp(log_temperature)).astype(np.float64).clip(1e-9, 1 - 1e-9)
        return -float(targets @ np.log(predicted) + (1 - targets) @ np.log1p(-predicted))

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
