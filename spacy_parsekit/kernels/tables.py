"""Finding, numbering and summing rows: one call each, where NumPy takes several.

For one sentence, the calls cost more than the work.
"""

from __future__ import annotations

import numpy as np

from ..array_types import Floats, Ints
from .compiled import brief_kernel, callee

_MIX = 0x9E3779B1


@callee
def _slot(key: int, size: int) -> int:
    return ((key ^ key >> 32) & 0x7FFFFFFF) * _MIX >> 24 & size - 1


@brief_kernel
def find_rows(slots: Ints, row_keys: Ints, uses: Ints, count: int, keys: Ints, rows: Ints) -> int:
    """Write each key's row to `rows`, adding new keys after the first `count` of `row_keys`.

    `slots` is their hash table, whose size is a power of two. Return the new count, or -1 if there
    is no room.
    """
    for i in range(len(keys)):
        slot = _slot(keys[i], len(slots))
        while slots[slot] and row_keys[slots[slot] - 1] != keys[i]:
            slot = (slot + 1) & len(slots) - 1
        if not slots[slot]:
            if count == len(row_keys):
                return -1
            row_keys[count] = keys[i]
            count += 1
            slots[slot] = count
        rows[i] = slots[slot] - 1
        uses[rows[i]] += 1
    return count


@brief_kernel
def distinct_pairs(firsts: Ints, seconds: Ints, slots: Ints, found: Ints) -> int:
    """Count the distinct pairs, and write three rows: those pairs, and each given pair's place.

    `slots` is zeros for a hash table, more than there are pairs, and a power of two.
    """
    count = 0
    for i in range(len(firsts)):
        slot = _slot(firsts[i] * 40_503 ^ seconds[i], len(slots))
        while slots[slot] and (
            found[0, slots[slot] - 1] != firsts[i] or found[1, slots[slot] - 1] != seconds[i]
        ):
            slot = (slot + 1) & len(slots) - 1
        if not slots[slot]:
            found[0, count], found[1, count] = firsts[i], seconds[i]
            count += 1
            slots[slot] = count
        found[2, i] = slots[slot] - 1
    return count


@callee
def place_among(known: Ints, key: int) -> int:
    """Return a key's place, from 1, among the sorted `known`; or 0."""
    first, count = 0, len(known)
    while count > 1:
        half = count >> 1
        first += half * (known[first + half] <= key)
        count -= half
    return first + 1 if count and known[first] == key else 0


@brief_kernel
def embedding_rows(hashes: Ints, known: Ints, hashed_rows: int) -> Ints:
    """The rows of a table that has one for unknown words, the `known` words, then hashed rows."""
    rows = np.empty(hashes.shape, np.int64)
    for word in range(len(hashes)):
        for feature in range(hashes.shape[1]):
            rows[word, feature] = 1 + len(known) + hashes[word, feature] % hashed_rows
        if len(known):
            rows[word, 0] = place_among(known, hashes[word, 0])
    return rows


@brief_kernel
def normalised_sums(table: Floats, rows: Ints, gain: Floats, bias: Floats, eps: float) -> Floats:
    """For each of `rows`, the sum of the table's rows that it names, after layer normalisation."""
    width = table.shape[1]
    sums = np.zeros((len(rows), width), np.float32)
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
    return sums
