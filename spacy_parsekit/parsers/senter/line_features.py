"""Where words stand on the page: the line ends and indentation that a reader sees."""

from __future__ import annotations

import numpy as np

from ...array_types import Ints
from ...text.table import LINE, NOTHING, PARAGRAPH, SPACE

# Saved weights depend on the rows and their order.
_LENGTHS = np.array([16, 32, 56, 100])  # of a line, in characters
_FILLS = np.array([0.6, 0.85, 1.0])  # of a line with the next word on it, over the longest near it
_FIRST_LINE_END = 2
_FIRST_LINE_START = _FIRST_LINE_END + (len(_LENGTHS) + 1) * (len(_FILLS) + 1)
LINE_ROWS = _FIRST_LINE_START + PARAGRAPH


def line_rows(widths: Ints, gaps: Ints) -> Ints:
    """[words, 2]: for each word, a row for how it ends a line, and one for how it starts one."""
    rows = np.zeros((len(gaps), 2), dtype=np.int64)
    rows[:, 0] = gaps == PARAGRAPH
    rows[1:, 1] = np.maximum(gaps[:-1] - SPACE, 0)
    rows[:1, 1] = PARAGRAPH - SPACE
    rows[:, 1] += _FIRST_LINE_START
    ends = (gaps >= LINE).nonzero()[0]
    inner = gaps[ends] != PARAGRAPH
    if len(inner.nonzero()[0]):
        lengths = np.diff(np.cumsum(widths + (gaps != NOTHING))[ends], prepend=0) - 1
        longest = _longest_nearby(lengths, np.cumsum(~inner) - ~inner)[inner]
        ends, lengths = ends[inner], lengths[inner]
        # A program that wraps text breaks a line only where the next word would not fit.
        fills = _FILLS.searchsorted((lengths + 1 + widths[ends + 1]) / longest)
        rows[ends, 0] = _FIRST_LINE_END + _LENGTHS.searchsorted(lengths) * (len(_FILLS) + 1) + fills
    return rows


def _longest_nearby(lengths: Ints, paragraphs: Ints) -> Ints:
    """For each line, the greatest length within two lines of it in its paragraph."""
    longest = np.maximum(lengths, 1)
    for distance in (1, 2):
        together = paragraphs[distance:] == paragraphs[:-distance]
        longest[distance:] = np.maximum(longest[distance:], lengths[:-distance] * together)
        longest[:-distance] = np.maximum(longest[:-distance], lengths[distance:] * together)
    return longest
