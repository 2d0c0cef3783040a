"""What the networks read of a spelling, for many at once. Saved weights depend on all of it.

Texts come as one array of code points, with text `i` between `bounds[i]` and `bounds[i + 1]`.
"""

from __future__ import annotations

from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from ..array_types import Int32s, Ints
from .compiled import brief_kernel, callee
from .tables import place_among

# The hashes of the lower-cased word, two prefixes, four suffixes and the shape.
FEATURES = 8
# A character's properties. From the bit KIND up stands its kind, as a word's first character.
UPPER, LOWER, NOT_UPPER, ALPHA, DIGIT, FINAL, BULLET = (1 << bit for bit in range(7))
KIND, KINDS = 8, 11

# The senter has four groups of rows, and a word has a row in each: for its case and how often it
# has a capital, for its stop and how often it has one, for its length, and for its kind.
_CODES, _LENGTHS = 11, 7
_STOP_ROWS = 4 * _CODES
_LENGTH_ROWS = _STOP_ROWS + 2 * _CODES
_KIND_ROWS = _LENGTH_ROWS + 4 * _LENGTHS
SENTER_ROWS = _KIND_ROWS + KINDS

_ONES = 0xFFFFFFFF
_CRC = np.array([crc32(bytes([byte]), _ONES) ^ _ONES for byte in range(256)])
_STOP, _NEWLINE = ord("."), ord("\n")
_UPPER_SHAPE, _LETTER_SHAPE, _DIGIT_SHAPE = map(ord, "Xxd")


@callee
def _add(state: int, point: Any) -> int:
    """Add a character's UTF-8 bytes to the state of a CRC-32."""
    more = 0 if point < 0x80 else 1 if point < 0x800 else 2 if point < 0x10000 else 3
    byte = point >> 6 * more | (0xFF80 >> more & 0xFF if more else 0)
    for shift in range(6 * more - 6, -12, -6):
        state = _CRC[(state ^ byte) & 0xFF] ^ state >> 8
        byte = 0x80 | point >> (shift if shift > 0 else 0) & 0x3F
    return state


@callee
def _crc(points: Int32s, start: int, end: int, seed: Any) -> int:
    state = seed ^ _ONES
    for i in range(start, end):
        state = _add(state, np.int64(points[i]))
    return state ^ _ONES


@brief_kernel
def read_spellings(
    points: Int32s, bounds: Ints, properties: NDArray[np.int16]
) -> tuple[Ints, Ints]:
    """Return each word's hashes, and its stem's key beside its four rows of the senter.

    The texts are the words as written, then as the networks read them, then those in lower case.
    """
    count = len(bounds) // 3
    hashes, rows = np.empty((count, FEATURES), np.int64), np.empty((count, 5), np.int64)
    for word in range(count):
        start, end = bounds[2 * count + word], bounds[2 * count + word + 1]
        for seed in range(FEATURES - 1):
            first = end + 2 - seed if seed > 2 and end + 2 - seed > start else start
            last = start + 2 * seed + 1 if 0 < seed < 3 and start + 2 * seed + 1 < end else end
            hashes[word, seed] = _crc(points, first, last, seed)
        while end > start and points[end - 1] == _STOP:
            end -= 1
        rows[word, 0], stem, has_stop = _crc(points, start, end, np.int64(0)) >> 1, end - start, 0
        for i in range(start, end):
            has_stop |= points[i] == _STOP

        # The shape is the kinds of the first eight characters, with at most two alike in a row.
        state, taken, run, before = (FEATURES - 1) ^ _ONES, 0, 0, -1
        for i in range(bounds[count + word], bounds[count + word + 1]):
            own = properties[points[i]]
            shape: Any = np.int64(points[i])
            if own & (UPPER | ALPHA | DIGIT):
                shape = (
                    _UPPER_SHAPE if own & UPPER else _LETTER_SHAPE if own & ALPHA else _DIGIT_SHAPE
                )
            run, before = run + 1 if shape == before and shape != _NEWLINE else 1, shape
            if run <= 2 and taken < 8:
                state, taken = _add(state, shape), taken + 1
        hashes[word, FEATURES - 1] = state ^ _ONES

        start, end = bounds[word], bounds[word + 1]
        initial, in_any, in_all = properties[points[start]], 0, FINAL
        for i in range(start, end):
            in_any, in_all = in_any | properties[points[i]], in_all & properties[points[i]]
        case = (
            0 if initial & LOWER else 1 if not initial & UPPER else 2 if in_any & NOT_UPPER else 3
        )
        is_stopped = 1 if points[end - 1] == _STOP and stem else 0
        kind = 1 if in_all else 2 if initial & BULLET and end - start == 1 else initial >> KIND
        length = (stem if stem < _LENGTHS else _LENGTHS - 1) + _LENGTHS * (
            is_stopped + 2 * has_stop
        )
        rows[word, 1], rows[word, 2] = case * _CODES, _STOP_ROWS + is_stopped * _CODES
        rows[word, 3], rows[word, 4] = _LENGTH_ROWS + length, _KIND_ROWS + kind
    return hashes, rows


@brief_kernel
def with_usage(rows: Ints, keys: Ints, codes: Ints) -> Ints:
    """[4, words]: the senter's rows, moved by the two `codes` of each stem among the `keys`."""
    moved = np.empty((4, len(rows)), np.int64)
    for word in range(len(rows)):
        place = place_among(keys, rows[word, 0])
        for group in range(4):
            code = codes[place - 1, group] if place and group < 2 else 0
            moved[group, word] = rows[word, 1 + group] + code
    return moved
