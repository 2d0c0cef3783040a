"""The edits of the entries that end as a word does, each ending smoothed with the next shorter."""

from __future__ import annotations

import numpy as np

from ..array_types import Floats, Int32s
from ..kernels.compiled import brief_kernel, callee

# A shorter ending counts as this many entries.
SMOOTHING = 1.0
# The entries that have an ending, from the first up to the last, and its length.
Range = tuple[int, int, int]


@brief_kernel
def smooth_by_endings(
    word: Int32s, known: Range, entries: Int32s, cuts: Int32s, weights: Floats, edits: Floats
) -> Range:
    """Turn the probabilities of the `edits` under a `known` ending into those under a longer one.

    word: its last letters, backwards.
    entries: rows for the tag, the edit and each of the last letters, with a column for each entry.
        They are in the order of those letters.
    cuts: how many letters each edit takes off. An edit counts only within the shared ending.
    weights: what an entry with each tag counts for.
    """
    start, stop, known_length = known
    counts = np.empty_like(edits)
    for length in range(known_length, len(word)):
        letters = entries[2 + length]
        start = _first_from(letters, word[length], start, stop)
        stop = _first_from(letters, word[length] + 1, start, stop)
        if start == stop:
            break
        total = SMOOTHING
        for edit in range(len(counts)):
            counts[edit] = SMOOTHING * edits[edit]
        for entry in range(start, stop):
            weight, edit = weights[entries[0, entry]], entries[1, entry]
            total += weight
            if cuts[edit] <= length + 1:
                counts[edit] += weight
        for edit in range(len(counts)):
            edits[edit] = counts[edit] / total
    return start, stop, len(word)


@callee
def _first_from(letters: Int32s, letter: int, start: int, stop: int) -> int:
    while start < stop:
        middle = (start + stop) >> 1
        if letters[middle] < letter:
            start = middle + 1
        else:
            stop = middle
    return start
