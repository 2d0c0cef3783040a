"""Finding, numbering and summing rows: one call each, where NumPy takes several.

For one sentence, the calls cost more than the work.
"""

from __future__ import annotations

import numpy as np

from ..array_types import Floats, Ints
from .compiled import brief_kernel

_MIX = 0x9E3779B1


def distinct_keys(keys: Ints) -> tuple[Ints, Ints]:
    """Return the distinct 64-bit keys as they first appear, and each key's place among them."""
    found, places = np.array(keys), np.empty(len(keys), dtype=np.int64)
    slots = np.zeros(2 << len(keys).bit_length(), dtype=np.int64)
    return found[: _number(found.view(np.int64), slots, places)], places


@brief_kernel
def _number(keys: Ints, slots: Ints, places: Ints) -> int:
    """Move the distinct keys to the front, and count them. `slots` is an empty hash table."""
    count, mask = 0, len(slots) - 1
    for i in range(len(keys)):
        slot = ((keys[i] ^ keys[i] >> 32) & 0x7FFFFFFF) * _MIX >> 24 & mask
        while slots[slot] and keys[slots[slot] - 1] != keys[i]:
            slot = (slot + 1) & mask
        if not slots[slot]:
            keys[count] = keys[i]
            count += 1
            slots[slot] = count
        places[i] = slots[slot] - 1
    return count


@brief_kernel
def find_first_column(rows: Ints, known: Ints) -> None:
    """Replace each row's first value by its place, from 1, among the sorted `known`; or by 0."""
    for row in range(len(rows)):
        key, first, count = rows[row, 0], 0, len(known)
        while count > 1:
            half = count >> 1
            first += half * (known[first + half] <= key)
            count -= half
        rows[row, 0] = first + 1 if count and known[first] == key else 0


def normalised_sums(table: Floats, rows: Ints, gain: Floats, bias: Floats, eps: float) -> Floats:
    """For each of `rows`, the sum of the table's rows that it names, after layer normalisation."""
    sums = np.zeros((len(rows), table.shape[1]), dtype=np.float32)
    _sum_and_normalise(table, rows, gain, bias, eps, sums)
    return sums


@brief_kernel
def _sum_and_normalise(
    table: Floats, rows: Ints, gain: Floats, bias: Floats, eps: float, sums: Floats
) -> None:
    width = table.shape[1]
    for word in range(len(rows)):
        vector = sums[word]
        for feature in range(rows.shape[1]):
            row = table[rows[word, feature]]
            for i in range(width):
                vector[i] += row[i]
        total = squares = 0.0
        for i in range(width):
            total += vector[i]
            squares += np.float64(vector[i]) * vector[i]
        mean = total / width
        scale = np.float32(1 / np.sqrt(squares / width - mean * mean + eps))
        for i in range(width):
            vector[i] = (vector[i] - np.float32(mean)) * scale * gain[i] + bias[i]
