"""The input of a layer that reads two positions, gathered and rounded without a copy in floats."""

from __future__ import annotations

import numpy as np

from ..array_types import Bytes, Floats, Ints
from .compiled import kernel
from .int8 import Quantized, empty_rows, quantize_into


def pair_features(
    left: Floats, lefts: Ints, right: Floats, rights: Ints, edge: Floats | None = None
) -> Quantized:
    """What an arc or a span is labelled from: its two ends, and their product.

    Pair `i` is `left[lefts[i]]` and `right[rights[i]]`, where row -1 is `edge`.
    """
    width, found = left.shape[1], empty_rows(len(lefts), 3 * left.shape[1])
    left, lefts = np.ascontiguousarray(left), np.ascontiguousarray(lefts)
    right, rights = np.ascontiguousarray(right), np.ascontiguousarray(rights)
    _join(left, lefts, right, rights, left[0] if edge is None else edge, width, True, *found)
    return found


def neighbours(vectors: Floats, before: Ints, after: Ints, edge: Floats, width: int) -> Quantized:
    """The first `width` values of each row `before`, and the last of each row `after`."""
    vectors, found = np.ascontiguousarray(vectors), empty_rows(len(before), 2 * width)
    _join(vectors, before, vectors, after, edge, width, False, *found)
    return found


@kernel
def _join(
    left: Floats,
    lefts: Ints,
    right: Floats,
    rights: Ints,
    edge: Floats,
    width: int,
    with_product: bool,
    rows: Bytes,
    scales: Floats,
) -> None:
    joined = np.empty((1, (2 + with_product) * width), np.float32)
    firsts, seconds, products = joined[0], joined[0, width:], joined[0, 2 * width :]
    for pair in range(len(lefts)):
        first = left[lefts[pair]] if lefts[pair] >= 0 else edge
        second = (right[rights[pair]] if rights[pair] >= 0 else edge)[len(edge) - width :]
        for i in range(width):
            firsts[i], seconds[i] = first[i], second[i]
        for i in range(len(products)):
            products[i] = first[i] * second[i]
        quantize_into(joined, rows[pair:], scales[pair:])
